"""Resamples acceleration at any times to the core's input: integers at 100 Hz."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import Block
from pocketstep.recording.windows import Piece, windows
from stepcore.units import LIMIT, ONE_G, RATE_HZ

# A longer interval is a gap. A shorter one is less than a step, so filling it cannot invent one.
GAP_S = 0.35

_WINDOW_S = 120
_MARGIN_S = 1.0  # holds two samples on either side, however slow, and the low-pass filter
_ON_GRID = 2e-4  # samples: a time within 2 µs of the grid is on it
_CUBIC_BELOW_HZ = 80  # between these two rates, straight lines are close enough
_FILTERED_ABOVE_HZ = 110
_OVERSAMPLING = 4  # the low-pass filter runs at so many times 100 Hz
_CUTOFF_HZ = 40  # below half of 100 Hz, so that vibration cannot fold down to a step's frequency
_HALF_TAPS = 32
_KAISER_BETA = 5  # of the filter's window: about 54 dB in the stop band

Floats = NDArray[np.float64]


def to_counts(accel_g: Floats) -> NDArray[np.int32]:
    """Return acceleration in the core's integers, clipped as a sensor clips."""
    counts = accel_g * ONE_G
    np.clip(np.rint(counts, out=counts), -LIMIT, LIMIT, out=counts)
    return counts.astype(np.int32, order="C")


def exact_blocks(
    pieces: Iterable[Piece], restarts_s: Sequence[float], cuts: Collection[int]
) -> Iterator[Block]:
    """Yield samples that already lie on the grid, with a block starting at each of `cuts`."""
    next_sample = 0
    for time_s, accel_g in pieces:
        numbers = np.rint(time_s * RATE_HZ).astype(np.int64)
        samples = to_counts(accel_g)
        restarts = np.diff(numbers, prepend=next_sample - 1) != 1
        restarts |= np.isin(numbers, np.rint(np.multiply(restarts_s, RATE_HZ)))
        starts = np.flatnonzero(restarts | np.isin(numbers, list(cuts)))
        for first, end in pairwise(sorted({0, *starts.tolist(), len(numbers)})):
            yield Block(int(numbers[first]), samples[first:end], bool(restarts[first]))
        next_sample = int(numbers[-1]) + 1


def resampled_blocks(pieces: Iterable[Piece], restarts_s: Sequence[float] = ()) -> Iterator[Block]:
    """Yield `pieces`, whose times start at 0, at 100 Hz.

    Nothing is made up for a gap, and the block after it restarts the core. So does the block
    that starts with the sample at each of `restarts_s`.
    """
    next_sample = 0
    for start_s, end_s, time_s, accel_g in windows(pieces, _WINDOW_S, _MARGIN_S):
        breaks = np.flatnonzero(np.diff(time_s) > GAP_S) + 1
        cuts = {0, len(time_s), *breaks.tolist(), *np.searchsorted(time_s, restarts_s).tolist()}
        for first, end in pairwise(sorted(cuts)):
            begins = math.ceil(time_s[first] * RATE_HZ - _ON_GRID)
            ends = math.floor(time_s[end - 1] * RATE_HZ + _ON_GRID) + 1
            low = max(begins, round(start_s * RATE_HZ), next_sample)
            high = round(min(ends, end_s * RATE_HZ))
            if low < high:
                values = _resample(time_s[first:end], accel_g[first:end], low, high)
                yield Block(low, to_counts(values), restart=next_sample > 0 and low == begins)
                next_sample = high


def _resample(time_s: Floats, accel_g: Floats, low: int, high: int) -> Floats:
    """Return the samples numbered from `low` up to `high`, of a stretch without gaps."""
    grid_s = np.arange(low, high) / RATE_HZ
    first = np.searchsorted(time_s, (low - _ON_GRID) / RATE_HZ)
    own = slice(first, first + len(grid_s))
    if len(time_s[own]) == len(grid_s) and np.abs(time_s[own] - grid_s).max() <= _ON_GRID / RATE_HZ:
        return accel_g[own]
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0]) if len(time_s) > 2 else RATE_HZ
    if rate_hz > _FILTERED_ABOVE_HZ:
        return _low_passed(time_s, accel_g, low, high)
    if rate_hz < _CUBIC_BELOW_HZ:
        return _cubic(time_s, accel_g, grid_s)
    return np.array([np.interp(grid_s, time_s, axis) for axis in accel_g.T]).T


def _cubic(time_s: Floats, accel_g: Floats, grid_s: Floats) -> Floats:
    """Interpolate with cubic Hermite curves.

    At 12.5 Hz, straight lines would take 8 % off a step's wave.
    A slope spans both neighbours, so two stamps that nearly coincide cannot make it steep.
    """
    slopes = np.gradient(accel_g, axis=0) / np.gradient(time_s)[:, None]
    left = np.clip(np.searchsorted(time_s, grid_s, "right") - 1, 0, len(time_s) - 2)
    span_s = np.diff(time_s)[left, None]
    part = np.clip((grid_s - time_s[left])[:, None] / span_s, 0, 1)
    rise = accel_g[left + 1] - accel_g[left]
    bend = (1 - part) * (slopes[left] * span_s - rise) - part * (slopes[left + 1] * span_s - rise)
    return np.asarray(accel_g[left] + part * (rise + (1 - part) * bend))


def _low_passed(time_s: Floats, accel_g: Floats, low: int, high: int) -> Floats:
    """Average into even bins at 400 Hz, which suits any stamps, then low-pass those at 40 Hz."""
    fine_hz = RATE_HZ * _OVERSAMPLING
    bins = np.arange(low * _OVERSAMPLING - _HALF_TAPS, (high - 1) * _OVERSAMPLING + _HALF_TAPS + 2)
    edges_s = (bins - 0.5) / fine_hz
    offsets = np.arange(-_HALF_TAPS, _HALF_TAPS + 1)
    taps = np.sinc(offsets * 2 * _CUTOFF_HZ / fine_hz) * np.kaiser(len(offsets), _KAISER_BETA)
    padded_s = np.concatenate([[time_s[0] - _MARGIN_S], time_s, [time_s[-1] + _MARGIN_S]])
    axes = []
    for axis in np.pad(accel_g, ((1, 1), (0, 0)), "edge").T:
        area = np.append(0, np.cumsum((axis[1:] + axis[:-1]) / 2 * np.diff(padded_s)))
        means = np.diff(np.interp(edges_s, padded_s, area)) * fine_hz
        axes.append(np.convolve(means, taps / taps.sum(), "valid")[::_OVERSAMPLING])
    return np.array(axes).T
