"""`zscore`, after van Brakel (2014): samples that stand out from those just before them.

A sample of the magnitude is a signal when it lies more than `threshold` standard deviations from
the mean of the last `lag` samples of a history. A signal enters that history as `influence` times
itself, plus the rest times the entry before it. A run of positive signals is one step, timed at
its first sample. With `median`, the median replaces the mean; the deviation stays as it is.

Left open: the default `lag` was chosen on real recordings.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pocketstep.core.parameters import Params
from pocketstep.methods.classic import Classic, Finding
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import Stretch

_ROUNDING = 1e-7  # m/s²: a flat signal must not differ from its own running mean


def find(stretch: Stretch, params: Params) -> Finding:
    """Find the steps in one stretch."""
    magnitude, lag = stretch.magnitude, int(params["lag"])
    history, signal = magnitude.copy(), np.zeros(len(magnitude))
    centre, stddev = np.full((2, len(magnitude)), np.nan)
    if len(magnitude) > lag:
        ranked = np.sort(magnitude[:lag] if params["median"] else magnitude[:0])
        # Views, since the interpreter reads those far faster than it reads NumPy's arrays.
        arrays = [array.data for array in (history, centre, stddev, signal, ranked)]
        _fastest_scan()(*arrays, lag, float(params["threshold"]), float(params["influence"]))
    positive = signal > 0
    steps = np.flatnonzero(positive[1:] & ~positive[:-1]) + 1
    stages = {"magnitude": magnitude, "history": history, "centre": centre, "deviation": stddev}
    score = (magnitude - centre) / np.where(stddev > _ROUNDING, stddev, np.nan)
    return Finding(steps, {**stages, "score": score, "signal": signal})


def scan(
    history: Any,
    centre: Any,
    stddev: Any,
    signal: Any,
    ranked: Any,
    lag: int,
    threshold: float,
    influence: float,
) -> None:
    """Turn the samples in `history` into the history, and fill in the next three float buffers.

    `ranked` is the first window in rising order when the median is wanted, or else empty.
    """
    origin = history[0]  # sums of distances from here stay small, and so does their rounding
    total = squares = 0.0
    for i in range(lag):
        total += history[i] - origin
        squares += (history[i] - origin) ** 2
    for i in range(lag, len(history)):
        mean = total / lag
        spread = math.sqrt(max(squares / lag - mean * mean, 0.0))
        middle = (ranked[(lag - 1) // 2] + ranked[lag // 2]) / 2 if len(ranked) else origin + mean
        centre[i], stddev[i] = middle, spread
        new, old = history[i], history[i - lag]
        if abs(new - middle) > threshold * spread + _ROUNDING:
            signal[i] = 1.0 if new > middle else -1.0
            new = history[i] = influence * new + (1 - influence) * history[i - 1]
        total += new - old
        squares += (new - old) * (new + old - 2 * origin)
        if len(ranked):  # put the new entry in the oldest's place, then move it to its rank
            at = 0
            while ranked[at] != old:
                at += 1
            while at > 0 and ranked[at - 1] > new:
                ranked[at] = ranked[at - 1]
                at -= 1
            while at < lag - 1 and ranked[at + 1] < new:
                ranked[at] = ranked[at + 1]
                at += 1
            ranked[at] = new


@cache
def _fastest_scan() -> Callable[..., None]:
    """Return `scan`, compiled if numba is installed.

    Each sample depends on the verdict on the last, so NumPy cannot take over this loop.
    """
    try:
        import numba
    except ImportError:
        return scan
    compiled: Callable[..., None] = numba.njit(cache=True, nogil=True)(scan)
    return compiled


METHOD = Classic(
    "zscore",
    "the magnitude stands out from the samples just before it",
    (
        Parameter("lag", "samples", 4, 2, 10000, "length of the history", 0, (3, 100)),
        Parameter("threshold", "", 6, 0, 100, "deviations that make a signal", 2, (1, 8)),
        Parameter("influence", "", 0.8, 0, 1, "a signal's weight in the history", 2, (0, 1)),
        Parameter("median", "flag", 0, 0, 1, "1: the median in place of the mean", 0),
    ),
    find,
    {
        "magnitude": "m/s²",
        "history": "m/s²",
        "centre": "m/s²",
        "deviation": "m/s²",
        "score": "",
        "signal": "",
    },
    {"score": ("threshold",)},
)
