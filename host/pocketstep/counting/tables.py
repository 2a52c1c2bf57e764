"""A count as tables of steps, bouts, minutes, hours and days, for CSV files and data frames."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pocketstep.counting import activity
from pocketstep.counting.local_clock import Floats, LocalClock
from pocketstep.errors import PocketstepError

if TYPE_CHECKING:
    import pandas as pd

    from pocketstep.counting.result import Result

_TIME_COLUMNS = ("recorded_s", "worn_s", "walking_s")
DAY_COLUMNS = ("date", "steps", *_TIME_COLUMNS, "peak1_cadence_spm", "peak30_cadence_spm")
COLUMNS = {
    "steps": ("step", "time_s"),
    "bouts": ("bout", "start_s", "end_s", "steps", "cadence_spm"),
    "minutes": ("start_s", "steps"),
    "hours": ("date", "hour", "steps", *_TIME_COLUMNS, "start_s"),
    "days": (*DAY_COLUMNS, "start_s"),
}
# With dates, these columns of seconds are also given as clock times, named without the _s.
_CLOCK_SOURCES = ("time_s", "start_s", "end_s")
_WHOLE_COLUMNS = ("step", "bout", "steps", "hour")

Column = Sequence[Any]


class Table(NamedTuple):
    """The columns of one table, by name. None is a missing value."""

    values: dict[str, Column]
    clock_times_s: dict[str, Floats]  # the columns to be shown as clock times


def table(result: "Result", name: str) -> Table:
    """Return one of the tables in COLUMNS."""
    check_table_name(name)
    values = dict(zip(COLUMNS[name], _BUILDERS[name](result), strict=True))
    sources = [column for column in values if column in _CLOCK_SOURCES]
    clock_times_s = {one.removesuffix("_s"): np.array(values[one], float) for one in sources}
    for column in sources:
        values[column] = np.round(values[column], 3).tolist()
    return Table(values, clock_times_s)


def check_table_name(name: str) -> None:
    """Refuse a name that is not in COLUMNS."""
    if name not in COLUMNS:
        raise PocketstepError(f"there is no table {name!r}.", f"Use: {', '.join(COLUMNS)}.")


def frame(result: "Result", name: str) -> "pd.DataFrame":
    """Return one of the tables in COLUMNS as a data frame, with clock times if there are dates."""
    import pandas as pd

    values, clock_times_s = table(result, name)
    columns: dict[str, Any] = {}
    for column, cells in values.items():
        if column == "date":
            columns[column] = pd.Series(cells, dtype="datetime64[s]")
        else:
            columns[column] = pd.Series(cells, dtype=int if column in _WHOLE_COLUMNS else float)
    if result.clock.dated:
        columns |= {column: _stamps(result.clock, at) for column, at in clock_times_s.items()}
    return pd.DataFrame(columns)


def _stamps(clock: LocalClock, times_s: Floats) -> "pd.DatetimeIndex":
    """Return clock times in the recording's zone. A column has one zone: the first, if several."""
    import pandas as pd

    readings = clock.readings(times_s)
    if not all(run.reading.tzinfo for run in clock.runs):
        return pd.DatetimeIndex(readings)
    instants = readings - clock.offsets_s(times_s).astype("m8[s]")
    return pd.DatetimeIndex(instants, tz="UTC").tz_convert(clock.zone)


def _steps(result: "Result") -> list[Column]:
    return [range(1, result.steps + 1), result.step_times_s.tolist()]


def _bouts(result: "Result") -> list[Column]:
    bouts = activity.bouts(result)
    return [
        range(1, len(bouts) + 1),
        [bout.start_s for bout in bouts],
        [bout.end_s for bout in bouts],
        [bout.steps for bout in bouts],
        [bout.cadence_spm and round(bout.cadence_spm, 1) for bout in bouts],
    ]


def _minutes(result: "Result") -> list[Column]:
    steps = activity.steps_per_minute(result).tolist()
    return [range(0, 60 * len(steps), 60), steps]


def _hours(result: "Result") -> list[Column]:
    hours, dated = result.by_hour(), result.clock.dated
    passed = [(hour.start - hours[0].start) // timedelta(hours=1) for hour in hours if not dated]
    return [
        [hour.start.date() if dated else None for hour in hours],
        [hour.start.hour for hour in hours] if dated else passed,
        *([getattr(hour, name) for hour in hours] for name in ("steps", *_TIME_COLUMNS, "start_s")),
    ]


def _days(result: "Result") -> list[Column]:
    days = result.by_day()
    return [
        *([getattr(day, name) for day in days] for name in DAY_COLUMNS),
        [day.hours[0].start_s for day in days],
    ]


_BUILDERS: dict[str, Callable[["Result"], list[Column]]] = {
    "steps": _steps,
    "bouts": _bouts,
    "minutes": _minutes,
    "hours": _hours,
    "days": _days,
}
