import json

import numpy as np
import pytest

from pocketstep.methods.choice import choose
from pocketstep.recording import Info, Recording, synthetic
from pocketstep.study import conditions
from pocketstep.study.evaluate import evaluate
from pocketstep.study.manifest import read_manifest
from pocketstep.study.sensitivity import Questions, sensitivity

WALK = Recording(*synthetic.walk(steps=20), Info(rate_hz=100))


def errors(curve):
    return {point.label: point.groups["walk"].error_percent for point in curve.points}


@pytest.fixture(scope="module")
def ann(manifest_path):
    return read_manifest(manifest_path, ["person=ann"])


def test_orientations_are_true_rotations_and_all_differ():
    matrices = [
        np.linalg.lstsq(WALK.accel_g, condition.change(WALK).accel_g, rcond=None)[0]
        for condition in conditions.orientations(3, seed=0)
    ]
    for matrix in matrices:
        assert matrix @ matrix.T == pytest.approx(np.eye(3), abs=1e-9)
        assert np.linalg.det(matrix) == pytest.approx(1)
    assert len({round(matrix[0, 0] + 2 * matrix[1, 1], 6) for matrix in matrices}) == 6


def test_random_rotations_follow_the_seed():
    a, b, c = (conditions.orientations(1, seed)[-1].change(WALK).accel_g for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.allclose(a, c)


def test_thinning_keeps_slow_motion_filters_fast_motion_and_keeps_gaps():
    time_s = np.r_[0:1000, 2000:3000] / 100
    slow, fast = np.sin(2 * np.pi * 2 * time_s), np.sin(2 * np.pi * 11 * time_s)
    recording = Recording(time_s, np.c_[slow, fast, 1 + 0 * slow], Info(rate_hz=100, exact=True))
    thinned = conditions.thin(recording, 12.5)
    assert np.median(np.diff(thinned.time_s)) == pytest.approx(0.08)
    inner = slice(20, 100)
    assert thinned.accel_g[inner, 0] == pytest.approx(
        np.sin(4 * np.pi * thinned.time_s[inner]), abs=0.02
    )
    assert np.abs(thinned.accel_g[inner, 1]).max() < 0.02
    assert [block.start for block in thinned.blocks() if block.restart and block.start] == [2000]
    assert conditions.thin(thinned, 25) is thinned


def test_rate_error_and_offset_have_the_stated_size():
    ratios = [c.change(WALK).duration_s / WALK.duration_s for c in conditions.rate_errors()]
    assert ratios == pytest.approx([0.95, 1.05])
    for condition in conditions.offsets():
        assert np.abs(condition.change(WALK).accel_g - WALK.accel_g).max() == pytest.approx(0.09)


def test_turning_upsets_a_one_axis_method_and_not_one_on_the_magnitude(ann):
    choices = choose(["axis-threshold", "bandpass"], None, ["axis-threshold.threshold=6"])
    axis, magnitude = sensitivity(ann, choices, Questions(("orientation",))).curves
    assert (axis.reference.method, abs(axis.largest_shifts()["walk"]) > 10) == (
        "axis-threshold",
        True,
    )
    assert magnitude.largest_shifts() == {"walk": 0}


def test_labelled_spans_follow_a_clock_that_is_off(ann):
    (curve,) = sensitivity(ann, questions=Questions(("rate-error",))).curves
    true_s = [point.files[0].walk.true_s for point in curve.points]
    assert true_s == pytest.approx([0.95 * 15, 1.05 * 15])
    assert [point.groups["walk"].f1 > 0.9 for point in curve.points] == [True, True]


def test_each_point_of_a_sweep_equals_evaluate_with_that_value(ann):
    choices = choose(["bandpass", "zscore"], None, ["influence=0.3"])
    result = sensitivity(ann, choices, Questions(parameters=("threshold=5,1.5",)))
    assert [list(errors(curve)) for curve in result.curves] == [["1.5", "5"]] * 2
    for curve, choice in zip(result.curves, choices, strict=True):
        for point in curve.points:
            params = choice.params | {"threshold": point.value}
            assert point.files == evaluate(ann, params, choice.method.name).files


def test_by_default_every_question_is_answered(run, manifest_path):
    code, out, _ = run(
        "sensitivity", manifest_path, "--where=person=bo", "--method=core,zscore", "--json"
    )
    lines = [json.loads(line) for line in out.splitlines()]
    assert code == 0
    assert {line.get("parameter") or line["study"] for line in lines} == {
        *("placement", "orientation", "rate", "rate-error", "offset"),
        *("walk_threshold", "lag", "influence", "median"),
    }
    rate = next(line for line in lines if line["study"] == "rate")
    assert [point["value"] for point in rate["points"]] == [100, 50, 25, 12.5]
    alone = next(line for line in lines if line["params"].get("energy_only"))
    lowest, *_, highest = (point["groups"]["walk"] for point in alone["points"])
    assert lowest["recall"] > highest["recall"]
    assert lowest["precision"] < 0.9  # at a threshold of 0, standing passes for walking


def test_tables_show_precision_and_recall_along_the_walk_threshold(run, manifest_path):
    _, out, _ = run(
        "sensitivity", manifest_path, "--param", "walk_threshold=0.1,0.6", "--study", "offset"
    )
    for text in ("walk precision", "walk recall", "energy alone", "Sensor offset of 90 mg"):
        assert text in out
    assert "Orientation" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--study", "weather"), "no study 'weather'"),
        (("--param", "lag"), "no parameter 'lag'"),
        (("--param", "zscore.lag"), "Add --method zscore"),
        (("--param", "walk_threshold=0.1,x"), "does not list numbers"),
        (("--param", "walk_threshold=nan"), "cannot be nan"),
        (("--param", "walk_threshold=7"), "cannot be 7"),
        (("--study", "parameter", "--method", "peaks"), "--param"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(run, manifest_path, arguments, message):
    code, _, err = run("sensitivity", manifest_path, *arguments)
    assert (code, message in err) == (1, True)


def test_energy_alone_scores_on_real_walks_as_its_floating_point_definition_does(recordings):
    people = [f"b{number}" for number in (2, 4, 5, 7, 9, 10, 12, 14, 15, 17, 20, 27)]
    manifest = read_manifest(recordings, ["group=pocket"]).where("person", *people)
    questions = Questions(parameters=("walk_threshold=0.1,0.3,0.6",))
    (curve,) = sensitivity(manifest, choose(params=["classic"]), questions, jobs=1).curves
    found = [(p.groups["pocket"].precision, p.groups["pocket"].recall) for p in curve.points]
    assert np.array(found) == pytest.approx(
        np.array([(0.72, 0.99), (0.83, 0.95), (0.94, 0.80)]), abs=0.01
    )
