"""Stamps that are uneven, repeated or backward, and gaps."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pocketstep.core.replay import replay
from pocketstep.readers import samples
from pocketstep.recording import Recording
from tests.readers.shapes import ACCEL_G, TIME_S, assert_is_the_walk, plain, signal, steps


def test_rows_logged_twice_are_read_once(load):
    assert_is_the_walk(load(plain(np.repeat(TIME_S, 2), np.repeat(ACCEL_G, 2, axis=0))))


@pytest.mark.parametrize("batch", [4, 25, 100])
def test_samples_that_share_a_stamp_are_spread_to_the_next(load, batch):
    assert_is_the_walk(load(plain(np.arange(len(TIME_S)) // batch * batch / 100)))


def test_a_clock_of_whole_seconds_may_start_within_one(load):
    assert_is_the_walk(load(plain(np.floor(TIME_S + 0.7001))))


def test_stamps_of_arrival_in_bursts_are_evened_out(load):
    numbers = np.arange(len(TIME_S))
    assert_is_the_walk(load(plain(numbers // 50 / 2 + numbers % 50 * 1e-4)))


@pytest.mark.parametrize("disorder", ["late rows", "newest first", "shuffled"])
def test_rows_out_of_order_are_sorted(load, disorder):
    order = np.arange(len(TIME_S))
    if disorder == "late rows":
        order[200:260] = np.roll(order[200:260], 20)
    elif disorder == "newest first":
        order = order[::-1]
    else:
        np.random.default_rng(0).shuffle(order)
    recording = load(plain(TIME_S[order], ACCEL_G[order]))
    assert_is_the_walk(recording)
    assert "sorted" in recording.info.warnings()[0]


def test_a_clock_that_is_reset_restarts_the_core_and_loses_no_row(load):
    recording = load(plain(np.where(TIME_S < 6, TIME_S + 50, TIME_S - 6)))
    assert_is_the_walk(recording)
    assert [(block.start, block.restart) for block in recording.blocks()] == [(0, 0), (600, 1)]
    assert "jumps back once" in recording.info.warnings()[0]


@pytest.mark.parametrize("stray_s", [-40, 1e9])
def test_one_garbled_stamp_is_dropped(load, stray_s):
    recording = load(plain(np.where(TIME_S == 5, stray_s, TIME_S)))
    np.testing.assert_allclose(recording.time_s, np.delete(TIME_S, 500))
    assert recording.info.skipped_rows == 1


def test_a_gap_is_reported_and_holds_no_steps(load):
    time_s, accel_g = signal(steps=40)
    kept = (time_s <= 8) | (time_s >= 14)
    recording = load(plain(time_s[kept], accel_g[kept]))
    step_times_s = replay(recording.blocks()).step_times_s
    assert recording.info.gaps == [(8, 14)]
    assert "1 gap of 6.0 s" in recording.info.warnings()[0]
    assert not np.any((step_times_s > 8) & (step_times_s < 14))
    assert step_times_s[0] < 8 < 14 < step_times_s[-1]


def test_uneven_samples_count_like_even_ones(load):
    time_s, accel_g = signal(steps=40)
    kept = np.random.default_rng(0).random(len(time_s)) < 0.6
    expected = steps(Recording(time_s, accel_g))
    assert steps(load(plain(time_s[kept], accel_g[kept]))) == pytest.approx(expected, abs=1)


def test_a_rate_that_falls_too_low_after_the_start_is_refused(refusal):
    time_s = np.concatenate([TIME_S[:100], 1 + np.arange(len(TIME_S) - 100) / 4])
    with patch.object(samples, "_HEAD_ROWS", 100):
        assert "too low" in refusal(plain(time_s))


@settings(max_examples=12)
@given(
    faults=st.dictionaries(
        st.integers(1, len(TIME_S) - 1), st.sampled_from([0, -0.02, -1, -30, 0.5, 200]), max_size=40
    ),
    piece_rows=st.integers(1, 10),
)
def test_cleaning_does_not_depend_on_where_pieces_end(load, faults, piece_rows):
    steps_s = np.full(len(TIME_S), 0.01)
    steps_s[list(faults)] = list(faults.values())
    content = plain(np.cumsum(steps_s))
    whole = load(content)
    rows = samples._scaled

    def in_small_pieces(*arguments):
        for piece in rows(*arguments):
            yield from np.array_split(piece, max(1, piece.shape[1] // piece_rows), axis=1)

    with patch.object(samples, "_scaled", in_small_pieces):
        pieced = load(content)
    assert np.all(np.diff(whole.time_s) > 0)
    np.testing.assert_array_equal(pieced.time_s, whole.time_s)
    np.testing.assert_array_equal(pieced.accel_g, whole.accel_g)
    assert pieced.info.gaps == whole.info.gaps
