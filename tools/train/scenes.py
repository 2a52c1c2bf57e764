"""Makes varied scenes from the recordings, so that the networks cannot learn them by heart.

A scene joins stretches of different people and activities, with and without rests between them.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from stepcore.units import LIMIT, ONE_G, RATE_HZ
from tools.train.labels import GAIT, NO_GAIT, UNKNOWN, Labels
from tools.train.takes import Take
from tools.train.variation import Stretch, another_body, another_sensor, synthetic_walk


class Kind(NamedTuple):
    """How a kind of motion enters the training."""

    share: float  # of the stretches drawn
    weight: float  # of a mistake on it
    longest_s: float


KINDS = {
    "walk": Kind(5, 3, 24),
    "stairs": Kind(3.5, 3, 24),
    "jog": Kind(4, 3, 20),  # airborne like a jump, so it needs a share as large
    "shuffle": Kind(2.6, 2, 24),
    "elsewhere": Kind(5, 2.5, 24),
    "uncounted": Kind(3, 0.8, 20),  # their labels take in pauses and turns
    "stop-and-go": Kind(1.5, 1.6, 60),
    "synthetic": Kind(0.8, 1.5, 20),
    "handling": Kind(2.5, 2, 20),
    "vehicle": Kind(3.5, 6, 40),
    "cycle": Kind(3.5, 0.8, 40),
    "jump": Kind(3.5, 1, 20),
    "other": Kind(2, 1, 20),
    "still": Kind(2.5, 8, 20),
}

_FADE = 30  # samples over which one stretch gives way to the next
_STRETCHES = 4  # in a collage
_END_WEIGHT = 2  # a bout has one start and one stop, and most extra steps arise there
_POCKETING_CHANCE = 0.2  # that a stretch of gait has a burst of handling just before, or just after
_PIECE = 55 * RATE_HZ  # of a stop-and-go recording: at most some 100 steps
_REST_CHANCE = 0.6


class Scene(NamedTuple):
    """Samples as they enter the core, with the labels of labels.py and a weight for each."""

    samples: NDArray[np.int16]
    gait: NDArray[np.int8]
    phase: NDArray[np.float32]
    weights: NDArray[np.float16]
    steps: int = 0  # the true count; 0 if it is not known


def kind_of(take: Take) -> str:
    """Return the key in KINDS for a recording."""
    last_word = take.group.split("-")[-1]
    if take.group in KINDS and take.group != "walk" and take.group != "stairs":
        return take.group
    if last_word == "jog":
        return "jog"
    if take.entry.steps is None:
        return "uncounted"
    if take.group in ("hip-walk", "short"):
        return "elsewhere"
    return "stairs" if last_word == "stairs" else "walk"


class SceneMaker:
    """Draws scenes from a set of recordings, with equal chances for each person."""

    def __init__(self, takes: list[Take], rng: np.random.Generator) -> None:
        self._takes = takes
        self._rng = rng
        by_person: dict[str, dict[str, list[Stretch]]] = defaultdict(lambda: defaultdict(list))
        self._bursts: list[Stretch] = []
        for take in takes:
            whole = _stretch(take)
            busy = _busy_part(whole) if take.entry.steps else whole
            by_person[kind_of(take)][take.person].append(busy)
            for part in _handling(whole) if take.entry.steps else ():
                by_person["handling"][take.person].append(part)
                self._bursts += _bursts(part)
        self._stock = {kind: list(people.values()) for kind, people in by_person.items()}
        self._kinds = [*self._stock, "synthetic"]
        shares = np.array([KINDS[kind].share for kind in self._kinds])
        self._shares = shares / shares.sum()

    def scenes(self, collages: int, longest_count: int) -> list[Scene]:
        """Return collages, and a third as many whole recordings of at most so many steps."""
        short = [take for take in self._takes if 0 < (take.entry.steps or 0) <= longest_count]
        short += [piece for take in self._takes for piece in _counted_pieces(take)]
        scenes = [self._collage() for _ in range(collages)]
        if short:
            # Halfway between equal chances for each recording and for each source.
            files = Counter(take.source for take in short)
            chances = np.array([files[take.source] ** -0.5 for take in short])
            picks = self._rng.choice(len(short), collages // 3, p=chances / chances.sum())
            scenes += [self._whole(short[pick]) for pick in picks]
        return [scenes[index] for index in self._rng.permutation(len(scenes))]

    def _whole(self, take: Take) -> Scene:
        """Return a counted recording, whole but varied."""
        kind = kind_of(take)
        part = self._vary(_stretch(take), kind, strength=0.6)
        return self._scene([part], [KINDS[kind].weight], take.entry.steps or 0)

    def _collage(self) -> Scene:
        """Return random stretches in a row."""
        rng = self._rng
        parts: list[Stretch] = []
        weights = []
        for kind in rng.choice(self._kinds, _STRETCHES, p=self._shares):
            drawn = [(self._draw(kind), kind)]
            if GAIT in drawn[0][0].gait and self._bursts:
                for place in (1, 0):
                    if rng.random() < _POCKETING_CHANCE:
                        burst = self._bursts[rng.integers(len(self._bursts))]
                        drawn.insert(place, (burst, "handling"))
            for part, name in drawn:
                varied = self._vary(part, name, strength=1)
                parts.append(_join(parts[-1], varied) if parts else varied)
                weights.append(KINDS[name].weight)
            if rng.random() < _REST_CHANCE:
                parts.append(_join(parts[-1], _rest(parts[-1], int(rng.integers(80, 400)))))
                weights.append(weights[-1])
        return self._scene(parts, weights, 0)

    def _vary(self, part: Stretch, kind: str, strength: float) -> Stretch:
        return another_sensor(another_body(part, kind, strength, self._rng), strength, self._rng)

    def _draw(self, kind: str) -> Stretch:
        rng = self._rng
        if kind == "synthetic":
            return synthetic_walk(rng)
        people = self._stock[kind]
        # Most rest teaches nothing, so take the most fidgety of several draws.
        draws = rng.integers(len(people), size=10 if kind == "still" else 1)
        return max((self._window(people[person], kind) for person in draws), key=_activity)

    def _window(self, own: list[Stretch], kind: str) -> Stretch:
        """Return a random part of one person's stretches."""
        rng = self._rng
        lengths = np.array([len(part.gait) for part in own])
        part = own[rng.choice(len(own), p=lengths / lengths.sum())]
        length = round(rng.uniform(4, KINDS[kind].longest_s) * RATE_HZ)
        # Reaching past both ends draws a recording's own start and stop as often as its middle.
        spare = max(len(part.gait) - length, 0)
        start = int(np.clip(rng.integers(-length // 2, spare + length // 2), 0, spare))
        return part.cut(start, start + length)

    def _scene(self, parts: list[Stretch], weights: list[float], steps: int) -> Scene:
        """Put the parts in a row, and add an uncalibrated sensor's errors."""
        rng = self._rng
        samples, gait, phase = (np.concatenate(column) for column in zip(*parts, strict=True))
        samples *= rng.normal(1, 0.02) * rng.choice([-1, 1])  # mirrored, it is the other pocket
        samples += rng.normal(0, 0.05 * ONE_G, 3).astype(np.float32) * int(rng.integers(2))
        samples += (rng.random(samples.shape, np.float32) - 0.5) * rng.uniform(0, 0.02 * ONE_G)
        each = np.repeat(np.array(weights, np.float16), [len(part.gait) for part in parts])
        each[_near_ends(gait)] *= _END_WEIGHT
        return Scene(
            np.rint(samples).clip(-LIMIT, LIMIT).astype(np.int16), gait, phase, each, steps
        )


def _counted_pieces(take: Take) -> list[Take]:
    """Cut a long stop-and-go recording into pieces whose counts are those of its labels."""
    if take.group != "stop-and-go":
        return []
    pieces = []
    for start in range(0, len(take.samples) - _PIECE, _PIECE):
        part = slice(start, start + _PIECE)
        labels = Labels(take.labels.gait[part], take.labels.phase[part])
        if steps := int((np.diff(np.floor(labels.phase)) == 1).sum()):
            pieces.append(Take(replace(take.entry, steps=steps), take.samples[part], labels))
    return pieces


def _near_ends(gait: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Mark the second before and after each start or stop that is known exactly."""
    near = np.zeros(len(gait), bool)
    for end in np.flatnonzero(gait[1:] + gait[:-1] == GAIT + NO_GAIT):
        near[max(end - RATE_HZ, 0) : end + RATE_HZ] = True
    return near


def _stretch(take: Take) -> Stretch:
    return Stretch(take.samples.astype(np.float32), *take.labels)


def _busy_part(whole: Stretch) -> Stretch:
    """Return a recording without what lies more than 3 s before and after its gait."""
    first, last = (
        np.flatnonzero(whole.gait == GAIT)[[0, -1]] if GAIT in whole.gait else (0, 1 << 30)
    )
    return whole.cut(max(first - 3 * RATE_HZ, 0), last + 3 * RATE_HZ)


def _handling(whole: Stretch) -> list[Stretch]:
    """Return the motion before and after a walk, each with the first or last 3 s of that walk."""
    maybe_gait = np.flatnonzero(whole.gait != NO_GAIT)
    first, last = maybe_gait[[0, -1]]
    busy = np.flatnonzero(
        np.abs(whole.samples[10:] - whole.samples[:-10]).sum(axis=1) > 0.3 * ONE_G
    )
    parts = []
    if len(busy) and busy[0] < first - 2 * RATE_HZ:
        parts.append(whole.cut(max(busy[0] - RATE_HZ, 0), first + 3 * RATE_HZ))
    if len(busy) and busy[-1] > last + 2 * RATE_HZ:
        parts.append(whole.cut(max(last - 3 * RATE_HZ, 0), busy[-1] + RATE_HZ))
    return parts


def _bursts(part: Stretch) -> list[Stretch]:
    """Return pieces of 1.5 to 4 s that are all vigorous handling."""
    pieces = (
        part.cut(start, start + length)
        for length in (150, 250, 400)
        for start in range(0, len(part.gait) - length, length // 2)
    )
    return [p for p in pieces if (p.gait == NO_GAIT).all() and _activity(p) > 0.25 * ONE_G]


def _activity(part: Stretch) -> float:
    """Return the mean change in a tenth of a second, summed over the axes."""
    return float(np.abs(np.diff(part.samples[::10], axis=0)).sum(axis=1).mean())


def _rest(before: Stretch, length: int) -> Stretch:
    posture = before.samples[-RATE_HZ:].mean(axis=0)
    samples = np.tile(posture * ONE_G / np.linalg.norm(posture), (length, 1))
    return Stretch(samples, np.full(length, NO_GAIT, np.int8), np.full(length, np.nan, np.float32))


def _join(before: Stretch, part: Stretch) -> Stretch:
    """Turn `part` so that it starts in the posture that `before` ends in, and fade into it."""
    start, end = part.samples[:RATE_HZ].mean(axis=0), before.samples[-RATE_HZ:].mean(axis=0)
    axis = np.cross(start, end)
    sine = np.linalg.norm(axis) + 1e-6
    turn = Rotation.from_rotvec(axis / sine * np.arctan2(sine, start @ end))
    samples = part.samples @ turn.as_matrix().astype(np.float32).T
    fade = np.linspace(0, 1, _FADE, dtype=np.float32)[:, None]
    samples[:_FADE] = samples[:_FADE] * fade + before.samples[-1] * (1 - fade)
    gait, phase = part.gait.copy(), part.phase.copy()
    gait[: _FADE // 2], phase[: _FADE // 2] = UNKNOWN, np.nan
    return Stretch(samples, gait, phase)
