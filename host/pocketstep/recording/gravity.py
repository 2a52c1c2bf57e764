"""Puts an estimate of gravity back into acceleration that was recorded without it.

The length of gravity-free acceleration peaks twice a step, on the way down as on the way up.
With 1 g added along "up" it peaks once, as the counters expect. The signal itself shows where up
is. The ground can only push: a body is thrown up briefly, hard and with a jolt, and falls back
gently. And what repeats with every step is mostly vertical. The swing of gravity within a stride
cannot be recovered, which is why the count is less exact.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from pocketstep.recording.windows import Piece, windows
from stepcore.units import RATE_HZ

# Spans of averaging, in samples at 100 Hz. The first two pass about 1.3 to 3.5 Hz between them.
_JOLT = 10
_STRIDE = 35
_POSTURE = 800
_EVERY = 50  # samples from one estimate of the direction to the next
_WINDOW_S = 300
_MARGIN_S = 10.0  # more than all the spans reach together

Floats = NDArray[np.float64]


def with_gravity(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Yield `pieces`, whose times start at 0, with 1 g added along the estimated vertical."""
    for start_s, end_s, time_s, accel_g in windows(pieces, _WINDOW_S, _MARGIN_S):
        own = slice(*np.searchsorted(time_s, [start_s, end_s]))
        if own.start < own.stop:
            first = int(time_s[0]) * RATE_HZ
            grid_s = np.arange(first, time_s[-1] * RATE_HZ + 2) / RATE_HZ
            up = _upward(_at(grid_s, time_s, accel_g))
            yield time_s[own], accel_g[own] + _unit(_at(time_s[own], grid_s[::_EVERY], up))


def _upward(linear_g: Floats) -> Floats:
    """Return the direction of up at every _EVERY-th sample."""
    smooth = _smoothed(linear_g, _JOLT)
    beat = smooth - _smoothed(smooth, _STRIDE)
    jolt = np.linalg.norm(np.gradient(_smoothed(linear_g, 2), axis=0), axis=1, keepdims=True)
    force = np.sum(linear_g**2, axis=1, keepdims=True)
    push = _unit(_posture(beat * jolt)) + _unit(_posture(beat * force))
    # The beat's covariance turns the direction of the pushes towards the beat's main axis.
    covariance = _posture(beat[:, :, None] * beat[:, None, :])
    return _unit(np.einsum("nij,nj->ni", covariance, push))


def _posture(values: Floats) -> Floats:
    return _smoothed(values, _POSTURE)[::_EVERY]


def _smoothed(values: Floats, span: int) -> Floats:
    from scipy.ndimage import uniform_filter1d  # late: most files never need it

    once = uniform_filter1d(values, span, axis=0)
    return np.asarray(uniform_filter1d(once, span, axis=0, origin=span % 2 - 1))  # centred again


def _at(time_s: Floats, known_s: Floats, values: Floats) -> Floats:
    return np.array([np.interp(time_s, known_s, axis) for axis in values.T]).T


def _unit(vectors: Floats) -> Floats:
    """Return the vectors at length 1.

    Where nothing moves, nothing shows the way up, and any direction will do.
    """
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 1e-12, vectors / np.maximum(lengths, 1e-12), [0.0, 0.0, 1.0])
