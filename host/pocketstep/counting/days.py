"""A count by the calendar: the steps, wear and walking of each hour and each day."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import Count
from pocketstep.counting.local_clock import Floats, LocalClock
from pocketstep.counting.wear import Span, Wear

# Peak cadence is defined as in OxWearables/stepcount, so that the figures can be compared.
_WALKED_MINUTE_STEPS = 18  # a minute with fewer is left out: stepcount asks for 3 steps in 10 s
_FEWEST_WALKED_MINUTES = 5  # a day with fewer has no peak cadence


class Hour(NamedTuple):
    """One hour of the local clock. Without dates, hours count from the first sample."""

    start: datetime  # the whole hour; without dates, only its distance from the first one tells
    start_s: float  # the part of the recording that lies in it
    end_s: float
    recorded_s: float
    worn_s: float
    walking_s: float
    minute_steps: NDArray[np.intp]  # in each of its 60 minutes

    @property
    def steps(self) -> int:
        """The steps in the hour."""
        return int(self.minute_steps.sum())


class Day(NamedTuple):
    """One day of the local calendar. Without dates, 24 hours, counted from the first sample."""

    date: date | None
    steps: int
    recorded_s: float
    worn_s: float
    walking_s: float
    peak1_cadence_spm: int | None
    peak30_cadence_spm: int | None
    hours: list[Hour]  # 23 or 25 of them on a whole day that has a change of summer time


def by_hour(found: Count, wear: Wear, clock: LocalClock) -> list[Hour]:
    """Return every hour that the recording touches, in the order in which they passed."""
    spans = clock.hours()
    edges_s = np.array([*(span.start_s for span in spans), np.inf])
    firsts = np.searchsorted(found.step_times_s, edges_s.round(6))
    times_s = np.column_stack(
        [_time_between(edges_s, some) for some in (wear.recorded, wear.worn, found.walking)]
    )
    hours: list[Hour] = []
    for at, (start, origin_s, start_s, end_s) in enumerate(spans):
        minutes = (found.step_times_s[firsts[at] : firsts[at + 1]] - origin_s).round(6) // 60
        steps = np.bincount(np.clip(minutes, 0, 59).astype(np.intp), minlength=60)
        totals_s = times_s[at]
        if hours and hours[-1].start.isoformat() == start.isoformat():  # the clock was set in it
            before = hours.pop()
            start_s, steps = before.start_s, before.minute_steps + steps
            totals_s = totals_s + np.array([before.recorded_s, before.worn_s, before.walking_s])
        recorded_s, worn_s, walking_s = totals_s.round(3).tolist()
        hours.append(Hour(start, start_s, end_s, recorded_s, worn_s, walking_s, steps))
    return hours


def by_day(hours: Sequence[Hour], dated: bool) -> list[Day]:
    """Return the days of `hours`, by date. A day that lies wholly in a gap is there too."""
    groups: dict[date, list[Hour]] = {}
    for hour in hours:
        groups.setdefault(hour.start.date(), []).append(hour)
    days = []
    for day, own in sorted(groups.items()):
        minute_steps = np.concatenate([hour.minute_steps for hour in own])
        days.append(
            Day(
                day if dated else None,
                int(minute_steps.sum()),
                round(sum(hour.recorded_s for hour in own), 3),
                round(sum(hour.worn_s for hour in own), 3),
                round(sum(hour.walking_s for hour in own), 3),
                peak_cadence_spm(minute_steps, 1),
                peak_cadence_spm(minute_steps, 30),
                own,
            )
        )
    return days


def peak_cadence_spm(minute_steps: NDArray[np.intp], minutes: int) -> int | None:
    """Return the mean steps of a day's busiest `minutes`, which need not follow one another.

    Minutes that tie with the last of them are taken in too. If fewer were walked, all those are.
    """
    walked = np.sort(minute_steps[minute_steps >= _WALKED_MINUTE_STEPS])
    if len(walked) < _FEWEST_WALKED_MINUTES:
        return None
    return round(float(walked[walked >= walked[-minutes:][0]].mean()))


def _time_between(edges_s: Floats, spans: Sequence[Span]) -> Floats:
    """Return how much of `spans`, which are in order, lies between each edge and the next."""
    if not spans:
        return np.zeros(len(edges_s) - 1)
    bounds_s = np.array(spans)
    lengths_s = np.diff(bounds_s).ravel()
    so_far_s = np.column_stack([lengths_s.cumsum() - lengths_s, lengths_s.cumsum()])
    between_s: Floats = np.diff(np.interp(edges_s, bounds_s.ravel(), so_far_s.ravel()))
    return between_s.clip(0)
