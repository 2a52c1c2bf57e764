"""Changes a stretch of motion as another body or another sensor would."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from pocketstep.recording import synthetic
from stepcore.units import ONE_G, RATE_HZ
from tools.train.labels import from_step_times

Samples = NDArray[np.float32]  # (n, 3) at 100 Hz, 1024 per g

# The kinds that are also played far slower, and how often. Few recordings are of slow gait.
_SLOWED = {"walk": 0.3, "stairs": 0.25, "shuffle": 0.1, "uncounted": 0.2, "elsewhere": 0.1}
_SLOWEST_STEP = 1.55 * RATE_HZ


class Stretch(NamedTuple):
    """Samples with the labels of labels.py."""

    samples: Samples
    gait: NDArray[np.int8]
    phase: NDArray[np.float32]

    def cut(self, start: int, stop: int) -> "Stretch":
        """Return a part of it."""
        return Stretch(self.samples[start:stop], self.gait[start:stop], self.phase[start:stop])


def another_body(part: Stretch, kind: str, strength: float, rng: np.random.Generator) -> Stretch:
    """Change the tempo, the bounce, the sway and the hardness of the jolts."""
    tempo = float(np.exp(rng.uniform(-0.2, 0.18) * strength))
    bounce, sway, jolts = np.exp(rng.uniform([-0.35, -0.5, -0.5], [0.3, 0.35, 0.5]) * strength)
    if rng.random() < _SLOWED.get(kind, 0) * strength and np.isfinite(part.phase).any():
        rates = np.diff(part.phase)
        tempo = max(rng.uniform(0.45, 0.8), 1 / (_SLOWEST_STEP * float(np.nanmedian(rates))))
        bounce *= tempo ** rng.uniform(0.5, 2)  # a thigh swings as far, but with less force
        jolts *= tempo ** rng.uniform(0, 1.5)
    if kind == "synthetic":
        tempo = 1
    if kind in ("handling", "still"):  # some people are far brisker than those recorded
        brisk = rng.uniform(1, 1.5)
        tempo, bounce, jolts = tempo * brisk**0.5, bounce * brisk**2, jolts * brisk**2
    samples, gait, phase = _replay(part, tempo, 0.05 * strength, rng)

    posture = uniform_filter1d(samples, 2 * RATE_HZ, axis=0, mode="reflect")
    up = posture / (np.sqrt(np.einsum("ij,ij->i", posture, posture))[:, None] + 1)
    smooth = uniform_filter1d(samples, 11, axis=0, mode="nearest")
    rise = np.einsum("ij,ij->i", smooth - posture, up)[:, None]
    across = smooth - posture - up * rise
    if kind == "jump":  # nobody falls at more than 1 g, but landings and loose pockets differ
        bounce = rng.uniform(0.8, 1.05)
        sway, jolts = sway * rng.uniform(1, 1.8), jolts * rng.uniform(1, 2.2)
    sharp = (samples - smooth) * float(jolts)
    if rng.random() < 0.3 * strength:  # a loose pocket strikes the leg again, in another direction
        sharp += (
            np.roll(sharp, rng.integers(4, 22), axis=0) @ _turn(np.pi, rng) * rng.uniform(0, 0.8)
        )
    motion = up * rise * float(bounce) + across * float(sway) + sharp
    if rng.random() < 0.3 * strength:  # another place on the body
        motion = motion @ _turn(0.25, rng)
    if kind in _SLOWED and rng.random() < 0.25 * strength:  # a turn or a door: a few soft steps
        from_middle = (np.arange(len(motion)) - rng.integers(len(motion))) / rng.uniform(60, 200)
        motion *= (1 - rng.uniform(0.3, 0.75) * np.exp(-(from_middle**2)))[:, None]
    samples = posture + motion
    return Stretch(samples, gait, phase)


def another_sensor(part: Stretch, strength: float, rng: np.random.Generator) -> Stretch:
    """Sometimes narrow the range or the bandwidth, or sample slowly and without a filter."""
    samples = part.samples
    if rng.random() < 0.2 * strength:
        samples = samples.clip(-2 * ONE_G, 2 * ONE_G)
    chance = rng.random() / strength
    if chance < 0.15:
        samples = uniform_filter1d(samples, rng.integers(2, 7), axis=0, mode="nearest")
    elif chance < 0.4:
        period = rng.choice([4, 4, 4, 5, 6, 7])
        samples = _interpolate(samples[::period], np.arange(len(samples)) / period)
    return part._replace(samples=samples)


def synthetic_walk(rng: np.random.Generator) -> Stretch:
    """Return a walk cleaner than any real one, as a test rig or a treadmill comes close to."""
    if rng.random() < 0.7:
        cadence, steps = rng.uniform(38, 210), int(rng.integers(8, 30))
        seed = int(rng.integers(1 << 30))
        accel_g = synthetic.walk(steps, cadence, 2, seed)[1]
        times = synthetic.step_times(steps, cadence, 2, seed) * RATE_HZ
    else:
        rate = rng.uniform(1.5, 2.3) / RATE_HZ
        phase = 2 * np.pi * rate * np.arange(10 * RATE_HZ)
        waves = np.sin(np.outer(phase, [0.5, 1, 2]) + rng.uniform(0, 2 * np.pi, 3))
        mix = rng.uniform(0, 0.2, (3, 3)) * rng.integers(2, size=(3, 3))
        mix[:, 2] *= [0.3, 0, 0.7]
        mix[1, 2] = rng.uniform(0.15, 0.5)
        accel_g = waves @ mix + [0, 0, 1]
        times = np.arange(0, len(phase), 1 / rate)
    samples = (accel_g * ONE_G).astype(np.float32)
    return Stretch(samples, *from_step_times(times, samples.astype(np.int32)))


def _turn(radians: float, rng: np.random.Generator) -> Samples:
    """Return a random rotation of about that size, as a matrix."""
    matrix: Samples = Rotation.from_rotvec(rng.normal(0, radians, 3)).as_matrix().astype(np.float32)
    return matrix


def _replay(part: Stretch, tempo: float, waver: float, rng: np.random.Generator) -> Stretch:
    """Play a stretch at another tempo, which wavers by up to `waver` of itself."""
    time = np.arange(int((len(part.gait) - 1) / tempo), dtype=np.float32)
    period = rng.uniform(2, 10) * RATE_HZ / (2 * np.pi)
    at = (time + np.sin(time / period) * (rng.uniform(-waver, waver) * period)) * float(tempo)
    index = at.astype(int).clip(0, len(part.gait) - 1)
    return Stretch(_interpolate(part.samples, at), part.gait[index], part.phase[index])


def _interpolate(samples: Samples, at: NDArray[np.floating]) -> Samples:
    index = at.astype(int)
    share = (at - index).astype(np.float32)[:, None]
    before, after = (samples.take(rows, axis=0, mode="clip") for rows in (index, index + 1))
    between: Samples = before + (after - before) * share
    return between
