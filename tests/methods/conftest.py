"""Inputs for the methods, in m/s², that are not rounded to the core's integers."""

import numpy as np
import pytest

from pocketstep.methods.signal import STANDARD_GRAVITY, Signal, Stretch
from pocketstep.recording import synthetic


@pytest.fixture
def signal_of():
    """Make a signal of three columns, or of one that goes on the y axis."""

    def make(values, rate_hz=100):
        accel = np.asarray(values, float)
        if accel.ndim == 1:
            accel = np.outer(accel, [0, 1, 0])
        signal = Signal([], rate_hz, len(accel) / rate_hz)
        signal.stretches = [Stretch(accel, rate_hz)]
        return signal

    return make


@pytest.fixture(scope="session")
def rough_walk():
    """A synthetic walk with enough noise for near misses at every threshold."""
    accel_g = synthetic.walk(steps=24, rest_s=2)[1]
    return accel_g * STANDARD_GRAVITY + np.random.default_rng(1).normal(0, 0.3, accel_g.shape)
