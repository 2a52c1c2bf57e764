import os
import shutil

import numpy as np
import pytest

from pocketstep import native
from pocketstep.core.replay import REASONS, Block, Replay, replay
from pocketstep.errors import PocketstepError
from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.native.translate import digest, kernel_paths
from stepcore.units import OUTCOMES
from tests import signals


def test_compiled_core_equals_the_interpreted_one():
    if not native.fastest().compiled:
        assert not os.environ.get("CI"), native.fastest().why_interpreted
        pytest.skip(f"the core is not compiled: {native.fastest().why_interpreted}")
    block = Block(0, np.concatenate([signals.walk(), signals.extremes(5)]))
    fast, slow = (Replay(explain=True, engine=e) for e in (native.fastest(), native.INTERPRETED))
    np.testing.assert_array_equal(fast.trace(block), slow.trace(block))
    np.testing.assert_array_equal(fast.result().step_times_s, slow.result().step_times_s)
    assert fast.result().refused == slow.result().refused != []


def test_a_build_from_other_source_is_not_used(tmp_path, monkeypatch):
    changed = shutil.copytree(STEPCORE_DIR, tmp_path / "stepcore")
    (changed / "gate.py").write_text("changed = True")
    assert digest(kernel_paths(changed)) != digest(kernel_paths(STEPCORE_DIR))
    monkeypatch.setattr(native, "STEPCORE_DIR", changed)
    assert not native.fastest.__wrapped__().compiled


def test_the_fallback_says_so_and_counts_the_same(cli, tmp_path):
    path = tmp_path / "walk.csv"
    samples = signals.walk(20) / 1024
    table = np.column_stack([np.arange(len(samples)) / 100, samples])
    np.savetxt(path, table, "%.4f", ",", header="time_s,x_g,y_g,z_g", comments="")
    slow = cli("count", path, "--json", env={**os.environ, "POCKETSTEP_INTERPRET": "1"})
    assert "runs interpreted" in slow.stderr
    assert slow.stdout == cli("count", path, "--json").stdout != ""


def test_pending_steps_do_not_cross_a_gap():
    samples = signals.walk(6, 120, rest_s=1)
    assert replay([Block(0, samples[:260]), Block(260, samples[260:])]).steps >= 5
    assert replay([Block(0, samples[:260]), Block(300, samples[260:])]).steps == 0


def test_each_bout_spans_its_walk():
    count = replay([Block(0, np.concatenate([signals.walk(20, 120), signals.walk(10, 120)]))])
    assert np.ravel(count.walking) == pytest.approx([3, 13, 19, 24], abs=0.4)


def test_refused_peaks_have_a_reason():
    refused = replay([Block(0, signals.walk(3))], explain=True).refused
    assert len(refused) >= 3
    assert {reason for _, reason in refused} <= set(REASONS) == set(OUTCOMES[1:])


def test_peaks_still_pending_at_the_end_are_refused_with_their_times():
    whole = replay([Block(0, signals.walk(3))], explain=True).refused
    cut = replay([Block(0, signals.walk(3)[:520])], explain=True).refused
    assert cut == whole != []


def test_no_samples_are_no_steps():
    count = replay([Block(0, np.zeros((0, 3), np.int32))])
    assert (count.steps, count.walking, count.duration_s) == (0, [], 0)


@pytest.mark.parametrize("samples", [[[0, 0, 9000]], [[0.0, 0.0, 1.0]], [[0, 0]], [1, 2, 3]])
def test_samples_that_the_core_cannot_take_are_refused(samples):
    with pytest.raises(PocketstepError, match="three integers"):
        replay([Block(0, np.array(samples))])
