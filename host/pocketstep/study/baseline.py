"""Stored scores, and what has changed since. A baseline holds names and figures, no samples."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pocketstep.errors import PocketstepError
from pocketstep.files.output import write_output
from pocketstep.methods.signal import Trim
from pocketstep.study.evaluate import Evaluation
from pocketstep.study.loading import Remarks
from pocketstep.study.scoring import FileScore, WalkOverlap, false_step_points, summarise_by
from pocketstep.study.sheet import MAX_BYTES

FILE_FORMAT = "pocketstep-baseline"
FILE_VERSION = 1
_ROUNDING_POINTS = 1e-9
_LARGEST_AMOUNT = 1e15  # of steps or seconds; a float still holds it to the unit

# Each figure that is judged, and how it turns into points of which fewer are better.
_POINTS: dict[str, Callable[[float], float]] = {
    "error_percent": lambda percent: percent,
    "false_steps_per_hour": false_step_points,
    "f1": lambda f1: 100 * (1 - f1),
}


class FigureChange(NamedTuple):
    """A group's figure that is not what it was."""

    group: str
    figure: str  # the name of a field of Summary
    before: float
    after: float
    verdict: str  # "better", "tolerated" or "regression"


@dataclass(frozen=True)
class Comparison:
    """An evaluation against a baseline. Figures are over the recordings that both have."""

    figures: list[FigureChange]
    files: list[tuple[FileScore, FileScore]]  # before and after, where they differ
    missing: list[str]
    added: list[str]
    settings: dict[str, tuple[object, object]]  # method, trim and parameters that differ

    @property
    def regressed(self) -> bool:
        """Whether a group got worse, or a recording is gone, which could hide that it did."""
        return bool(self.missing) or any(f.verdict == "regression" for f in self.figures)


def save_baseline(evaluation: Evaluation, path: str | Path, force: bool = False) -> None:
    """Write a baseline, with a line for each recording so that it diffs well."""
    if evaluation.remarks.failures:
        raise PocketstepError(
            f"{path} was not written, as some recordings could not be scored.",
            "Mend them, or take them out of the manifest.",
        )
    head = {
        "format": FILE_FORMAT,
        "version": FILE_VERSION,
        "method": evaluation.method,
        "params": evaluation.params,
        "trim_s": evaluation.trim,
    }
    rows = (
        {
            "file": file.name,
            "group": file.label("group"),
            "true_steps": file.true_steps,
            "steps": file.steps,
            "duration_s": file.duration_s,
        }
        | ({"walk": file.walk._asdict()} if file.walk else {})
        for file in evaluation.files
    )
    files = ",\n".join(f"    {json.dumps(row)}" for row in rows)
    opening = json.dumps(head, indent=2).removesuffix("\n}")
    write_output(path, f'{opening},\n  "files": [\n{files}\n  ]\n}}\n', force)


def load_baseline(path: str | Path) -> Evaluation:
    """Read a baseline."""
    fix = "Give a file that `pocketstep evaluate --save` wrote."
    try:
        with Path(path).open("rb") as file:
            document = json.loads(file.read(4 * MAX_BYTES))
        if document["format"] != FILE_FORMAT:
            raise ValueError(document["format"])
        if document["version"] != FILE_VERSION:
            raise PocketstepError(
                f"{path} has format version {document['version']!r}; this is {FILE_VERSION}.",
                "Upgrade pocketstep.",
            )
        params = dict(document["params"])
        files = [_file_score(row) for row in document["files"]]
        trim = Trim(*map(_amount, document["trim_s"]))
        return Evaluation(str(document["method"]), params, trim, files, Remarks())
    except OSError as error:
        raise PocketstepError(f"cannot read {path}: {error.strerror}.", fix) from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise PocketstepError(f"{path} is not a baseline, or is damaged.", fix) from None


def compare(baseline: Evaluation, now: Evaluation, tolerance: float = 0.0) -> Comparison:
    """List what changed. A figure regresses when it is worse by more than `tolerance` points."""
    if not 0 <= tolerance < math.inf:
        raise PocketstepError(f"the tolerance cannot be {tolerance}.", "Give 0 or more points.")
    old = {file.name: file for file in baseline.files}
    new = {file.name: file for file in now.files}
    # Both sides take today's labels, so that renaming a group hides nothing.
    pairs = [
        (replace(old[name], labels={"group": file.label("group")}), file)
        for name, file in new.items()
        if name in old
    ]
    if not pairs:
        raise PocketstepError(
            "the baseline has none of these recordings.",
            "Compare with the manifest that it was saved from, or --save a new one.",
        )
    before = summarise_by(was for was, _ in pairs)
    figures = []
    for group, after in summarise_by(file for _, file in pairs).items():
        for figure, points in _POINTS.items():
            was, value = getattr(before[group], figure), getattr(after, figure)
            if was is None or value is None:
                continue
            worse_by = points(value) - points(was)
            if abs(worse_by) > _ROUNDING_POINTS:
                allowed = "better" if worse_by < 0 else "tolerated"
                verdict = "regression" if worse_by > tolerance + _ROUNDING_POINTS else allowed
                figures.append(FigureChange(group, figure, was, value, verdict))
    old_settings, new_settings = _settings(baseline), _settings(now)
    return Comparison(
        figures,
        [(was, file) for was, file in pairs if replace(was, labels=file.labels) != file],
        missing=[name for name in old if name not in new],
        added=[name for name in new if name not in old],
        settings={
            name: (old_settings[name], value)
            for name, value in new_settings.items()
            if old_settings.get(name, value) != value
        },
    )


def _settings(evaluation: Evaluation) -> dict[str, object]:
    trim = f"{evaluation.trim.start_s:g},{evaluation.trim.end_s:g}"
    return {"method": evaluation.method, "trim": trim, **evaluation.params}


def _file_score(row: dict[str, Any]) -> FileScore:
    walk = None
    if "walk" in row:
        walk = WalkOverlap(*(_amount(row["walk"][key]) for key in WalkOverlap._fields))
    true_steps, steps = (int(_amount(row[key])) for key in ("true_steps", "steps"))
    labels = {"group": str(row["group"])}
    return FileScore(str(row["file"]), labels, true_steps, steps, _amount(row["duration_s"]), walk)


def _amount(value: float) -> float:
    if not 0 <= value < _LARGEST_AMOUNT:
        raise ValueError(value)
    return value
