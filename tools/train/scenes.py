"""Makes varied scenes from the recordings, so that the gate cannot learn them by heart.

A scene joins short stretches of different people and activities, with and without rests between
them. Each stretch is changed as another body or sensor would change it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from pocketstep.recording import synthetic
from stepcore.units import ONE_G, RATE_HZ
from tools.train.takes import Samples, Take


class Kind(NamedTuple):
    """How a kind of motion enters the training."""

    is_gait: bool
    share: float  # of the stretches drawn
    weight: float  # of a mistake on it
    longest_s: float


KINDS = {
    "gait": Kind(True, 5, 3, 16),
    "jog": Kind(True, 3, 3, 16),  # airborne like a jump, so it needs a share as large
    "elsewhere": Kind(True, 5, 2.5, 16),
    "uncounted": Kind(True, 4, 0.8, 16),  # other sources' labels take in pauses and turns
    "stop-and-go": Kind(True, 3, 1, 60),
    "synthetic": Kind(True, 0.4, 1, 16),
    "handling": Kind(False, 4, 1, 16),
    "vehicle": Kind(False, 6, 3, 60),
    "cycle": Kind(False, 4, 0.6, 40),
    "jump": Kind(False, 3, 0.9, 25),
    "other": Kind(False, 1.5, 0.7, 20),
    "still": Kind(False, 1, 2, 60),
}

_FADE = 30  # samples over which one stretch gives way to the next


class Scene(NamedTuple):
    """Samples with a label (1, 0 or -1 for unknown) and a weight each."""

    samples: Samples
    labels: NDArray[np.int8]
    weights: NDArray[np.float32]
    steps: int | None = None


class Director:
    """Draws scenes from a set of recordings, with equal chances for each person."""

    def __init__(self, takes: list[Take], rng: np.random.Generator) -> None:
        self._rng = rng
        by_person: dict[str, dict[str, list[Samples]]] = defaultdict(lambda: defaultdict(list))
        for take in takes:
            for kind, samples in take.stretches():
                by_person[kind][take.person].append(samples)
        self._stock = {kind: list(people.values()) for kind, people in by_person.items()}
        self._kinds = [*self._stock, "synthetic"]
        shares = np.array([KINDS[kind].share for kind in self._kinds])
        self._shares = shares / shares.sum()

    def whole(self, take: Take) -> Scene:
        """Return a counted recording, whole but varied."""
        samples = self._vary(take.samples.astype(np.float32), "gait", strength=0.6)
        labels = take.labels()[np.linspace(0, len(take.samples) - 1, len(samples)).astype(int)]
        return Scene(self._sense(samples), labels, np.ones(len(labels), np.float32), take.steps)

    def collage(self, stretches: int) -> Scene:
        """Return `stretches` random stretches in a row."""
        rng = self._rng
        parts: list[Samples] = []
        labels, weights = [], []
        for name in rng.choice(self._kinds, stretches, p=self._shares):
            kind = KINDS[name]
            part = self._vary(self._draw(name), name, strength=1)
            if parts:
                part = _join(parts[-1], part)
            label = np.full(len(part), kind.is_gait, np.int8)
            label[:_FADE] = -1
            if rng.random() < 0.6:
                rest = np.tile(part[-RATE_HZ:].mean(axis=0), (int(rng.integers(80, 400)), 1))
                rest *= ONE_G / np.linalg.norm(rest[0])
                label = np.r_[label, np.full(_FADE, -1), np.zeros(len(rest) - _FADE)]
                part = np.concatenate([part, _join(part, rest)])
            parts.append(part)
            labels.append(label.astype(np.int8))
            weights.append(np.full(len(part), kind.weight, np.float32))
        samples = self._sense(np.concatenate(parts))
        return Scene(samples, np.concatenate(labels), np.concatenate(weights))

    def _draw(self, name: str) -> Samples:
        rng = self._rng
        if name == "synthetic":
            return _plain_walk(rng)
        people = self._stock[name]
        own = people[rng.integers(len(people))]
        lengths = np.array([len(samples) for samples in own])
        samples = own[rng.choice(len(own), p=lengths / lengths.sum())]
        length = min(round(rng.uniform(4, KINDS[name].longest_s) * RATE_HZ), len(samples))
        start = rng.integers(len(samples) - length + 1)
        return samples[start : start + length]

    def _vary(self, samples: Samples, name: str, strength: float) -> Samples:
        """Change the tempo, the bounce, the sway and, sometimes, the range and the bandwidth."""
        rng = self._rng
        at = np.arange(0, len(samples) - 1, np.exp(rng.uniform(-0.2, 0.15) * strength))
        index = at.astype(int)
        share = (at - index).astype(np.float32)[:, None]
        samples = samples[index] * (1 - share) + samples[index + 1] * share
        posture = uniform_filter1d(samples, 2 * RATE_HZ, axis=0, mode="reflect")
        up = posture / (np.linalg.norm(posture, axis=1, keepdims=True) + 1)
        vertical = up * np.einsum("ij,ij->i", samples - posture, up)[:, None]
        bounce, sway = np.exp(rng.uniform([-0.3, -0.5], [0.3, 0.3]) * strength).tolist()
        if name == "jump":
            bounce = rng.uniform(0.8, 1)  # a lower hop; nobody falls at more than 1 g
        samples = posture + vertical * bounce + (samples - posture - vertical) * sway
        if rng.random() < 0.1 * strength:
            samples = samples.clip(-2 * ONE_G, 2 * ONE_G)
        if rng.random() < 0.25 * strength:
            samples = uniform_filter1d(samples, rng.integers(2, 7), axis=0, mode="nearest")
        return samples

    def _sense(self, samples: Samples) -> Samples:
        """Add an uncalibrated sensor's errors."""
        rng = self._rng
        offset = rng.normal(0, 0.05 * ONE_G, 3) * rng.integers(2)
        noise = rng.standard_normal(samples.shape, np.float32) * rng.uniform(0, 0.006 * ONE_G)
        sensed: Samples = samples * rng.normal(1, 0.02) + offset.astype(np.float32) + noise
        return sensed


def _join(before: Samples, part: Samples) -> Samples:
    """Turn `part` so that it starts in the posture that `before` ends in, and fade into it."""
    start, end = part[:RATE_HZ].mean(axis=0), before[-RATE_HZ:].mean(axis=0)
    turn = Rotation.align_vectors(end[None], start[None])[0].as_matrix().astype(np.float32)
    part = part @ turn.T
    fade = np.linspace(0, 1, _FADE, dtype=np.float32)[:, None]
    part[:_FADE] = part[:_FADE] * fade + before[-1] * (1 - fade)
    return part


def _plain_walk(rng: np.random.Generator) -> Samples:
    """Return a walk cleaner than any real one, as a test rig or a treadmill comes close to."""
    if rng.random() < 0.3:
        accel_g = synthetic.walk(20, rng.uniform(75, 150), 0, int(rng.integers(1 << 30)))[1]
    else:
        phase = 2 * np.pi * rng.uniform(1.6, 2.2) * np.arange(10 * RATE_HZ) / RATE_HZ
        waves = np.sin(np.outer(phase, [0.5, 1, 2]) + rng.uniform(0, 2 * np.pi, 3))
        mix = rng.uniform(0, 0.2, (3, 3)) * rng.integers(2, size=(3, 3))
        mix[:, 2] *= [0.3, 0, 0.7]
        mix[1, 2] = rng.uniform(0.15, 0.5)
        accel_g = waves @ mix + [0, 0, 1]
    return (accel_g * ONE_G).astype(np.float32)
