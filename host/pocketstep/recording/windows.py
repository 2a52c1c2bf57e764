"""Cuts a stream of samples into windows at fixed times, whatever pieces it arrived in."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Piece = tuple[NDArray[np.float64], NDArray[np.float64]]  # time_s (n,), accel_g (n, 3)


class Window(NamedTuple):
    """The samples from `start_s` up to `end_s`, and those within a margin on either side."""

    start_s: float
    end_s: float
    time_s: NDArray[np.float64]
    accel_g: NDArray[np.float64]


def windows(pieces: Iterable[Piece], length_s: int, margin_s: float) -> Iterator[Window]:
    """Yield each window that has samples in or near it.

    Whatever is computed from one window alone is the same for any size of piece, and takes
    memory that does not grow with the recording.
    """
    gathered: list[Piece] = []
    start_s = 0
    for piece in pieces:
        gathered.append(piece)
        if piece[0][-1] < start_s + length_s + margin_s:
            continue
        time_s, accel_g = _joined(gathered)
        while time_s[-1] >= start_s + length_s + margin_s:
            end = np.searchsorted(time_s, start_s + length_s + margin_s)
            if end:
                yield Window(start_s, start_s + length_s, time_s[:end], accel_g[:end])
            start_s += length_s
            first = np.searchsorted(time_s, start_s - margin_s)
            time_s, accel_g = time_s[first:], accel_g[first:]
        gathered = [(time_s, accel_g)]
    if gathered:
        yield Window(start_s, np.inf, *_joined(gathered))


def _joined(pieces: Sequence[Piece]) -> Piece:
    times, accels = zip(*pieces, strict=True)
    return np.concatenate(times), np.concatenate(accels)
