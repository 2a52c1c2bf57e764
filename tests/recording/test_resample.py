"""The way to 100 Hz integers, and gravity put back."""

import csv
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

from pocketstep.readers import read
from pocketstep.recording import Recording
from pocketstep.recording.gravity import with_gravity
from pocketstep.recording.resample import resampled_blocks
from tests.readers.shapes import signal, steps

# The test waves have no gravity in them, on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:.*no gravity")


def wave(time_s, hertz):
    return np.outer(np.sin(2 * np.pi * hertz * time_s), [1, 0, 0])


def at_100_hz(time_s, accel_g):
    return np.concatenate([block.samples for block in Recording(time_s, accel_g).blocks()]) / 1024


def restored(time_s, linear_g):
    return np.concatenate([accel_g for _, accel_g in with_gravity([(time_s, linear_g)])])


@pytest.mark.parametrize(
    ("rate_hz", "error_g"), [(12.5, 0.03), (15, 0.02), (50, 0.001), (104, 0.003), (833, 0.003)]
)
def test_a_step_wave_keeps_its_size_and_phase(rate_hz, error_g):
    time_s = np.arange(0, 130, 1 / rate_hz)  # longer than one window
    result = at_100_hz(time_s, wave(time_s, 2))
    expected = wave(np.arange(len(result)) / 100, 2)
    assert len(result) == int(time_s[-1] * 100 + 1e-6) + 1
    assert np.abs(result - expected)[20:-20].max() < error_g


@pytest.mark.parametrize(("rate_hz", "hum_hz"), [(200, 98), (400, 102), (1000, 398), (500, 198)])
def test_vibration_does_not_fold_into_the_band_of_steps(rate_hz, hum_hz):
    time_s = np.arange(0, 5, 1 / rate_hz)
    assert np.abs(at_100_hz(time_s, wave(time_s, hum_hz))[20:-20]).max() < 0.01


def test_samples_on_the_grid_pass_unchanged_but_for_clipping():
    accel_g = np.array([[0.001, -9, 20], [1, 2, 3], [0.25, -0.5, 8]])
    block = next(Recording(np.array([7, 7.01, 7.02]), accel_g).blocks())
    assert block.samples.tolist() == [[1, -8192, 8192], [1024, 2048, 3072], [256, -512, 8192]]


@pytest.mark.parametrize("every", [2, 4, 7, 8])
def test_a_slow_recording_counts_like_a_fast_one(every):
    time_s, accel_g = signal(steps=60)
    smooth = sosfiltfilt(butter(4, 45 / every, fs=100, output="sos"), accel_g, axis=0)
    assert steps(Recording(time_s[::every], smooth[::every])) == pytest.approx(60, abs=3)


@settings(max_examples=12)
@given(rate_hz=st.sampled_from([12.5, 100, 200]), seed=st.integers(0, 99))
def test_blocks_do_not_depend_on_the_size_of_pieces(rate_hz, seed):
    rng = np.random.default_rng(seed)
    steps_s = rng.uniform(0.5, 1.5, int(320 * rate_hz)) / rate_hz
    steps_s[rng.integers(0, len(steps_s), 4)] = [0.4, 3, 130, 700]
    time_s, accel_g = np.cumsum([0, *steps_s[1:]]), rng.normal(size=(len(steps_s), 3))
    cuts = np.unique(rng.integers(1, len(time_s), 50))
    pieces = zip(np.split(time_s, cuts), np.split(accel_g, cuts), strict=True)

    whole = list(resampled_blocks(with_gravity([(time_s, accel_g)])))
    for a, b in zip(whole, resampled_blocks(with_gravity(pieces)), strict=True):
        assert (a.start, a.restart) == (b.start, b.restart)
        np.testing.assert_array_equal(a.samples, b.samples)
    for before, block in pairwise(whole):
        assert block.restart == (block.start != before.start + len(before.samples))


@pytest.mark.parametrize("seed", range(4))
def test_up_is_found_in_any_orientation(seed):
    time_s, accel_g = signal(steps=40)
    turn = Rotation.random(random_state=seed)
    linear_g = turn.apply(accel_g - accel_g.mean(axis=0))
    up = (restored(time_s, linear_g) - linear_g)[500:-500]
    assert np.min(up @ turn.apply([0, 1, 0])) > np.cos(np.radians(40))


def test_rest_without_gravity_becomes_rest_with_it():
    time_s = np.arange(3000) / 100
    for noise_g in (0, 0.003):
        accel_g = restored(time_s, np.random.default_rng(0).normal(0, noise_g, (3000, 3)))
        np.testing.assert_allclose(np.linalg.norm(accel_g, axis=1), 1, atol=0.02)


def test_real_pocket_walks_count_within_8_percent_without_their_gravity(recordings):
    with (recordings / "manifest.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["group"] == "pocket"]
    errors = []
    for row in rows:
        recording = read(recordings / row["file"])
        slow = sosfiltfilt(butter(2, 0.3, fs=100, output="sos"), recording.accel_g, axis=0)
        accel_g = restored(recording.time_s, recording.accel_g - slow)
        errors.append(abs(steps(Recording(recording.time_s, accel_g)) / int(row["steps"]) - 1))
    assert np.mean(errors) < 0.08
