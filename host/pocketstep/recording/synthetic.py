"""Synthetic walks, for the demo and for tests. They say nothing about accuracy."""

import numpy as np
from numpy.typing import NDArray

from stepcore.units import RATE_HZ

Signal = tuple[NDArray[np.float64], NDArray[np.float64]]  # time_s (n), accel_g (n, 3)

# Steps, cadence in steps per minute, and the rest after them in seconds.
_DEMO_BOUTS = ((40, 108, 4.0), (36, 126, 4.0), (24, 92, 3.0))
DEMO_STEPS = sum(steps for steps, _, _ in _DEMO_BOUTS)

_GRAVITY = 9.80665  # m/s²
_BELOW_HIP_M = 0.15
_SWING_RAD = 0.33  # the thigh, to either side of its mean
_NOISE_G = 0.004


def walk(steps: int = 60, cadence_spm: float = 110, rest_s: float = 3, seed: int = 0) -> Signal:
    """Return a front-pocket walk at 100 Hz with `rest_s` of standing before and after it."""
    rng = np.random.default_rng(seed)
    return _measure([_stand(rest_s), _stride(steps, cadence_spm, rng), _stand(rest_s)], rng)


def step_times(
    steps: int = 60, cadence_spm: float = 110, rest_s: float = 3, seed: int = 0
) -> NDArray[np.float64]:
    """Return when the heels land in the walk that `walk` makes of the same arguments."""
    edges_s = _step_edges(steps, cadence_spm, np.random.default_rng(seed))
    return rest_s + (edges_s[:-1] + edges_s[1:]) / 2


def demo() -> Signal:
    """Return about a minute with three walks at different paces, DEMO_STEPS steps in all."""
    rng = np.random.default_rng(0)
    parts = [_stand(2)]
    for steps, cadence_spm, rest_s in _DEMO_BOUTS:
        parts += [_stride(steps, cadence_spm, rng), _stand(rest_s)]
    return _measure(parts, rng)


def _measure(parts: list[NDArray[np.float64]], rng: np.random.Generator) -> Signal:
    accel_g = np.concatenate(parts)
    return np.arange(len(accel_g)) / RATE_HZ, accel_g + rng.normal(0, _NOISE_G, accel_g.shape)


def _stand(seconds: float) -> NDArray[np.float64]:
    return np.tile([0.0, 1.0, 0.0], (round(seconds * RATE_HZ), 1))


def _step_edges(steps: int, cadence_spm: float, rng: np.random.Generator) -> NDArray[np.float64]:
    return np.cumsum([0, *rng.normal(1, 0.02, steps) * 60 / cadence_spm])


def _stride(steps: int, cadence_spm: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Model a sensor on a swinging thigh: x points sideways, y up the thigh, z forwards."""
    if steps == 0:
        return _stand(0)
    edges_s = _step_edges(steps, cadence_spm, rng)
    time_s = np.arange(0, edges_s[-1], 1 / RATE_HZ)
    phase = np.interp(time_s, edges_s, np.arange(steps + 1))  # a heel lands at each half
    effort = cadence_spm / 110
    fade = np.sin(np.pi / 2 * np.clip(2 * np.minimum(phase, steps - phase), 0, 1)) ** 2

    angle = _SWING_RAD * fade * np.cos(np.pi * (phase - 0.35))
    spin = np.gradient(angle, time_s)
    up = 1 - 0.28 * effort**2 * fade * np.cos(2 * np.pi * phase)
    forward = 0.15 * effort * fade * np.sin(2 * np.pi * phase)
    side = 0.08 * fade * np.sin(np.pi * phase)
    for step in range(steps):
        # Each landing rings through the leg, far more when it is the pocket's own.
        since_s = np.maximum(time_s - np.interp(step + 0.42, phase, time_s), 0)
        ring = np.exp(-since_s / 0.07) * np.sin(2 * np.pi * 8 * since_s)
        jolt = ring * effort * rng.normal(1, 0.08) * (0.45 if step % 2 else 1.2)
        up += jolt
        forward -= 0.6 * jolt
        side += jolt * (0.3 if step % 2 else -0.3)

    lever = _BELOW_HIP_M / _GRAVITY
    along = up * np.cos(angle) - forward * np.sin(angle) + lever * spin**2
    across = up * np.sin(angle) + forward * np.cos(angle) + lever * np.gradient(spin, time_s)
    return np.column_stack([side, along, across])
