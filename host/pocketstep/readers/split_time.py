"""Joins a time that is spread over columns: year to second, or seconds and their fraction."""

import re

import numpy as np
import pandas as pd

from pocketstep.readers import names
from pocketstep.readers.cells import Values, to_numbers
from pocketstep.readers.options import SECONDS_PER
from pocketstep.readers.table import MAX_VALUE, Table
from pocketstep.readers.time_column import is_fraction

_PARTS = {
    "year": r"year|yyyy|yr",
    "month": r"month|mon",
    "day": r"day|dd",
    "hour": r"hours?|hh|hr|h",
    "minute": r"minutes?|mins?|mm|m",
    "second": r"seconds?|secs?|ss|s",
}
_TOGETHER = 0.8  # the share of a fraction's returns to 0 at which its seconds must advance
_WHOLE_SECONDS = re.compile(r"\d:\d\d?:\d\d?(?![\d.,:])")
_YEARS, _CENTURY = (1900, 2200), 2000
_MAX_PART = 1e6  # a larger hour, minute or second is garbled


def with_time_in_one_column(table: Table) -> Table:
    """Return the table with the whole time in its column of seconds, and the other parts empty."""
    stems = [names.meaning(name).stem for name in table.header]
    parts = {
        part: at
        for part, pattern in _PARTS.items()
        for at, stem in enumerate(stems)
        if re.fullmatch(pattern, stem) and at not in table.clocks
    }
    if not {"minute", "second"} <= parts.keys() or not _rolls_over(table, parts["second"]):
        parts = {}
    fraction = next((at for at in range(len(stems)) if is_fraction(table, at)), None)
    seconds = parts.get("second", _seconds_of(table, fraction))
    if seconds is None:
        return table
    emptied = {*parts.values(), fraction} - {seconds, None}

    def join(frame: pd.DataFrame) -> pd.DataFrame:
        def numbers(at: int) -> Values:
            return np.clip(to_numbers(frame[at], table.decimal), -MAX_VALUE, MAX_VALUE)

        extra_s = np.zeros(len(frame))
        if fraction is not None:
            extra_s = numbers(fraction) * SECONDS_PER[names.time_unit(table.header[fraction])]
        joined = frame.copy(deep=False)
        if parts:
            joined[seconds] = _of_parts({part: numbers(at) for part, at in parts.items()}, extra_s)
        elif seconds in table.clocks:
            joined[seconds] = list(map(_with_fraction, frame[seconds], extra_s))
        else:
            joined[seconds] = numbers(seconds) + extra_s
        for at in emptied:
            joined[at] = np.nan
        return joined

    return table.changed(join)


def _rolls_over(table: Table, at: int) -> bool:
    """Tell whether a column holds the seconds within a minute.

    Seconds beside minutes stay below 60, unless the two are the same time in two units.
    """
    minutes = [n for n, name in enumerate(table.header) if names.time_unit(name) == "min"]
    return not np.any(table.sample[at] > 60) and not np.any(table.sample[minutes] % 1 > 0)


def _seconds_of(table: Table, fraction: int | None) -> int | None:
    """Return the column of whole seconds that advances whenever `fraction` returns to 0."""
    if fraction is None:
        return None
    returns = np.diff(table.sample[fraction]) < 0
    for at, values in enumerate(table.sample):
        is_time = at in table.clocks or names.meaning(table.header[at]).is_time
        whole = is_time and not np.any(values % 1 > 0)
        if whole and np.mean(np.diff(values)[returns] > 0) >= _TOGETHER:
            return at
    return None


def _of_parts(parts: dict[str, Values], extra_s: Values) -> np.ndarray:
    """Return dates and times, or else times of day."""
    parts = {part: np.where(np.abs(v) < _MAX_PART, v, np.nan) for part, v in parts.items()}
    extra_s = np.where(np.abs(extra_s) < _MAX_PART, extra_s, np.nan)
    seconds = (parts.get("hour", 0) * 60 + parts["minute"]) * 60 + parts["second"] + extra_s
    of_day = np.rint(seconds * 1e6).astype("timedelta64[us]")
    if not {"year", "month", "day"} <= parts.keys():
        return of_day
    years = np.where(parts["year"] < 100, parts["year"] + _CENTURY, parts["year"])
    years[(years < _YEARS[0]) | (years > _YEARS[1])] = np.nan
    months = ((years - 1970) * 12 + parts["month"] - 1).astype("datetime64[M]")
    return np.asarray(months + (parts["day"] - 1).astype("timedelta64[D]") + of_day)


def _with_fraction(cell: object, fraction_s: float) -> str:
    digits = f"{fraction_s:.6f}"[1:] if 0 <= fraction_s < 1 else "?"
    return _WHOLE_SECONDS.sub(rf"\g<0>{digits}", str(cell), count=1)
