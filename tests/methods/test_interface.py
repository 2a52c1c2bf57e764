"""What holds for every method."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import find_peaks

from pocketstep.core.replay import Block
from pocketstep.errors import PocketstepError
from pocketstep.methods import NAMES, get_method
from pocketstep.methods.signal import Signal
from pocketstep.recording import Recording, synthetic

METHODS = [get_method(name) for name in NAMES]
each_method = pytest.mark.parametrize("method", METHODS, ids=NAMES)


@pytest.fixture(scope="module")
def walk():
    return Signal.of(Recording(*synthetic.walk(steps=20, rest_s=1)))


@each_method
def test_explaining_finds_the_same_steps_and_names_its_stages(method, walk):
    found, stages = method.explain(walk)
    assert found.step_times_s.tolist() == method.count(walk).step_times_s.tolist() != []
    assert len(stages) >= 2
    for name, stage in stages.items():
        assert (stage.name, len(stage.time_s)) == (name, len(stage.values))
        assert stage.time_s[-1] == pytest.approx(walk.duration_s, abs=0.25)


def test_the_cores_steps_lie_on_the_peaks_of_its_signal(walk):
    found, stages = get_method("core").explain(walk)
    signal = stages["signal"]
    peaks_s = signal.time_s[find_peaks(signal.values)[0]]
    assert np.abs(found.step_times_s[:, None] - peaks_s).min(axis=1).max() <= 0.061


@each_method
def test_a_gap_starts_the_method_anew(method, walk):
    once = method.count(walk)
    again = [block._replace(start=block.start + 10_000) for block in walk.blocks]
    twice, stages = method.explain(Signal(walk.blocks + again))
    assert twice.step_times_s == pytest.approx(np.r_[once.step_times_s, once.step_times_s + 100])
    assert len(twice.walking) == 2 * len(once.walking)
    for stage in stages.values():
        assert np.isnan(stage.values[np.searchsorted(stage.time_s, 100) - 1])


@each_method
@pytest.mark.parametrize("sample", [(0, 0, 0), (100, -333, 963)])
@pytest.mark.parametrize("length", [0, 1, 3, 20, 500])
@pytest.mark.filterwarnings("error")
def test_short_flat_or_dead_input_has_no_steps(method, sample, length):
    signal = Signal([Block(0, np.tile(np.int32(sample), (length, 1)))])
    assert method.explain(signal).found.steps == method.count(signal).steps == 0


@pytest.mark.parametrize("method", METHODS[1:], ids=NAMES[1:])
@pytest.mark.parametrize("rate_hz", [12.5, 100])
@pytest.mark.filterwarnings("error")
def test_the_ends_of_every_range_can_be_run(method, rate_hz, walk):
    signal = Signal(walk.blocks, rate_hz)
    searched = [one for one in method.parameters if one.search]
    rng = np.random.default_rng(0)
    trials = [{one.name: rng.choice(one.search) for one in searched} for _ in range(20)]
    for one in method.parameters:
        if one.name not in (method.ordered or ()):
            trials += [{one.name: one.low}, {one.name: one.high}]
    for params in trials:
        times_s = method.count(signal, params).step_times_s
        assert np.all(np.diff(np.r_[-1e-9, times_s, signal.duration_s]) > 0), params


@each_method
def test_a_search_can_reach_the_default(method):
    for one in method.parameters:
        low, high = one.search or (one.low, one.high)
        assert one.low <= low <= one.default <= high <= one.high, one.name


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("zscore", {"lagg": 5}, "Did you mean lag?"),
        ("zscore", {"lag": 2.5}, "a whole number from 2"),
        ("zscore", {"influence": 1.5}, "a number from 0 to 1"),
        ("zscore", {"influence": float("nan")}, "cannot be nan"),
        ("bandpass", {"low_hz": 4}, "not below high_hz"),
        ("core", {"walk_threshold": 2}, "from 0 to 1"),
        ("z-score", {}, "Did you mean zscore?"),
    ],
)
def test_a_bad_name_or_value_is_refused_with_its_fix(name, params, message, walk):
    with pytest.raises(PocketstepError, match=re.escape(message)):
        get_method(name).count(walk, params)


def test_the_manual_gives_every_classic_default():
    manual = (Path(__file__).parents[2] / "docs/reference/methods.md").read_text(encoding="utf-8")
    for name in NAMES[1:]:
        part = manual.split(f"### `{name}`")[1].split("\n#")[0]
        for one in get_method(name).parameters:
            stated = f"`{one.name}` {one.default:g} {one.unit}".removesuffix("flag").strip()
            assert stated + (" ({:g}–{:g})".format(*one.search) if one.search else "") in part
