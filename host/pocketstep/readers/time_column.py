"""Chooses the column that times a table's rows, and the one that dates them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pocketstep.readers import names
from pocketstep.readers.cells import Values
from pocketstep.readers.clock import JUMP_S, unix_unit
from pocketstep.readers.options import SECONDS_PER
from pocketstep.readers.table import Table

_REGULAR_SHARE = 0.9  # the share of a clock's steps that must go one way, or be alike
_ROW_NUMBERS = 10.0  # their unevenness: they are as even as can be without being a clock
_ROUGH = 0.5  # the unevenness from which most rows share their stamp with another
_SAME_PACE = 0.2  # two clocks that differ by less measure the same time; a host loses rows
_FEW_TICKS = 3  # too few to show a clock's pace
_JUMP_FACTOR = 100  # a step of so many times the median is a jump, and shows no pace
_STEADY = 0.6  # the quartiles of the times between samples lie within this share of their median
_EVEN = 0.3  # the unevenness below which sorted values are stamps that were shuffled
_TICK_UNITS = ("s", "ms", "µs", "ns")


class Timing(NamedTuple):
    """Where a table's times come from. Columns are numbered from 0."""

    column: int | None = None
    unit: str = ""  # a key of SECONDS_PER, if the name or another clock shows it
    differences: bool = False  # it holds the time since the row before
    dates: int | None = None  # another column, with the date or the Unix time
    remark: str = ""  # a doubt for the user to settle


def choose_timing(table: Table, axes: Sequence[int], stated: int | None = None) -> Timing:
    """Return the timing of the samples in `axes`. `stated` is the column that the user named."""
    clocks = _candidates(table, axes)
    running = [at for at in clocks if runs_on(table.sample[at])]
    if stated is not None:
        timing = Timing(stated, _unit(table, stated), _holds_differences(table, stated))
    elif any(_unevenness(table, at) < _ROW_NUMBERS for at in running):
        timing = _best(table, running)
    else:
        timing = _without_running_clock(table, clocks, axes)
    dated = [at for at in running if at != timing.column and _dates_the_rows(table, at)]
    # Written dates go before Unix times: they show the local time.
    dates = min(
        dated, key=lambda at: (at not in table.clocks, _unevenness(table, at)), default=None
    )
    return timing._replace(dates=dates)


def runs_on(column: Values) -> bool:
    """Tell whether a column goes one way, as time does. A log may list the newest row first."""
    steps = _steps(column)
    one_way = max(np.sum(steps > 0), np.sum(steps < 0))
    return bool(one_way >= max(2, _REGULAR_SHARE * np.count_nonzero(steps)))


def is_fraction(table: Table, at: int) -> bool:
    """Tell whether a column holds the part of a second, and so keeps returning to 0."""
    if at in table.clocks or (unit := names.time_unit(table.header[at])) not in _TICK_UNITS[1:]:
        return False
    values_s = table.sample[at] * SECONDS_PER[unit]
    return bool(np.any(np.diff(values_s) < -0.5) and not np.any(np.abs(values_s) > 1))


def _candidates(table: Table, axes: Sequence[int]) -> list[int]:
    meanings = [names.meaning(name) for name in table.header]
    named = any(found.axis for found in meanings)
    clocks = []
    for at, (found, column) in enumerate(zip(meanings, table.sample, strict=True)):
        # Beside named axes, a rising column with a name that is not a time's is something else.
        could_be = not (named and found.stem) or unix_unit(column)
        is_clock = found.is_time or at in table.clocks or (could_be and runs_on(column))
        if is_clock and not (at in axes or np.isnan(column).all() or is_fraction(table, at)):
            clocks.append(at)
    # Where each sensor has times of its own, no other sensor stands between them and its axes.
    others = [at for at, found in enumerate(meanings) if found.sensor and at not in axes]
    start = max((at for at in others if at < min(axes)), default=-1)
    own = [at for at in clocks if start < at < min(axes) and runs_on(table.sample[at])]
    if not own or not others:
        return clocks
    return own + [at for at in clocks if at in table.clocks and at not in own]


def _best(table: Table, clocks: list[int]) -> Timing:
    """Take the most even clock that has a unit.

    A board's clock without one is better still than the host's that logged it, but only if the
    two agree on how much time passed.
    """

    def rank(at: int) -> tuple[bool, float]:
        counts = bool(re.search("tick|count|cycle", table.header[at].lower()))
        unevenness = _unevenness(table, at)
        return counts or unevenness == _ROW_NUMBERS, unevenness

    with_unit = sorted((at for at in clocks if _unit(table, at)), key=rank)
    without = sorted((at for at in clocks if at not in with_unit), key=rank)
    without = [at for at in without if _unevenness(table, at) < _ROW_NUMBERS] or without
    if not with_unit:
        return Timing(without[0], remark=_doubt_between(table, without))
    best = with_unit[0]
    unevenness = _unevenness(table, best)
    if unevenness > _ROUGH or best in table.clocks or unix_unit(table.sample[best]):
        for other in without:
            if _unevenness(table, other) < unevenness:
                unit = _unit_by_comparison(table, other, best)
                if unit is not None:
                    return Timing(other, unit)
    return Timing(best, _unit(table, best))


def _unit_by_comparison(table: Table, column: int, known: int) -> str | None:
    """Return the unit in which a column agrees with a known clock.

    That is "" if the clock is too coarse to tell, and None if there is no such unit.
    """
    both = table.sample[[known, column]]
    steps_s, ticks = np.abs(np.diff(both[:, ~np.isnan(both).any(axis=0)]))
    steps_s *= SECONDS_PER[_unit(table, known)]
    usual = (steps_s <= JUMP_S) & (ticks <= _JUMP_FACTOR * np.median(ticks)) if len(ticks) else []
    steps_s, ticks = steps_s[usual], ticks[usual]
    if np.count_nonzero(steps_s) < _FEW_TICKS:
        return ""
    # A host first takes in what waited in the port's buffer, so its later rows are tried too.
    for start in (0, len(ticks) // 2, len(ticks) * 3 // 4):
        passed_s, count = steps_s[start:].sum(), ticks[start:].sum()
        for unit in _TICK_UNITS:
            error_s = abs(count * SECONDS_PER[unit] - passed_s)
            if error_s <= min(_SAME_PACE * passed_s + steps_s.max(), passed_s / 2):
                return unit
    return None


def _doubt_between(table: Table, clocks: list[int]) -> str:
    """Return a remark if a second clock without a unit would give another rate than the first."""
    if len(clocks) < 2:
        return ""
    first, second = (np.nanmax(table.sample[at]) - np.nanmin(table.sample[at]) for at in clocks[:2])
    if abs(first / second / 1000 ** round(np.log10(first / second) / 3) - 1) < _SAME_PACE:
        return ""
    return (
        f"column {table.label(clocks[0])} was taken for the time, but column "
        f"{table.label(clocks[1])} could be it too. If it is, name it with --columns."
    )


def _without_running_clock(table: Table, clocks: list[int], axes: Sequence[int]) -> Timing:
    for at, name in enumerate(table.header):
        if at not in axes and names.is_time_difference(name) and _holds_differences(table, at):
            return Timing(at, _unit(table, at), differences=True)
    if not clocks:
        return Timing()
    at = min(clocks, key=lambda at: (_unevenness(table, at), not _unit(table, at)))
    if not _holds_differences(table, at):
        return Timing(at, _unit(table, at))
    remark = (
        f"column {table.label(at)} does not rise, and was read as the time from one row to the "
        "next. If it is not, give --rate."
    )
    return Timing(at, _unit(table, at), differences=True, remark=remark)


def _holds_differences(table: Table, at: int) -> bool:
    values = table.sample[at][~np.isnan(table.sample[at])]
    if len(values) < 2 or runs_on(values) or unix_unit(values) or _has_dates(table, at):
        return False
    low, middle, high = np.percentile(values, [25, 50, 75])
    if names.is_time_difference(table.header[at]):
        return bool(low >= 0 and high > 0)
    steps = np.diff(np.sort(values))
    shuffled = steps.all() and _spread(steps) < _EVEN
    return bool(
        low > 0 and high - low < _STEADY * middle and not shuffled and at not in table.clocks
    )


def _has_dates(table: Table, at: int) -> bool:
    return at in table.clocks and table.clocks[at].midnight_s is not None


def _dates_the_rows(table: Table, at: int) -> bool:
    """Tell whether a column gives the dates of the rows.

    A satellite's time stands still while there is no fix, so it dates nothing.
    """
    dated = _has_dates(table, at) or (at not in table.clocks and unix_unit(table.sample[at]))
    return bool(dated) and names.table_sensor(table.header[at]) != names.GPS


def _unit(table: Table, at: int) -> str:
    if at in table.clocks:
        return "s"
    return names.time_unit(table.header[at]) or unix_unit(table.sample[at])


def _steps(column: Values) -> Values:
    return np.diff(column[~np.isnan(column)])


def _unevenness(table: Table, at: int) -> float:
    """Return 0 for a clock whose steps are all alike, and up to 1 for one whose steps are not."""
    steps = np.abs(_steps(table.sample[at]))
    if not steps.any():
        return np.inf
    if not _unit(table, at) and np.mean(steps == 1) > _REGULAR_SHARE:
        return _ROW_NUMBERS
    return round(_spread(steps), 2)


def _spread(steps: Values) -> float:
    return float(np.minimum(np.abs(steps / np.median(steps[steps > 0]) - 1), 1).mean())
