"""Names the files for tuned parameters: one file, or one for each method and label."""

import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from pocketstep.study.manifest import Manifest


def parameter_paths(
    out: Path, methods: Sequence[str], manifest: Manifest, by: str | None = None
) -> dict[tuple[str, str | None], Path]:
    """Return the file for each method and label: params.json, params-hand.json and so on.

    A label is a user's text, so only its letters and digits go into a name.
    """
    paths: dict[tuple[str, str | None], Path] = {}
    parts: Sequence[str | None] = [None]
    if by:
        column = manifest.column(by)
        # An entry whose count lies in its recording may turn out to have steps.
        parts = sorted({e.label(column) for e in manifest.entries if e.steps != 0})
    for method in methods:
        for label in parts:
            words = [method] * (len(methods) > 1)
            if label is not None:
                words.append("-".join(re.findall(r"\w+", label.lower()))[:40] or "other")
            stem = "-".join([out.stem, *words])
            names = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
            candidates = (out.parent / f"{name}{out.suffix}" for name in names)
            paths[method, label] = next(p for p in candidates if p not in paths.values())
    return paths
