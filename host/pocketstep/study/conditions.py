"""Changes a recording to what another sensor, or the same one worn another way, would give."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.methods.signal import join_blocks
from pocketstep.recording import Recording
from stepcore.units import ONE_G, RATE_HZ

RATES_HZ = (100, 50, 25, 12.5)
RATE_ERROR = 0.05
OFFSET_G = 0.09  # typical of an uncalibrated LSM9DS1

_SAME_RATE = 1.03  # a recording this little faster than the rate asked for is left as it is
_FLIPS = {"flip x": (1, -1, -1), "flip y": (-1, 1, -1), "flip z": (-1, -1, 1)}
_OFFSETS = {
    "+x": (1, 0, 0),
    "+y": (0, 1, 0),
    "+z": (0, 0, 1),
    "+xyz": (1, 1, 1),
    "-xyz": (-1, -1, -1),
}


class Condition(NamedTuple):
    """A change to every recording that leaves its true steps as they are."""

    label: str
    change: Callable[[Recording], Recording]
    value: float | None = None  # where the conditions lie on a scale


def orientations(rotations: int, seed: int) -> list[Condition]:
    """Return half a turn about each axis, and random turns that differ between recordings."""
    flips = [Condition(name, partial(rotate, matrix=np.diag(d))) for name, d in _FLIPS.items()]
    return flips + [
        Condition(f"random {n}", partial(rotate_at_random, seed=(seed, n)))
        for n in range(1, rotations + 1)
    ]


def rates() -> list[Condition]:
    """Return slower sensors."""
    return [Condition(f"{hz:g} Hz", partial(thin, rate_hz=hz), hz) for hz in RATES_HZ]


def rate_errors() -> list[Condition]:
    """Return sensors that run slower and faster than they are believed to."""
    return [
        Condition(f"{100 * error:+g} %", partial(stretch, factor=1 + error), 100 * error)
        for error in (-RATE_ERROR, RATE_ERROR)
    ]


def offsets() -> list[Condition]:
    """Return an offset on each axis alone, and on all three either way."""
    return [
        Condition(name, partial(shift, offset_g=OFFSET_G * np.array(signs)))
        for name, signs in _OFFSETS.items()
    ]


def rotate(recording: Recording, matrix: NDArray[np.float64]) -> Recording:
    """Turn the sensor."""
    return replace(recording, accel_g=recording.accel_g @ matrix.T)


def rotate_at_random(recording: Recording, seed: tuple[int, int]) -> Recording:
    """Turn the sensor, with all orientations alike. The seed and the first samples decide."""
    from scipy.spatial.transform import Rotation

    first = np.rint(recording.accel_g[:100] * ONE_G).astype("<i4")
    rng = np.random.default_rng([*seed, zlib.crc32(first.tobytes())])
    return rotate(recording, Rotation.from_quat(rng.normal(size=4)).as_matrix())


def shift(recording: Recording, offset_g: NDArray[np.float64]) -> Recording:
    """Add a constant to each axis."""
    return replace(recording, accel_g=recording.accel_g + offset_g)


def stretch(recording: Recording, factor: float) -> Recording:
    """Scale time: a sensor that runs fast makes a walk look longer and slower."""
    restarts_s = [factor * time_s for time_s in recording.info.restarts_s]
    info = replace(recording.info, exact=False, restarts_s=restarts_s)
    return Recording(factor * recording.time_s, recording.accel_g, info)


def thin(recording: Recording, rate_hz: float) -> Recording:
    """Filter and thin as a slower sensor does. A recording that is no faster stays as it is."""
    from scipy.signal import resample_poly

    if min(recording.info.rate_hz or RATE_HZ, RATE_HZ) <= _SAME_RATE * rate_hz:
        return recording
    up, down = Fraction(rate_hz / RATE_HZ).limit_denominator(1000).as_integer_ratio()
    times, accels = [], []
    for run in join_blocks(recording.blocks()):
        kept = (len(run.samples) - 1) * up // down + 1
        accels.append(resample_poly(run.samples / ONE_G, up, down, padtype="edge")[:kept])
        times.append(run.start / RATE_HZ + np.arange(kept) / rate_hz)
    restarts_s = [float(time_s[0]) for time_s in times[1:]]
    info = replace(recording.info, exact=False, rate_hz=rate_hz, restarts_s=restarts_s)
    return Recording(np.concatenate(times), np.concatenate(accels), info)
