"""Finds long steady rhythms among the peaks that the core refused, so that no loss is silent."""

import numpy as np

from pocketstep.core.peak_log import Entries, became, samples_of
from stepcore.units import RATE_HZ

_SHORTEST_RHYTHM = 15 * RATE_HZ  # samples: some 25 steps
_LONGEST_BEAT = 2 * RATE_HZ  # a step at 30 a minute
_BEATS = 12  # that are judged together
_STEADY_BEATS = 9  # of them, so that a missed or doubled peak does not break a rhythm
_STEADY_WITHIN = 0.2  # a beat's difference from the same foot's last, as a share of it
_BATCH = 1 << 14  # peaks that are gathered before they are judged
_HELD_BACK = 512  # peaks at the end of a batch, between which pending ones may still come to lie


class RefusedRhythms:
    """Takes the core's log piece by piece, and keeps only the stretches that it finds."""

    def __init__(self) -> None:
        self._waiting: list[Entries] = [np.zeros(0, np.int64)]
        self._waiting_peaks = 0
        self._spans: list[tuple[int, int]] = []

    def add(self, entries: Entries) -> None:
        """Take the next entries of the log."""
        if not len(entries):
            return
        self._waiting.append(entries)
        self._waiting_peaks += len(entries)
        if self._waiting_peaks > _BATCH:
            peaks = np.sort(np.concatenate(self._waiting))
            *closed, last = _joined(self._spans + _steady_spans(peaks[:-_HELD_BACK])) or [(0, 0)]
            self._spans = [*filter(_is_long, closed), last]
            self._waiting = [peaks[-2 * _HELD_BACK :]]
            self._waiting_peaks = 0

    def spans_s(self, pending: Entries) -> list[tuple[float, float]]:
        """Return the start and end of each long rhythm so far, were `pending` added."""
        peaks = np.sort(np.concatenate([*self._waiting, pending]))
        spans = filter(_is_long, _joined(self._spans + _steady_spans(peaks)))
        return [(start / RATE_HZ, end / RATE_HZ) for start, end in spans]


def _is_long(span: tuple[int, int]) -> bool:
    return span[1] - span[0] >= _SHORTEST_RHYTHM


def _steady_spans(entries: Entries) -> list[tuple[int, int]]:
    """Return the samples spanned by runs of refused peaks that keep time."""
    entries = entries[~became(entries, "echo")]
    if len(entries) <= _BEATS + 2:
        return []
    times, counted = samples_of(entries), became(entries, "step")
    beats = np.diff(times)
    broken = ((beats > _LONGEST_BEAT) | counted[1:] | counted[:-1])[2:]
    steady = np.abs(beats[2:] - beats[:-2]) <= _STEADY_WITHIN * beats[:-2]
    window = np.ones(_BEATS, int)
    rhythmic = np.convolve(steady, window, "valid") >= _STEADY_BEATS
    rhythmic &= np.convolve(broken, window, "valid") == 0
    edges = np.flatnonzero(np.diff(rhythmic, prepend=False, append=False)).reshape(-1, 2)
    return [(int(times[first + 2]), int(times[stop + 1 + _BEATS])) for first, stop in edges]


def _joined(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the spans in order, with those that overlap or nearly touch made one."""
    joined: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + _LONGEST_BEAT:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined
