"""Training, briefly and on synthetic signals. It shows that the tool works, not accuracy."""

from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("optax", reason='needs the extra "train"')

from pocketstep.core.replay import Block, Replay
from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.recording import synthetic
from pocketstep.study.manifest import Entry
from stepcore.weights import WEIGHTS
from tests.signals import hops, walk
from tools.train.__main__ import Effort, train, weights_module
from tools.train.takes import make_take
from tools.train.validate import assign_folds


def take(source, group, person, samples, steps=0, times_s=None):
    labels = {"group": group, "person": person}
    entry = Entry(f"{source}/{person}", Path(), steps, None, labels, times_s)
    return make_take(entry, samples)


TAKES = [
    *(take(f"w{n}", "walk", f"p{n}", walk(60, 95 + 10 * n, 0, n), 60) for n in range(3)),
    *(take(f"j{n // 2}", "jump", f"p{n + 2}", hops(30, 2 + n / 10)) for n in range(4)),
]


def test_networks_trained_in_floats_tell_gait_from_hops_in_the_integer_core():
    weights = train(TAKES, Effort(scenes=30, iterations=300))

    def steps(samples):
        run = Replay(weights=weights)
        run.feed(Block(0, samples))
        return run.result().steps

    assert 38 <= steps(walk(40, 110, seed=9)) <= 42
    assert steps(hops(30, 2.15)) == 0


@pytest.mark.parametrize("late_s", [None, 0, 0.15])
def test_labels_are_whole_at_each_step_however_its_source_timed_it(late_s):
    true_s = synthetic.step_times(40, 100)
    given = None if late_s is None else tuple(true_s + late_s)
    phase = take("s", "walk", "p", walk(40, 100), 40, given).labels.phase
    assert np.flatnonzero(np.diff(np.floor(phase)) == 1)[-30:-5] / 100 == pytest.approx(
        true_s[-30:-5], abs=0.07
    )


def test_each_fold_has_every_group_and_a_person_has_one_fold():
    folds = assign_folds(TAKES, 2, "person")
    assert folds.keys() == {take.person for take in TAKES}
    assert len({(take.group, folds[take.person]) for take in TAKES}) == 4


def test_a_source_is_left_out_whole_with_any_that_shares_a_person():
    folds = assign_folds(TAKES, 3, "source")
    assert folds["p2"] == folds["p3"] != folds["p4"] == folds["p5"]


def test_the_shipped_weights_are_as_the_tool_writes_them():
    assert (STEPCORE_DIR / "weights.py").read_text(encoding="utf-8") == weights_module(WEIGHTS)
