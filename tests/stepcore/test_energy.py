import math
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from pocketstep.core.parameters import load_params
from pocketstep.core.replay import Block, Replay
from stepcore.energy import energy_size, energy_stddev, energy_update
from stepcore.intmath import octaves, root
from stepcore.units import MOVING, STILL, WALKING
from tests import signals

FULL_SCALE = 192 * 1024


def float_stddev(samples):
    """The detector's definition, for each sample from the 80th."""
    return sliding_window_view(((samples / 1024) ** 2).sum(axis=1), 80).std(axis=1)


@given(st.lists(st.sampled_from([0, FULL_SCALE]) | st.integers(0, FULL_SCALE), min_size=80))
def test_variance_is_exact(energies):
    state = array("i", [0] * energy_size())
    for energy in energies * 3:
        variance = energy_update(state, energy)
    window = energies[-80:]
    assert variance == (80 * sum(e * e for e in window) - sum(window) ** 2) >> 16


def test_no_drift_is_left_after_violent_input():
    state = array("i", [0] * energy_size())
    for energy in np.random.default_rng(1).integers(0, FULL_SCALE, 50_000).tolist() + [1024] * 80:
        energy_update(state, energy)
    assert energy_stddev(state) == 0


@pytest.mark.parametrize("samples", [signals.walk(), signals.extremes(0)], ids=["walk", "extremes"])
def test_fixed_point_stddev_matches_numpy(samples):
    ours = Replay().trace(Block(0, samples)).energy_stddev[79:] / 1000
    assert ours == pytest.approx(float_stddev(samples), abs=0.004)


def test_decides_as_numpy_does_on_real_recordings(recordings):
    agreements = {0.1: [], 0.6: []}
    for _, samples in signals.real(recordings, every=3):
        reference = float_stddev(samples)
        for threshold, same in agreements.items():
            state = Replay({"walk_threshold": threshold}).trace(Block(0, samples)).state
            same.append((state[79:] != STILL) == (reference > threshold))
    for same in agreements.values():
        assert np.concatenate(same).mean() >= 0.999


def test_classic_lets_the_threshold_decide_alone():
    samples = signals.counts(np.random.default_rng(2).normal([0, 0, 1], 0.27, (3000, 3)))
    run = Replay(load_params("classic"))
    state = run.trace(Block(0, samples)).state[79:]
    above = float_stddev(samples) > 0.6
    assert 0.1 < above.mean() < 0.9
    assert MOVING not in state
    assert np.mean((state == WALKING) == above) > 0.998
    assert sum(end - start for start, end in run.result().walking) == pytest.approx(
        above.sum() / 100, abs=0.8
    )


def test_a_constant_signal_is_still_even_at_threshold_zero():
    state = Replay({"walk_threshold": 0}).trace(Block(0, signals.counts([[0, 0, 1]] * 200))).state
    assert set(state) == {STILL}


@given(st.integers(0, 2**30 - 1))
def test_root_rounds_down(square):
    assert root(square) == math.isqrt(square)


@given(st.integers(1, 2**30 - 1))
def test_octaves_follow_the_logarithm(value):
    assert 0 <= 32 * math.log2(value) - octaves(value) < 4
