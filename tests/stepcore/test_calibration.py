from array import array
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stepcore.calibration import figures, flat, gather, new_window, self_calibration, trusted, valid
from stepcore.calibration_six import pose_of, six_pose


def resting(mean_g, noise_g=0.003):
    counts = np.random.default_rng(0).normal(mean_g, noise_g, (256, 3)) * 4096
    return np.clip(counts.round(), -32768, 32767).astype(int)


def window_of(raw):
    window = new_window()
    for at in range(0, len(raw), 11):
        gather(window, array("i", raw[at : at + 11].ravel().tolist()), len(raw[at : at + 11]))
    return window


def test_figures_match_the_floating_point_definition():
    raw = resting((0.07, 0.02, 1.04), (0.01, 0.03, 0.002))
    mean, stddev = raw.mean(axis=0), raw.std(axis=0)
    zero_g = mean[:2].mean()
    found = figures(window_of(raw))
    assert found["verdict"] == "ok"
    assert found["mean"] == pytest.approx(mean, abs=0.5)
    assert found["stddev"] == pytest.approx(stddev, abs=1.5)
    assert found["motion"] == pytest.approx(1000 * stddev.max() / (mean[2] - zero_g), abs=1.5)
    assert found["tilt"] == pytest.approx(1000 * (mean[0] - mean[1]) / (mean[2] - zero_g), abs=1.5)
    assert flat(window_of(raw)) == pytest.approx([zero_g] * 3 + [mean[2] - zero_g] * 3, abs=1.5)


@pytest.mark.parametrize(
    ("mean_g", "noise_g", "verdict"),
    [
        ((0, 0, 1), 0.04, "ok"),
        ((0, 0, 1), 0.06, "moving"),
        ((0, 0, 1), 9, "moving"),
        ((0.09, 0, 1), 0.003, "ok"),
        ((0.11, 0, 1), 0.003, "tilted"),
        ((0.3, 0.3, 0.9), 0.003, "scale"),
        ((0, 0, 2), 0.003, "scale"),
        ((1, 0, 0), 0.003, "edge"),
        ((0.7, -0.7, 0), 0.003, "edge"),
        ((0, 0, -1), 0.003, "face_down"),
        ((0, 0, 0), 0.003, "dead"),
        ((0, 0, 0), 0, "dead"),
        ((0, 0, 1), 0, "dead"),
    ],
)
def test_each_way_of_lying_wrong_has_its_verdict(mean_g, noise_g, verdict):
    assert figures(window_of(resting(mean_g, noise_g)))["verdict"] == verdict


def test_a_window_that_never_filled_is_a_dead_sensor():
    assert figures(new_window())["verdict"] == "dead"
    assert figures(window_of(resting((0, 0, 1))[:100]))["verdict"] == "dead"


def test_a_collapsed_range_is_no_valid_calibration():
    assert not valid(flat(window_of(resting((0.577, 0.577, 0.577)))))
    assert valid(flat(window_of(resting((0, 0, 1)))))


def test_a_board_does_not_calibrate_itself_at_a_slant_that_the_checks_miss():
    slanted = window_of(resting((0.14, 0.14, 0.98)))
    assert figures(slanted)["verdict"] == "ok"
    assert not trusted(slanted)
    assert trusted(window_of(resting((0.09, 0.09, 1.09))))


@pytest.mark.parametrize("offset_g", list(product((-0.09, 0.09), repeat=3)), ids=str)
def test_a_level_sensor_with_its_datasheets_offsets_calibrates_itself(offset_g):
    raw = resting(np.add((0, 0, 1.02), offset_g))
    calibration = self_calibration(window_of(raw), 90)
    assert valid(calibration)
    read_g = (raw.mean(axis=0) - calibration[:3]) / calibration[3:]
    assert read_g == pytest.approx((0, 0, 1), abs=0.002)


@pytest.mark.parametrize(
    ("mean_g", "noise_g", "offset_mg"),
    [((0.09, -0.09, 1), 0.003, 20), ((0.2, 0, 0.98), 0.003, 90), ((0.09, -0.09, 1), 0.06, 90)],
)
def test_a_slant_or_a_motion_is_not_taken_for_offsets(mean_g, noise_g, offset_mg):
    assert self_calibration(window_of(resting(mean_g, noise_g)), offset_mg) is None


@pytest.mark.parametrize("seed", range(20))
def test_six_careless_poses_read_within_one_percent(seed):
    random = np.random.default_rng(seed)
    offset, gain = random.choice([-0.09, 0.09], 3), random.choice([0.97, 1.03], 3)
    slants = Rotation.from_rotvec(random.uniform(-0.12, 0.12, (6, 3)))
    poses = slants.apply(random.permutation(np.vstack([np.eye(3), -np.eye(3)])))
    calibration = six_pose(((poses * gain + offset) * 4096).round().astype(int).tolist())

    anywhere = Rotation.random(200, random).apply([0, 0, 1])
    read_g = ((anywhere * gain + offset) * 4096 - calibration[:3]) / calibration[3:]
    assert np.linalg.norm(read_g, axis=1) == pytest.approx(1, abs=0.002)


def test_six_poses_must_all_be_different_and_upright():
    assert pose_of([2900, 0, 2900]) == pose_of([0, 0, 0]) == -1
    with pytest.raises(ValueError, match="each pose"):
        six_pose([[4096, 0, 0]] * 6)
