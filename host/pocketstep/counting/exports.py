"""Counts for other programs to read: a JSON object a file, and CSV tables."""

import csv
from collections.abc import Iterable, Iterator
from typing import TextIO

from pocketstep.counting import Result, activity
from pocketstep.errors import PocketstepError
from pocketstep.files.output import csv_text

Row = tuple[float | str, ...]

CSV_COLUMNS = {
    "steps": ("step", "time_s"),
    "bouts": ("bout", "start_s", "end_s", "steps", "cadence_spm"),
    "minutes": ("start_s", "steps"),
}


def to_json(result: Result) -> dict[str, object]:
    """Return what `count --json` prints. Times are rounded to a millisecond."""
    cadence_spm, error_percent = activity.cadence_spm(result), result.error_percent
    return {
        "file": result.file,
        "method": result.method,
        "steps": result.steps,
        "duration_s": round(result.duration_s, 3),
        "walking_s": round(activity.walking_s(result), 3),
        "cadence_spm": None if cadence_spm is None else round(cadence_spm, 1),
        "true_steps": result.info.true_steps,
        "error_percent": None if error_percent is None else round(error_percent, 2),
        "board_steps": result.info.board_steps,
        "rate_hz": round(result.info.rate_hz, 2),
        "gravity": result.info.gravity,
        "warnings": result.info.warnings(),
        "params": result.params,
        "walking": [[round(start_s, 3), round(end_s, 3)] for start_s, end_s in result.walking],
        "step_times_s": result.step_times_s.round(3).tolist(),
    }


def write_csv(results: Iterable[Result], table: str, file: TextIO) -> None:
    """Write one of the tables of CSV_COLUMNS. Without any result, write nothing at all."""
    if table not in CSV_COLUMNS:
        raise PocketstepError(f"there is no table {table!r}.", f"Use: {', '.join(CSV_COLUMNS)}.")
    writer = csv.writer(file, lineterminator="\n")
    for index, result in enumerate(results):
        if index == 0:
            writer.writerow(("file", "method", *CSV_COLUMNS[table]))
        name = csv_text(result.file)
        writer.writerows((name, result.method, *row) for row in _rows(result, table))


def _rows(result: Result, table: str) -> Iterator[Row]:
    if table == "steps":
        yield from enumerate(result.step_times_s.round(3).tolist(), 1)
    elif table == "bouts":
        for number, bout in enumerate(activity.bouts(result), 1):
            cadence = "" if bout.cadence_spm is None else round(bout.cadence_spm, 1)
            yield number, round(bout.start_s, 3), round(bout.end_s, 3), bout.steps, cadence
    else:
        for minute, steps in enumerate(activity.steps_per_minute(result).tolist()):
            yield 60 * minute, steps
