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
_BATCH_POINTS = 1 << 17  # thinned at once: many, since each batch keeps both its ends
_RESOLUTION = 2.0**-12  # finer than the core's; a power of two leaves a float's low bits zero
_CHARACTERS_PER_POINT = 2.5  # a little less than a point takes, so the first try is not too thin
_FIT_MARGIN = 0.95  # each further try aims a little below the room


class Series(NamedTuple):
    """Points over time. A NaN value breaks a line."""

    time_s: Floats
    values: Floats
    share: float = 1.0  # of the points, relative to other curves; 0: marks, which `thin` keeps
    thinned: bool = False


class GrowingSeries:
    """A series that arrives a stretch at a time, and can be made to keep less of it."""

    def __init__(self, share: float) -> None:
        self.share = share
        self.end_s: float | None = None  # the time of the last point
        self._one_in = 1  # how many points arrive for each one that is kept
        self._kept: list[Series] = []
        self._waiting: list[Series] = []

    def __len__(self) -> int:
        return _points(self._kept) + _points(self._waiting)

    def extend(self, time_s: Floats, values: Floats) -> None:
        """Add points that come after all the others."""
        for at in range(0, len(values), _BATCH_POINTS):
            rows = slice(at, at + _BATCH_POINTS)
            self._waiting.append(Series(time_s[rows].copy(), values[rows].astype(np.float32)))
            self.end_s = float(time_s[rows][-1])
            if _points(self._waiting) >= _BATCH_POINTS:
                self._thin_waiting()

    def halve(self) -> None:
        """Keep half as many points, of those so far and of those to come."""
        self._thin_waiting()
        self._one_in *= 2
        whole = _joined(self._kept)
        self._kept = [thin(whole, len(whole.values) // 2 + 2)]

    def whole(self) -> Series:
        """Return the points that are kept."""
        self._thin_waiting()
        self._kept = [_joined(self._kept)]
        return self._kept[0]._replace(share=self.share, thinned=self._one_in > 1)

    def _thin_waiting(self) -> None:
        batch, self._waiting = _joined(self._waiting), []
        self._kept.append(thin(batch, len(batch.values) // self._one_in + 2))


def limit_points(all_series: Sequence[GrowingSeries], most: int) -> None:
    """Halve the series that are furthest above their share until all hold `most` points."""
    while sum(map(len, all_series)) > most:
        max(all_series, key=lambda one: len(one) / (one.share or 1)).halve()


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
    most = max(
        room / _CHARACTERS_PER_POINT / sum(one.share for one in lines.values()), _FEWEST_POINTS
    )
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
        most = max(min(most, longest) * _FIT_MARGIN * room / size, _FEWEST_POINTS)


def encode_spans(spans_s: Sequence[tuple[float, float]]) -> str:
    """Return the starts and ends of spans as a series for report.js."""
    edges_s = np.array(spans_s, float).ravel()
    return _encode(Series(edges_s, np.zeros(len(edges_s))))


def _points(stretches: Sequence[Series]) -> int:
    return sum(len(one.values) for one in stretches)


def _joined(stretches: Sequence[Series]) -> Series:
    nothing = np.zeros(0, np.float32)
    return Series(
        np.concatenate([nothing, *(one.time_s for one in stretches)]),
        np.concatenate([nothing, *(one.values for one in stretches)]),
    )


def _encode(series: Series) -> str:
    """Return base64 of deflated float32 values and intervals in ms, each split by `_planes`."""
    intervals_ms = np.diff(np.rint(series.time_s * 1000), prepend=0).astype(np.int64)
    low_ms = intervals_ms.astype("<i4")
    high = ((intervals_ms - low_ms) >> 32).astype("<i4")  # 0 unless it is over 24 days
    values = (np.rint(series.values / _RESOLUTION) * _RESOLUTION).astype("<f4")
    planes = _planes(low_ms) + _planes(high) + _planes(values)
    return base64.b64encode(zlib.compress(planes, 4)).decode()


def _planes(words: NDArray[np.generic]) -> bytes:
    """Put all first bytes first, and so on: like bytes side by side compress far better."""
    return words.view(np.uint8).reshape(-1, 4).T.tobytes()
