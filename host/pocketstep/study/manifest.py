"""A manifest: which recordings to score, and what is true of each."""

import json
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.files.output import check_output
from pocketstep.study.sheet import column_name, fold_text, read_sheet

Span = tuple[float, float]

UNLABELLED = "unlabelled"
STEP_TIMES_FILE = "step_times.json"  # beside a manifest: {"walk.csv": [0.52, 1.07]}
_RECORDING_SUFFIXES = (".csv", ".gz")
_UNKNOWN = ("", "-", "?", "na", "n/a", "#n/a", "nan", "null", "unknown")
_SUM_ROWS = ("total", "total:", "totals", "sum")
_SECONDS = r"(\d{1,9}(?:[.,]\d+)?)"
_SPAN = re.compile(rf"{_SECONDS}\s*[-–—−]\s*{_SECONDS}[\s;|,]*")


def label_of(labels: dict[str, str], column: str, has_steps: bool) -> str:
    """Return the label in `column`. Without a group, having steps or not is the group."""
    ungrouped = "with steps" if has_steps else "without steps"
    return labels.get(column) or (ungrouped if column == "group" else UNLABELLED)


@dataclass(frozen=True)
class Entry:
    """One labelled recording."""

    name: str  # as the manifest has it, with forward slashes
    path: Path
    steps: int | None  # None: the recording holds its own true count
    walking: tuple[Span, ...] | None = None  # seconds from the first sample; None: not known
    labels: dict[str, str] = field(default_factory=dict)  # group, person, placement and others
    step_times_s: tuple[float, ...] | None = None  # of the true steps, rising; None: not known

    def label(self, column: str) -> str:
        """Return the entry's label in `column`."""
        return label_of(self.labels, column, self.steps != 0)


@dataclass(frozen=True)
class Manifest:
    """Labelled recordings. In a folder, those without a true count are passed over."""

    path: Path
    entries: tuple[Entry, ...]
    is_folder: bool = False

    @property
    def title(self) -> str:
        """A name for a page that others will read: the last two parts of the path."""
        return "/".join(self.path.resolve().parts[1:][-2:])

    def column(self, name: str) -> str:
        """Return the column called `name`, or refuse it. There is always a `group`."""
        known = {"group": ""} | {k: v for e in self.entries for k, v in e.labels.items() if v}
        if column_name(name) not in known:
            raise PocketstepError(
                f"{self.path} labels no recording with a {name!r}.",
                f"Add that column to a manifest, or use: {', '.join(known)}.",
            )
        return column_name(name)

    def check_outputs(
        self, paths: Sequence[Path], force: bool, in_use: Sequence[Path] = ()
    ) -> None:
        """Refuse, before the work starts, to write over a study's inputs or its other results."""
        inputs = [self.path, *(entry.path for entry in self.entries)]
        for i, path in enumerate(paths):
            check_output(path, force, inputs)
            if path.resolve() in map(Path.resolve, [*paths[:i], *in_use]):
                raise PocketstepError(
                    f"{path} is named for two results.", "Give each its own name."
                )

    def where(self, column: str, *values: str) -> "Manifest":
        """Return the recordings whose label in `column` is one of `values`."""
        column = self.column(column)
        known = {fold_text(entry.label(column)): entry.label(column) for entry in self.entries}
        wanted = {fold_text(value) for value in values}
        if absent := sorted(wanted - set(known)):
            raise PocketstepError(
                f"no recording in {self.path} has the {column} {absent[0]!r}.",
                f"Use: {', '.join(known.values())}.",
            )
        kept = tuple(e for e in self.entries if fold_text(e.label(column)) in wanted)
        return replace(self, entries=kept)


def read_manifest(path: str | Path, where: Iterable[str] = ()) -> Manifest:
    """Read a CSV manifest or list a folder. Each of `where` reads column=value,value."""
    path = Path(path)
    if (path / "manifest.csv").is_file():
        path /= "manifest.csv"
    manifest = _list_folder(path) if path.is_dir() else _read_table(path)
    manifest = _add_step_times(manifest, (path if path.is_dir() else path.parent) / STEP_TIMES_FILE)
    for condition in where:
        column, equals, values = condition.partition("=")
        if not equals:
            raise PocketstepError(
                f"--where {condition!r} names no value.", "Write it as group=pocket,vehicle."
            )
        manifest = manifest.where(column, *values.split(","))
    return manifest


def _add_step_times(manifest: Manifest, path: Path) -> Manifest:
    if not path.exists():
        return manifest
    fix = 'Give each file\'s step times in seconds, as {"walk.csv": [0.52, 1.07]}.'
    try:
        listed = json.loads(path.read_bytes(), parse_int=float).items()
    except OSError as error:
        raise PocketstepError(f"cannot read {path}: {error.strerror}.", fix) from None
    except (ValueError, AttributeError, RecursionError):
        raise PocketstepError(f"{path} is not a JSON object.", fix) from None
    times = {}
    for name, values in listed:
        if not isinstance(values, list) or not all(
            isinstance(value, float) and 0 <= value < math.inf for value in values
        ):
            raise PocketstepError(f"{path}: {name[:60]!r} has no list of seconds.", fix)
        times[name.replace("\\", "/")] = tuple(sorted(values))
    entries = (replace(entry, step_times_s=times.get(entry.name)) for entry in manifest.entries)
    return replace(manifest, entries=tuple(entries))


def _list_folder(folder: Path) -> Manifest:
    entries = []
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        hidden = any(part.startswith(".") for part in parts)
        if path.suffix.lower() in _RECORDING_SUFFIXES and path.is_file() and not hidden:
            entries.append(
                Entry("/".join(parts), path, None, None, {"group": "/".join(parts[:-1])})
            )
    if not entries:
        raise PocketstepError(
            f"{folder} holds no recordings and no manifest.csv.",
            "Make some with `pocketstep record FILE.csv --steps N`.",
        )
    return Manifest(folder, tuple(entries), is_folder=True)


def _read_table(path: Path) -> Manifest:
    entries = []
    lines: dict[str, int] = {}
    spellings: dict[tuple[str, str], str] = {}
    for line, cells in read_sheet(path, ("file", "steps")):
        if fold_text(cells["file"]) in _SUM_ROWS and not (path.parent / cells["file"]).exists():
            continue
        try:
            entry = _entry(cells, path.parent)
            # A recording listed twice would weigh double, and could be both tuned on and left out.
            first = lines.setdefault(os.path.realpath(entry.path), line)
            if first != line:
                raise PocketstepError(
                    f"{entry.name} is also on line {first}.", "List each recording once."
                )
        except PocketstepError as error:
            raise PocketstepError(f"{path}, line {line}: {error.cause}", error.fix) from None
        # "Ann" and "ann" are one person: the first spelling stands for both.
        labels = {
            k: spellings.setdefault((k, fold_text(v)), " ".join(v.split()))
            for k, v in entry.labels.items()
        }
        entries.append(replace(entry, labels=labels))
    if not entries:
        raise PocketstepError(f"{path} lists no recordings.", "Add a row such as walk.csv,120.")
    return Manifest(path, tuple(entries))


def _entry(cells: dict[str, str], folder: Path) -> Entry:
    labels = dict(cells)
    name = labels.pop("file").replace("\\", "/")
    if not name or "\0" in name or "\n" in name:
        raise PocketstepError(
            f"{name[:60]!r} is not a file's name.",
            "Give its path from the manifest's folder, and close every quote.",
        )
    steps = _parse_steps(labels.pop("steps"))
    walking = _parse_walking(labels.pop("walking_s", ""))
    # Systems differ in whether an accent is a character of its own.
    forms = [name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)]
    paths = [folder / os.path.expanduser(form) for form in forms]
    return Entry(name, next(filter(os.path.exists, paths), paths[0]), steps, walking, labels)


def _parse_steps(text: str) -> int | None:
    if not text:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}[.,]000", text):
        raise PocketstepError(
            f"steps {text!r} could be {text[:-4]} or {text[:-4]}000.", "Write digits only."
        )
    if re.fullmatch(r"[1-9]\d{0,2}([.,'\s]\d{3}){1,2}", text):
        return int(re.sub(r"\D", "", text))
    if re.fullmatch(r"\+?\d{1,9}([.,]\d*)?([eE]\+?0*\d)?", text):
        number = float(text.replace(",", "."))
        if number.is_integer():
            return int(number)
    raise PocketstepError(
        f"steps {text[:60]!r} is not a whole number.",
        "Give the true count, or 0 for a recording without steps.",
    )


def _parse_walking(text: str) -> tuple[Span, ...] | None:
    if text.casefold() in _UNKNOWN:
        return None
    if text.casefold() == "none":
        return ()
    spans = sorted(
        (float(start.replace(",", ".")), float(end.replace(",", ".")))
        for start, end in _SPAN.findall(text)
    )
    edges = [edge for span in spans for edge in span]
    if _SPAN.sub("", text) or edges != sorted(edges):
        raise PocketstepError(
            f"walking_s {text[:60]!r} is not a list of separate spans.",
            "Write start-end in seconds, such as 4.5-60 or 4-30 41-60; none; or leave it empty.",
        )
    return tuple(spans)
