"""Counts for other programs to read: a JSON object for each file, and CSV tables."""

import csv
from collections.abc import Iterable
from itertools import repeat
from typing import TextIO

from pocketstep.counting import Result, activity, tables
from pocketstep.files.output import csv_text
from pocketstep.recording.zones import zone_name

Row = tuple[float | str, ...]

CSV_COLUMNS = tables.COLUMNS


def to_json(result: Result) -> dict[str, object]:
    """Return what `count --json` prints. Times are rounded to a millisecond."""
    cadence_spm, error_percent = activity.cadence_spm(result), result.error_percent
    start = result.started
    days = result.by_day() if start else []
    return {
        "file": result.file,
        "method": result.method,
        "steps": result.steps,
        "duration_s": round(result.duration_s, 3),
        "started": start and start.isoformat(),
        "timezone": (start and zone_name(start.tzinfo)) or None,
        "walking_s": round(activity.walking_s(result), 3),
        "cadence_spm": None if cadence_spm is None else round(cadence_spm, 1),
        "true_steps": result.info.true_steps,
        "error_percent": None if error_percent is None else round(error_percent, 2),
        "board_steps": result.info.board_steps,
        "rate_hz": round(result.info.rate_hz, 2),
        "gravity": result.info.gravity,
        "skipped_rows": result.info.skipped_rows,
        "left_out": {reason: rows for reason, rows in result.info.left_out.items() if rows},
        "warnings": result.warnings(),
        "days": [
            {name: getattr(day, name) for name in tables.DAY_COLUMNS} | {"date": str(day.date)}
            for day in days
        ],
        "params": result.params,
        "walking": [[round(start_s, 3), round(end_s, 3)] for start_s, end_s in result.walking],
        "refused_rhythms": [
            {"start_s": round(start_s, 3), "end_s": round(end_s, 3)}
            for start_s, end_s in result.refused_rhythms
        ],
        "step_times_s": result.step_times_s.round(3).tolist(),
    }


def write_csv(results: Iterable[Result], table: str, file: TextIO) -> None:
    """Write one of the tables of CSV_COLUMNS. Without any result, write nothing at all.

    If any of the recordings has dates, columns of clock times follow the others.
    """
    tables.check_table_name(table)
    results = list(results)
    any_dated = any(result.clock.dated for result in results)
    writer = csv.writer(file, lineterminator="\n")
    for index, result in enumerate(results):
        columns, clock_times_s = tables.table(result, table)
        for name, times_s in clock_times_s.items() if any_dated else ():
            columns[name] = (
                result.clock.texts(times_s) if result.clock.dated else [""] * len(times_s)
            )
        if index == 0:
            writer.writerow(("file", "method", *columns))
        writer.writerows(
            zip(repeat(csv_text(result.file)), repeat(result.method), *columns.values())
        )
