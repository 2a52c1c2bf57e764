"""Finds when a recording has samples, and when the sensor was not being worn.

The rule for wear is that of the UK Biobank study (Doherty et al., PLoS ONE 2017), with the
thresholds that OxWearables' actipy and stepcount use: the sensor is not worn while, for more than
90 minutes, no axis has a standard deviation of 15 mg or more in any window of 10 s. As there, a
window without samples counts as still, since some loggers sleep at rest.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import Block
from stepcore.units import ONE_G, RATE_HZ

Span = tuple[float, float]  # start_s, end_s

_WINDOW = 10 * RATE_HZ  # samples
_STILL_STDDEV = 0.015 * ONE_G
_LONGEST_REST = 90 * 60 * RATE_HZ  # samples for which a wearer may keep still
_ROWS_SUMMED = 25  # at once, in 32 bits: a square is at most 2**26, so their sum is below 2**31


class Wear(NamedTuple):
    """Which parts of a recording have samples, and in which of those the sensor was worn."""

    recorded: list[Span]
    worn: list[Span]


class WearMeter:
    """Judges wear from a recording's blocks as they pass, without keeping them."""

    def __init__(self) -> None:
        self._recorded: list[list[int]] = []  # first sample and end of each run without a gap
        self._unworn: list[tuple[int, int]] = []
        self._still_since = 0  # the sample after the last window with movement
        self._window = 0  # the number of the last window, which later samples may still fill
        self._sums = np.zeros(7, np.int64)  # of that window: see _window_sums

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield `blocks`, taking each on its way."""
        for block in blocks:
            self.take(block)
            yield block

    def take(self, block: Block) -> None:
        """Take the next block."""
        if not len(block.samples):
            return
        if not self._recorded:
            self._still_since = block.start
        if not self._recorded or self._recorded[-1][1] != block.start:
            self._recorded.append([block.start, 0])
        self._recorded[-1][1] = block.start + len(block.samples)

        if not self._ends_in_movement(block):
            self._take_every_window(block)

    def result(self) -> Wear:
        """Return what has been found so far."""
        end = self._recorded[-1][1] if self._recorded else 0
        still_until = self._window * _WINDOW if _has_movement(self._sums) else end
        unworn = list(self._unworn)
        if still_until - self._still_since > _LONGEST_REST:
            unworn.append((self._still_since, still_until))
        return Wear(_in_seconds(self._recorded), _in_seconds(_without(self._recorded, unworn)))

    def _ends_in_movement(self, block: Block) -> bool:
        """Take only the block's last two windows, if they show that the others cannot matter.

        That is so if the first has movement, too soon after the last for a long rest between.
        """
        last = (block.start + len(block.samples) - 1) // _WINDOW
        start = (last - 1) * _WINDOW
        if start < block.start or start - self._still_since > _LONGEST_REST:
            return False
        sums = _window_sums(block.samples[start - block.start :], 0)
        if not _has_movement(sums[0]):
            return False
        self._still_since, self._window, self._sums = last * _WINDOW, last, sums[1]
        return True

    def _take_every_window(self, block: Block) -> None:
        first, skipped = divmod(block.start, _WINDOW)
        sums = _window_sums(block.samples, skipped)
        if first == self._window:
            sums[0] += self._sums
        elif _has_movement(self._sums):
            self._note_movement(np.array([self._window]))
        self._note_movement(first + np.flatnonzero(_has_movement(sums[:-1])))
        self._window, self._sums = first + len(sums) - 1, sums[-1]

    def _note_movement(self, windows: NDArray[np.intp]) -> None:
        if len(windows):
            starts = windows * _WINDOW
            still_since = np.append(self._still_since, starts[:-1] + _WINDOW)
            long = starts - still_since > _LONGEST_REST
            self._unworn += zip(still_since[long].tolist(), starts[long].tolist(), strict=True)
            self._still_since = int(starts[-1]) + _WINDOW


def wear_of(blocks: Iterable[Block]) -> Wear:
    """Return the wear of a whole recording."""
    meter = WearMeter()
    for block in blocks:
        meter.take(block)
    return meter.result()


def _window_sums(samples: NDArray[np.int32], skipped: int) -> NDArray[np.int64]:
    """Return for each window its number of samples, each axis's sum, and each sum of squares.

    The first window has `skipped` samples before these.
    """
    end = skipped + len(samples)
    windows = -(-end // _WINDOW)
    if skipped or end % _WINDOW:
        samples = np.pad(samples, ((skipped, -end % _WINDOW), (0, 0)))
    rows = samples.reshape(windows, _ROWS_SUMMED, -1)  # long rows: NumPy sums rows of 3 slowly
    partial = np.stack([np.einsum("wrc->wc", rows), np.einsum("wrc,wrc->wc", rows, rows)], axis=1)
    sums = partial.reshape(windows, 2, -1, 3).sum(axis=2, dtype=np.int64).reshape(windows, 6)
    counts = np.full((windows, 1), _WINDOW)
    counts[0] -= skipped
    counts[-1] -= -end % _WINDOW
    return np.concatenate([counts, sums], axis=1)


def _has_movement(sums: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Tell for each row of `_window_sums` whether an axis varies by _STILL_STDDEV or more."""
    count, total, squares = sums[..., :1], sums[..., 1:4], sums[..., 4:]
    varies = count * squares - total**2 >= np.maximum(count * (count - 1), 1) * _STILL_STDDEV**2
    return np.asarray(varies.any(axis=-1))


def _without(spans: list[list[int]], holes: list[tuple[int, int]]) -> Iterator[list[int]]:
    """Yield the parts of `spans` that lie outside `holes`. Both are in order."""
    for start, end in spans:
        for hole_start, hole_end in holes:
            if hole_start < end and start < hole_end:
                if start < hole_start:
                    yield [start, hole_start]
                start = hole_end
        if start < end:
            yield [start, end]


def _in_seconds(spans: Iterable[list[int]]) -> list[Span]:
    return [(start / RATE_HZ, end / RATE_HZ) for start, end in spans]
