"""Turns times in a recording into what the local clock read then.

Times in a recording are elapsed seconds. The clock keeps pace with them except where it changes:
to or from summer time, or because somebody set it.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.recording import Info

Floats = NDArray[np.float64]

_UNDATED = datetime(1970, 1, 1)  # a recording without dates is taken to begin at a midnight
_PROBE_S = 6 * 3600  # no zone changes its offset twice within this time


class ClockRun(NamedTuple):
    """A part of the recording in which the clock does not change."""

    start_s: float
    reading: datetime  # at start_s, with a fixed offset from UTC if that is known


class HourSpan(NamedTuple):
    """The part of the recording that lies in one hour of the clock."""

    hour: datetime  # the whole hour, with its offset from UTC if that is known
    origin_s: float  # when the clock read `hour`; before start_s if the span begins later
    start_s: float
    end_s: float


class LocalClock:
    """The local clock over one recording."""

    def __init__(self, info: Info, duration_s: float) -> None:
        start = info.start
        self.dated = start is not None
        self.zone = start.tzinfo if start else None
        self.duration_s = duration_s
        self.runs: list[ClockRun] = []
        readings = [(0.0, start or _UNDATED)]
        for time_s, stamp in sorted(info.clock_changes) if start else ():
            if readings[-1][0] < time_s < duration_s:
                readings.append((time_s, info.local_time(stamp)))
        ends_s = [*(time_s for time_s, _ in readings[1:]), duration_s]
        for (start_s, reading), end_s in zip(readings, ends_s, strict=True):
            self.runs += _runs(start_s, end_s, self._unambiguous(start_s, reading))

    def at(self, time_s: float) -> datetime:
        """Return what the clock read at `time_s`."""
        run = self.runs[int(self._run_numbers(np.array([time_s]))[0])]
        return run.reading + timedelta(seconds=time_s - run.start_s)

    def readings(self, times_s: Floats) -> NDArray[np.datetime64]:
        """Return what the clock read at each time, to the millisecond and without its zone."""
        numbers = self._run_numbers(times_s)
        starts_s = np.array([run.start_s for run in self.runs])
        firsts = np.array([run.reading.replace(tzinfo=None) for run in self.runs], "M8[us]")
        micros = np.rint((times_s - starts_s[numbers]) * 1e6) + 500  # the cast below rounds down
        return np.asarray(firsts[numbers] + micros.astype("m8[us]"), "M8[ms]")

    def offsets_s(self, times_s: Floats) -> NDArray[np.int64]:
        """Return how far the clock was ahead of UTC at each time; 0 where that is not known."""
        offsets = [run.reading.utcoffset() or timedelta() for run in self.runs]
        seconds = np.array([offset.total_seconds() for offset in offsets], np.int64)
        return seconds[self._run_numbers(times_s)]

    def texts(self, times_s: Floats) -> list[str]:
        """Return each time in ISO 8601, with its offset from UTC if that is known."""
        plain = len(_UNDATED.isoformat())
        suffixes = [run.reading.isoformat(timespec="seconds")[plain:] for run in self.runs]
        stamps = np.datetime_as_string(self.readings(times_s)).tolist()
        numbers = self._run_numbers(times_s).tolist()
        return [stamp + suffixes[number] for stamp, number in zip(stamps, numbers, strict=True)]

    def hours(self) -> list[HourSpan]:
        """Return the recording cut at each whole hour of the clock, and where the clock changed."""
        spans: list[HourSpan] = []
        ends_s = [*(run.start_s for run in self.runs[1:]), self.duration_s]
        for (start_s, reading), end_s in zip(self.runs, ends_s, strict=True):
            hour = reading.replace(minute=0, second=0, microsecond=0)
            origin_s = start_s - (reading - hour).total_seconds()
            while round(origin_s, 3) < round(end_s, 3) or not spans:
                next_s = origin_s + 3600
                spans.append(HourSpan(hour, origin_s, max(origin_s, start_s), min(next_s, end_s)))
                hour, origin_s = hour + timedelta(hours=1), next_s
        return spans

    def _run_numbers(self, times_s: Floats) -> NDArray[np.intp]:
        return np.searchsorted([run.start_s for run in self.runs[1:]], times_s, "right")

    def _unambiguous(self, time_s: float, reading: datetime) -> datetime:
        """Of an hour that the zone has twice, take the one that the clock has reached."""
        if not self.runs or reading.utcoffset() == reading.replace(fold=1).utcoffset():
            return reading
        expected = self.at(time_s).timestamp()
        both = (reading, reading.replace(fold=1))
        return min(both, key=lambda one: abs(one.timestamp() - expected))


def _runs(start_s: float, end_s: float, reading: datetime) -> Iterator[ClockRun]:
    """Yield a run from `start_s`, and one from each change of the zone's offset before `end_s`."""
    if (zone := reading.tzinfo) is None:
        yield ClockRun(start_s, reading)
        return
    instant = reading.astimezone(UTC)
    yield ClockRun(start_s, _with_fixed_offset(instant, zone))
    whole = instant.replace(microsecond=0)  # offsets change on a whole second
    whole_s = start_s - instant.microsecond / 1e6

    def offset(seconds: int) -> timedelta | None:
        return (whole + timedelta(seconds=seconds)).astimezone(zone).utcoffset()

    last = int(end_s - whole_s)
    for before, after in pairwise([*range(0, last, _PROBE_S), last]):
        if offset(before) != offset(after):
            while after - before > 1:
                middle = (before + after) // 2
                if offset(middle) == offset(before):
                    before = middle
                else:
                    after = middle
            yield ClockRun(
                whole_s + after, _with_fixed_offset(whole + timedelta(seconds=after), zone)
            )


def _with_fixed_offset(instant: datetime, zone: tzinfo) -> datetime:
    return instant.astimezone(timezone(instant.astimezone(zone).utcoffset() or timedelta()))
