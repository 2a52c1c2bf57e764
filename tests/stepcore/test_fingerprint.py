"""Any change to what the core computes fails here, with or without the recordings.

A recording names the core that counted it. So when a change is meant, measure it on the recordings
(docs/reference/accuracy.md), raise units.CORE_VERSION unless that number is still unreleased, and
put the new fingerprint below.
"""

import hashlib
from array import array

import numpy as np

from pocketstep.core.parameters import from_core
from pocketstep.core.replay import Block, Replay
from stepcore.params import PARAMS, preset
from stepcore.pedometer import Pedometer
from stepcore.units import CORE_VERSION, LIMIT
from stepcore.weights import WEIGHTS
from tests import signals

FINGERPRINTS = {2: "ea550d884af52773"}


def noise(length, seed):
    """Integers from -128 to 127 that no version of NumPy changes."""
    drawn = hashlib.shake_128(bytes([seed])).digest(3 * length)
    return np.frombuffer(drawn, np.int8).reshape(-1, 3).astype(np.int32)


def gait(steps, period, size):
    """A limping walk of parabolas and jolts, in integers alone so that every machine agrees."""
    time = np.arange(steps * period)

    def wave(length):
        at = time % length * 1024 // length - 512
        return at * (512 - np.abs(at)) // 256

    jolt = (time % period < 4) * (300 + 400 * (time // period % 2))
    motion = np.column_stack([wave(2 * period) // 3, wave(period) + jolt, wave(2 * period) - jolt])
    return motion * size // 100 + noise(len(time), period) // 16 + [0, 1024, 0]


def scene():
    rest = noise(260, 0) // 64 + [0, 1024, 0]
    parts = [gait(24, 54, 100), gait(30, 33, 330), rest, gait(10, 130, 40), rest, gait(3, 60, 90)]
    parts += [rest, gait(16, 70, 9), gait(9, 48, 120), gait(30, 19, 150), gait(8, 57, 100)[:, ::-1]]
    for size in (1, 4, 64):
        parts += [np.repeat(noise(150, size), 7, axis=0) * size + [0, 1024, 0], gait(9, 50, 100)]
    parts += [signals.square_wave(half, 1100, low) for half, low in ((25, 0), (12, -LIMIT))]
    return np.concatenate([*parts, rest]).clip(-LIMIT, LIMIT).astype(np.int32)


def fingerprint():
    digest = hashlib.sha256(WEIGHTS + repr(preset()).encode())
    samples = scene()

    # Every stage's state, so that a change shows even where it does not yet tip a decision.
    pedometer = Pedometer()
    for at in range(0, len(samples), 50):
        block = samples[at : at + 50]
        credited = pedometer.feed(array("i", block.ravel().tolist()), len(block))
        offsets = [pedometer.step_offset(index) for index in range(credited)]
        outputs = (pedometer.state(), pedometer.cadence(), pedometer.signal(), offsets)
        digest.update(repr((outputs, pedometer._stages)).encode())
    assert pedometer.steps > 50

    lowest, highest = ([getattr(p, end) for p in PARAMS] for end in ("low", "high"))
    for params in (preset(), lowest, highest, [100, 0, 150, 45, 120, 7, 25]):
        run = Replay(from_core(params), explain=True)
        digest.update(np.array(run.trace(Block(0, samples)), "<i4").tobytes())
        digest.update(repr((run.result().step_times_s.tolist(), run.result().refused)).encode())
    return digest.hexdigest()[:16]


def test_the_core_computes_what_its_number_stands_for():
    assert fingerprint() == FINGERPRINTS[CORE_VERSION]
