"""The gate's training, briefly and on synthetic signals. It shows the tool works, not accuracy."""

import numpy as np
import pytest

pytest.importorskip("optax", reason='needs the extra "train"')

from pocketstep.core.replay import Block, Replay
from pocketstep.files.sources import STEPCORE_DIR
from stepcore.weights import WEIGHTS
from tests.signals import counts, walk
from tools.train.__main__ import train, weights_module
from tools.train.takes import Take
from tools.train.validate import assign_folds


def hops(seed):
    wave = np.sin(2 * np.pi * (2 + seed / 10) * np.arange(3000) / 100).clip(0)
    return counts(np.outer(3 * wave, [0, 1, 0]))


def take(group, person, samples, steps=0):
    return Take(f"{person}-{group}", group, person, steps, None, False, samples)


TAKES = [
    *(take("walk", f"p{seed}", walk(60, 95 + 10 * seed, 0, seed), 60) for seed in range(3)),
    *(take("jump", f"p{seed + 2}", hops(seed)) for seed in range(3)),
]


def test_a_gate_trained_in_floats_tells_gait_from_hops_in_the_integer_core():
    weights = train(TAKES, scenes=30, iterations=100, seed=0)

    def steps(samples):
        run = Replay(weights=weights)
        run.feed(Block(0, samples))
        return run.result().steps

    assert 38 <= steps(walk(40, 110, seed=9)) <= 41
    assert steps(hops(1.5)) == 0


def test_each_fold_has_every_group_and_a_person_has_one_fold():
    folds = assign_folds(TAKES, 2)
    assert folds.keys() == {take.person for take in TAKES}
    assert len({(take.group, folds[take.person]) for take in TAKES}) == 4


def test_the_shipped_weights_are_as_the_tool_writes_them():
    assert (STEPCORE_DIR / "weights.py").read_text(encoding="utf-8") == weights_module(WEIGHTS)
