from array import array

import numpy as np
import pytest

from stepcore import resample as kernel

DATASHEET = [0, 0, 0, 4096, 4096, 4096]


def resampled(raw, rate_mhz, calibration=DATASHEET, block=12):
    state = array("i", [0] * kernel.resample_size())
    kernel.resample_calibrate(state, array("i", calibration))
    kernel.resample_rate(state, rate_mhz)
    made = []
    for at in range(0, len(raw), block):
        piece = raw[at : at + block]
        out = array("i", [0] * 3 * (len(piece) * 100_000 // rate_mhz + 1))
        count = kernel.resample(state, array("i", piece.ravel().tolist()), len(piece), out)
        made += out[: 3 * count]
    return np.reshape(made, (-1, 3))


@pytest.mark.parametrize("rate_mhz", [50_000, 95_000, 100_000, 104_170, 113_300, 400_000])
def test_matches_numpy_interpolation_without_drift(rate_mhz):
    raw = np.random.default_rng(0).integers(-30000, 30000, (3000, 3))
    calibration = [369, -369, 100, 4219, 3973, 4098]
    found = resampled(raw, rate_mhz, calibration)

    time_s = np.arange(len(raw)) * 1000 / rate_mhz
    wanted_s = np.arange((len(raw) - 1) * 100_000 // rate_mhz + 1) / 100
    exact = (raw - calibration[:3]) / calibration[3:] * 1024
    expected = np.stack([np.interp(wanted_s, time_s, axis) for axis in exact.T], axis=1)
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() < 2.5


def test_result_does_not_depend_on_the_blocks():
    raw = np.random.default_rng(1).integers(-9000, 9000, (500, 3))
    assert np.array_equal(resampled(raw, 116_300, block=1), resampled(raw, 116_300, block=37))


def test_output_stays_within_8_g_with_the_steepest_calibration():
    raw = np.tile([[32767] * 3, [-32768] * 3], (200, 1))
    found = resampled(raw, 99_999, [-4096, 4096, 0, 2048, 2048, 2048])
    assert np.abs(found).max() == 8192
