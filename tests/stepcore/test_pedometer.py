from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pocketstep.core.replay import Block, Replay, replay
from pocketstep.recording import synthetic
from stepcore.pedometer import MAX_BLOCK, Pedometer
from stepcore.units import MOVING, STILL, WALKING
from tests import signals


def count(samples, **params):
    return replay([Block(0, samples)], params)


def feed(pedometer, samples, sizes):
    """Feed blocks of these sizes in turn; return the samples at which steps fell."""
    steps, at = [], 0
    while at < len(samples):
        for size in sizes:
            block = samples[at : at + size]
            credited = pedometer.feed(array("i", block.ravel().tolist()), len(block))
            steps += [at + pedometer.step_offset(index) for index in range(credited)]
            at += len(block)
    return steps


@pytest.mark.parametrize("cadence", [80, 95, 110, 125, 140])
def test_ten_steps_between_rests_count_nine_to_eleven(cadence):
    assert 9 <= count(signals.walk(10, cadence)).steps <= 11


def test_ten_real_steps_between_rests_count_nine_to_eleven(recordings):
    found = []
    for row, samples in signals.real(recordings, "pocket-walk"):
        ten_steps = samples[1000 : 1000 + 10 * len(samples) // int(row["steps"])]
        posture = ten_steps.mean(axis=0)
        rest = signals.counts([posture / np.linalg.norm(posture)] * 300)
        found.append(count(np.concatenate([rest, ten_steps, rest])).steps)
    assert min(found) >= 9
    assert max(found) <= 11


@pytest.mark.parametrize("seed", range(2))
def test_every_pace_from_40_to_200_counts_within_three_of_sixty(seed):
    found = {pace: count(signals.walk(60, pace, seed=seed)).steps for pace in range(40, 201)}
    assert {pace: steps for pace, steps in found.items() if abs(steps - 60) > 3} == {}


def test_a_walk_is_counted_soon_after_a_long_refusal():
    alone = count(signals.walk(30, rest_s=0)).steps
    after = count(np.concatenate([signals.hops(60), signals.walk(30, rest_s=0)])).steps
    assert alone - 4 <= after <= alone + 2


def test_there_is_no_cadence_while_still():
    samples = signals.walk(20)
    trace = Replay().trace(Block(0, samples))
    assert trace.cadence.any()
    assert not trace.cadence[trace.state == STILL].any()
    pedometer = Pedometer()
    feed(pedometer, samples[: np.flatnonzero(trace.state)[-1] + 2], [50])
    assert (pedometer.state(), pedometer.cadence()) == (STILL, 0)


def test_three_steps_are_not_yet_a_walk():
    assert count(signals.walk(3)).steps == 0


def test_state_goes_from_still_through_moving_to_walking_and_back():
    state = Replay().trace(Block(0, signals.walk(20))).state
    assert state[np.r_[True, np.diff(state) != 0]].tolist() == [STILL, MOVING, WALKING, STILL]


def test_walking_shows_within_four_seconds_and_later_steps_within_one():
    run = Replay()
    trace = run.trace(Block(0, signals.walk(40, rest_s=3)))
    step_times_s = run.result().step_times_s
    confirmed = np.argmax(trace.state == WALKING)
    shown = np.searchsorted(trace.steps, np.arange(len(step_times_s)) + 1)
    assert 3 < confirmed / 100 < 3 + 4
    assert (shown / 100 - step_times_s)[shown > confirmed].max() < 1


def test_pending_steps_are_credited_with_their_own_times():
    heel_strikes_s = 3 + (np.arange(12) + 0.5) * 0.5
    assert count(signals.walk(12, 120)).step_times_s == pytest.approx(heel_strikes_s, abs=0.15)


@pytest.mark.parametrize("cadence", [90, 130])
def test_cadence_follows_the_walk_and_ends_with_it(cadence):
    shown = Replay().trace(Block(0, signals.walk(40, cadence))).cadence
    assert np.median(shown[shown > 0]) == pytest.approx(cadence, rel=0.02)
    assert shown[-1] == 0


@pytest.mark.parametrize("seed", range(5))
def test_any_orientation_counts_the_same(seed):
    turned = Rotation.random(random_state=seed).apply(synthetic.walk(50)[1])
    assert count(signals.counts(turned)).steps == count(signals.walk(50)).steps


def test_jumping_on_the_spot_is_not_walking():
    assert count(signals.hops(30)).steps == 0


@pytest.mark.parametrize("level_g", [0.02, 0.1, 0.3])
def test_vibration_is_not_walking(level_g):
    accel_g = np.random.default_rng(3).normal([0, 0, 1], level_g, (60_000, 3))
    assert count(signals.counts(accel_g)).steps == 0


@given(st.lists(st.integers(1, MAX_BLOCK), min_size=1, max_size=5))
def test_blocks_of_any_size_give_the_replays_steps(sizes):
    samples = np.concatenate([signals.walk(8, rest_s=1.2), signals.walk(6, rest_s=0.6)])
    expected = np.rint(count(samples).step_times_s * 100).tolist()
    assert expected
    assert feed(Pedometer(), samples, sizes) == expected


def test_step_times_survive_the_wrap_of_the_rhythm_clock():
    times_s = count(signals.walk(1400)).step_times_s
    assert times_s[-1] > 65_536 / 100
    assert np.diff(times_s) == pytest.approx(60 / 110, abs=0.2)


def test_restart_keeps_the_total_and_forgets_the_rest():
    samples = signals.walk(20)
    used, fresh = Pedometer(), Pedometer()
    before = len(feed(used, samples[:900], [50]))
    used.restart()
    assert (used.steps, used.state()) == (before, STILL)
    assert feed(used, samples[900:], [50]) == feed(fresh, samples[900:], [50])
    assert used.steps == before + fresh.steps > before > 0


def test_an_overlong_block_is_refused():
    with pytest.raises(ValueError, match="too many"):
        Pedometer().feed(array("i", [0] * 300), MAX_BLOCK + 1)


@pytest.mark.parametrize(
    "change",
    [{"walk_threshold": 1}, {"peak_floor": 0.5}, {"confirm_steps": 12}, {"shortest_step": 0.5}],
    ids=str,
)
def test_each_threshold_can_refuse_a_walk(change):
    samples = signals.counts((synthetic.walk(10, 128)[1] + [0, 1, 0]) / 2)
    assert count(samples, **change).steps <= 6 < count(samples).steps
