"""The report's curves: thinned so that their peaks stay, and packed to fit one page."""

import base64
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.methods.signal import Floats

MOST_POINTS = 1_500_000  # of one curve: four hours at 100 Hz
_FEWEST_POINTS = 2000
_RESOLUTION = 2.0**-12  # finer than the core's; a power of two leaves a float's low bits zero


class Series(NamedTuple):
    """Points over time. A NaN value breaks a line."""

    time_s: Floats
    values: Floats
    share: float = 1.0  # of the points, relative to other curves; 0: marks, which all stay
    thinned: bool = False


def thin(series: Series, most: int = MOST_POINTS) -> Series:
    """Keep the lowest and the highest of each few samples, at their own times, and every break."""
    values = series.values
    if len(values) <= most or not series.share:
        return series
    width = -(-2 * len(values) // most)
    rows = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    missing = np.isnan(rows)
    starts = np.arange(len(rows)) * width
    keep = np.zeros(rows.size, bool)
    keep[starts + np.where(missing, np.inf, rows).argmin(axis=1)] = True
    keep[starts + np.where(missing, -np.inf, rows).argmax(axis=1)] = True
    keep[starts + missing.argmax(axis=1)] |= missing.any(axis=1)
    keep[[0, len(values) - 1]] = True
    kept = np.flatnonzero(keep[: len(values)])
    return Series(series.time_s[kept], values[kept], series.share, thinned=True)


def pack(all_series: Sequence[Series], budget_bytes: int) -> tuple[list[str], bool]:
    """Return each series as text for report.js, within the budget, and whether any was thinned."""
    marks = {index: _encode(one) for index, one in enumerate(all_series) if not one.share}
    room = budget_bytes - sum(map(len, marks.values()))
    lines = {index: one for index, one in enumerate(all_series) if one.share}
    # A point takes about three characters; start a little above what may fit.
    most = max(room / 2.5 / sum(one.share for one in lines.values()), _FEWEST_POINTS)
    if sum(len(one.values) for one in lines.values()) < room / 2:
        most = MOST_POINTS
    while True:
        kept = {index: thin(one, int(most * one.share)) for index, one in lines.items()}
        texts = {index: _encode(one) for index, one in kept.items()}
        size = sum(map(len, texts.values()))
        if size <= room or most <= _FEWEST_POINTS:
            texts |= marks
            return [texts[i] for i in sorted(texts)], any(one.thinned for one in kept.values())
        longest = max(len(one.values) / one.share for one in kept.values())
        most = max(min(most, longest) * 0.95 * room / size, _FEWEST_POINTS)


def _encode(series: Series) -> str:
    """Return base64 of deflated int32 steps of time in ms, then float32 values, byte by byte."""
    steps_ms = np.diff(np.rint(series.time_s * 1000), prepend=0).astype("<i4")
    values = (np.rint(series.values / _RESOLUTION) * _RESOLUTION).astype("<f4")
    return base64.b64encode(zlib.compress(_planes(steps_ms) + _planes(values), 4)).decode()


def _planes(words: NDArray[np.generic]) -> bytes:
    """Put all first bytes first, and so on: like bytes side by side compress far better."""
    return words.view(np.uint8).reshape(-1, 4).T.tobytes()
