"""Finds where a table has its dates: in its time column, a second clock, or its metadata."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pocketstep.readers import names
from pocketstep.readers.clock import JUMP_S, Clock, unix_unit
from pocketstep.readers.dating import Dating
from pocketstep.readers.metadata import find_zone
from pocketstep.readers.options import SECONDS_PER
from pocketstep.readers.stamps import DAY_S, ZONE_NAME, Stamps, Values
from pocketstep.readers.table import Table
from pocketstep.readers.time_column import Timing
from pocketstep.recording import Info
from pocketstep.recording.zones import parse_zone

_DAYS_TO_1970 = (25_569, 719_529)  # in a spreadsheet, and in MATLAB's datenum
_ZONE_STEP_S = 900  # every zone's offset is a multiple
_APART_S = 60.0  # two clocks part by less when the host that logs the rows stalls
_SOON_S = 60.0  # a first stamp below this counts from the start that the header gives


def second_clock(table: Table, timing: Timing) -> int | None:
    """Return the column of dates to read beside the time column, if that has none of its own."""
    return None if _has_dates(table, timing) else timing.dates


def find_dating(
    table: Table, timing: Timing, head: Values, clock: Clock | None, info: Info
) -> tuple[Dating, float | None]:
    """Return the dating of rows that start with `head`, whose stamps are in the file's unit.

    Also return the seconds in a tick of the second clock, the fifth row of `head`, if the times
    are to follow that. `clock` is None if the rows are timed by a rate.
    """
    _find_zone(table, info)
    timed = clock is not None and not timing.differences
    first = head[0, 0] if timed else _first(table, timing.column)
    first_s = first * SECONDS_PER[clock.unit if clock else timing.unit or "s"]
    stamps = table.clocks.get(-1 if timing.column is None else timing.column)
    if stamps and stamps.midnight_s is not None:
        return _written(info, first_s, stamps, timed), None
    if _has_dates(table, timing):
        offset_s = _local_offset_s(table, timing, first_s)
        return Dating(info, first_s + offset_s, offset_s, follows=timed), None
    if timing.dates is not None:
        return _by_second_clock(table, timing.dates, head, clock, info)
    if clock and clock.unit == "days":
        days_to_1970 = max((days for days in _DAYS_TO_1970 if days < first), default=0)
        return Dating(info, first_s - days_to_1970 * DAY_S, follows=True), None
    if by_metadata := _by_metadata(table, first_s if clock or stamps else 0.0, stamps, info):
        return by_metadata, None
    # An uptime may turn into a Unix time, once the clock is set.
    return Dating(info, first_s if timed and not stamps else None, 0, follows=timed), None


def following_dates(pieces: Iterable[Values], clock: Clock, tick_s: float) -> Iterator[Values]:
    """Yield rows whose times jump where their fifth row, a clock with dates, parts from them.

    A board's own clock is the more even, but starts again at a reset, and may stop in sleep.
    """
    last = np.empty((2, 0))
    shift_s = 0.0
    for rows in pieces:
        dated = np.flatnonzero(~np.isnan(rows[4]))
        both = np.concatenate([last, [rows[0, dated], rows[4, dated] * tick_s]], axis=1)
        apart_s = np.diff(both[1] - both[0], prepend=both[1, :1] - both[0, :1])[last.shape[1] :]
        last = both[:, -1:]
        wraps = np.abs(apart_s[:, None] - clock.periods_s).min(axis=1, initial=np.inf) <= JUMP_S
        wraps &= np.diff(both[0], prepend=both[0, :1])[-len(dated) or len(both[0]) :] < 0
        shifts_s = np.zeros(rows.shape[1])
        shifts_s[dated] = np.where((np.abs(apart_s) > _APART_S) & ~wraps, apart_s, 0)
        shifts_s = shift_s + np.cumsum(shifts_s)
        shift_s = shifts_s[-1]
        rows[0] = np.round(rows[0] + shifts_s, 6)
        yield rows[:4]


def _has_dates(table: Table, timing: Timing) -> bool:
    if timing.column is None or timing.differences:
        return False
    if stamps := table.clocks.get(timing.column):
        return stamps.midnight_s is not None
    return bool(timing.unit) and timing.unit == unix_unit(table.sample[timing.column])


def _written(info: Info, zero_s: float, stamps: Stamps, follows: bool) -> Dating:
    info.timezone = info.timezone or find_zone(stamps.zone)
    return Dating(info, zero_s, stamps.offset_s, stamps, follows)


def _by_second_clock(
    table: Table, column: int, head: Values, clock: Clock | None, info: Info
) -> tuple[Dating, float | None]:
    stamps = table.clocks.get(column)
    tick_s = 1.0 if stamps else SECONDS_PER[unix_unit(table.sample[column])]
    zero_s = _first(table, column) * tick_s
    if follows := clock is not None and not np.isnan(head[4]).all():
        assert clock
        at = np.flatnonzero(~np.isnan(head[4]))[0]
        zero_s = head[4, at] * tick_s - (head[0, at] - head[0, 0]) * SECONDS_PER[clock.unit]
    if stamps:
        return _written(info, zero_s, stamps, follows), tick_s if follows else None
    offset_s = _local_offset_s(table, Timing(), zero_s)
    return Dating(info, zero_s + offset_s, offset_s, follows=follows), tick_s if follows else None


def _by_metadata(table: Table, first_s: float, times: Stamps | None, info: Info) -> Dating | None:
    """Return the dating that the table's metadata gives, if any.

    `times` reads the time column, if that holds times of day.
    """
    metadata = table.metadata
    written = f"{metadata.date} {metadata.time or '00:00:00'}"
    at_s = 0.0 if abs(first_s) < _SOON_S else first_s
    if metadata.readings:
        at_s, written = metadata.readings[0]
    elif not metadata.date or not (metadata.time or times):
        return None
    stamps, cell = table.new_stamps(), pd.Series([written])
    if not stamps.begin(cell) or stamps.midnight_s is None:
        return None
    start_s = float(stamps(cell)[0])
    zero_s = start_s + first_s - at_s
    if times and (not metadata.time or at_s):  # the header may have been written before midnight
        zero_s = first_s + DAY_S * (first_s < start_s - DAY_S / 2)
    dating = _written(info, zero_s, stamps, follows=False)
    dating.known = [(stamp_s - first_s, text) for stamp_s, text in metadata.readings[1:] if text]
    return dating


def _find_zone(table: Table, info: Info) -> None:
    """Enter the table's time zone into `info`.

    A zone may stand in the metadata, in a clock's name, or in a column of its own.
    """
    for at, stamps in table.clocks.items():
        if stamps.offset_s is None:
            stamps.offset_s = _offset_in(table.header[at])
    cells = table.first_rows.iloc[:1].astype(str).to_numpy().ravel()
    listed = pd.Series(cells, dtype=str).str.strip().str.fullmatch(rf"\[?{ZONE_NAME}\]?")
    zones = [table.metadata.zone, *map(find_zone, cells[listed.to_numpy(bool)])]
    info.timezone = info.timezone or next(filter(None, zones), "")


def _local_offset_s(table: Table, timing: Timing, first_s: float) -> int:
    """Return the offset from UTC that written dates beside a Unix time show, or else 0."""
    if timing.dates is None or not (stamps := table.clocks.get(timing.dates)):
        return next(filter(None, map(_offset_in, table.header)), 0)
    ahead_s = (stamps.midnight_s or 0) + _first(table, timing.dates) - first_s
    offset_s = round(ahead_s / _ZONE_STEP_S) * _ZONE_STEP_S
    return offset_s if abs(offset_s) < DAY_S and abs(ahead_s - offset_s) < _APART_S else 0


def _offset_in(name: str) -> int | None:
    """Return the offset from UTC that a time's name gives: "time_utc", "timestamp (-0700)"."""
    zone = find_zone(name.upper().replace("/", " ")) if names.meaning(name).is_time else ""
    offset = parse_zone(zone).utcoffset(None) if zone else None
    return None if offset is None else round(offset.total_seconds())


def _first(table: Table, column: int | None) -> float:
    values = table.sample[column] if column is not None else np.empty(0)
    return float(next(iter(values[~np.isnan(values)]), 0.0))
