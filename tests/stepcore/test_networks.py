"""The networks' arithmetic and inputs, against NumPy and geometry."""

from array import array

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pocketstep import native
from pocketstep.recording import synthetic
from stepcore.layer import layer
from stepcore.params import preset
from stepcore.pedometer import new_stages
from tests import signals


@pytest.mark.parametrize(("inputs", "units"), [(8, 1), (40, 11)])
def test_a_layer_is_a_matrix_product(inputs, units):
    rng = np.random.default_rng(0)
    values = rng.integers(-4096, 4096, inputs)
    weights, biases = rng.integers(-128, 128, (inputs, units)), rng.integers(-9999, 9999, units)
    stored = b"".join(int(bias + 0x8000).to_bytes(2) for bias in biases)
    for group in range(0, inputs, 8):
        stored += bytes((weights[group : group + 8].T + 128).ravel().tolist())
    state = array("i", [7, *values] + [0] * units)
    assert layer(1, b"x" + stored, state, 1, 1 + inputs, len(state)) == 1 + len(stored)
    assert state[1 + inputs :].tolist() == (values @ weights + 64 * biases + 32).tolist()


def finder_inputs(samples):
    rows = np.zeros((len(samples), 18), np.int32)
    arguments = (*new_stages()[:4], array("i", preset()), samples.ravel().data, len(samples))
    return rows[: native.fastest().module.describe(*arguments, rows.ravel().data, 18), 2:]


def test_the_finders_inputs_do_not_depend_on_how_the_sensor_lies():
    accel_g = synthetic.walk(20, rest_s=0)[1]
    turned = Rotation.random(random_state=1).apply(accel_g)
    upright, other = (finder_inputs(signals.counts(one))[25:] for one in (accel_g, turned))
    assert np.abs(upright).mean() > 100
    assert np.abs(np.abs(upright) - np.abs(other)).mean() < 6  # forward may be backward


def test_the_finder_rests_while_the_wearer_does():
    ticks = len(finder_inputs(signals.walk(10, 120, rest_s=60)))
    assert 5 * 12.5 < ticks < 7.5 * 12.5
