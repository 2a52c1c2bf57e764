"""Signals for the tests of the core, as the integers that enter it."""

import csv

import numpy as np

from pocketstep.readers import read
from pocketstep.recording import synthetic
from stepcore.units import LIMIT, ONE_G


def counts(accel_g):
    return np.clip(np.rint(np.asarray(accel_g) * ONE_G), -LIMIT, LIMIT).astype(np.int32)


def walk(*arguments, **options):
    return counts(synthetic.walk(*arguments, **options)[1])


def hops(seconds, rate_hz=1.9):
    """Jumping on the spot: a mean of 1 g, and half the time in the air."""
    push = np.pi * np.maximum(np.sin(2 * np.pi * rate_hz * np.arange(100 * seconds) / 100), 0)
    noise = np.random.default_rng(0).normal(0, 0.05, (len(push), 3))
    return counts(np.outer(push, [0.1, 0.98, 0.15]) + noise)


def square_wave(half_period, length=1500, low=-LIMIT):
    """Full scale on all axes at once."""
    wave = np.where(np.arange(length) // half_period % 2, LIMIT, low)
    return np.column_stack([wave] * 3).astype(np.int32)


def extremes(seed):
    """The worst that a sensor can deliver: square waves, noise, and steps of random length."""
    rng = np.random.default_rng(seed)
    parts = [square_wave(half, 400, low) for half in (1, 4, 12, 20, 40, 80) for low in (-LIMIT, 0)]
    parts.append(rng.integers(-LIMIT, LIMIT + 1, (1500, 3)))
    levels = rng.choice([-LIMIT, 0, LIMIT], (150, 3))
    parts.append(np.repeat(levels, rng.integers(1, 60, len(levels)), axis=0))
    parts.append(np.zeros((300, 3)))
    return np.concatenate(parts).astype(np.int32)


def real(recordings, *groups, every=1):
    """Yield the manifest's row and the samples of every n-th recording of these groups."""
    with (recordings / "manifest.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not groups or row["group"] in groups]
    for row in rows[::every]:
        blocks = read(recordings / row["file"]).blocks()
        yield row, np.concatenate([block.samples for block in blocks])
