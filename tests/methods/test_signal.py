"""Preparing a recording for the methods."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pocketstep.core.replay import Block
from pocketstep.methods.signal import Signal, Trim, trim_blocks
from pocketstep.recording import Recording


def numbered(first, end):
    return Block(first, np.tile(np.arange(first, end, dtype=np.int32), (3, 1)).T)


@given(st.sets(st.integers(1, 499)), st.integers(0, 300), st.integers(0, 300))
def test_trim_keeps_the_middle_however_the_blocks_are_cut(cuts, first, tail):
    blocks = [numbered(*edges) for edges in pairwise([0, *sorted(cuts), 500])]
    kept = list(trim_blocks(blocks, Trim(first / 100, tail / 100)))
    assert [n for block in kept for n in block.samples[:, 0]] == list(range(first, 500 - tail))
    assert all(block.start == block.samples[0, 0] for block in kept)


def test_trim_reads_no_further_ahead_than_it_must():
    blocks = (numbered(first, first + 100) for first in range(0, 10_000, 100))
    next(trim_blocks(blocks, Trim(0, 2.5)))
    assert next(blocks).start == 300


def test_a_restart_ends_a_stretch_and_a_mere_cut_does_not():
    blocks = [numbered(0, 10), numbered(10, 30), numbered(30, 35)._replace(restart=True)]
    stretches = Signal(blocks).stretches
    assert [(one.start_s, len(one.accel)) for one in stretches] == [(0, 30), (0.3, 5)]


@pytest.mark.parametrize(("recorded_hz", "run_hz"), [(25, 25), (50, 50), (99, 100), (400, 100)])
def test_classic_methods_get_metres_per_second_squared_at_the_recorded_rate(recorded_hz, run_hz):
    def accel_g(time_s):
        return np.outer(1 + 0.5 * np.sin(2 * np.pi * time_s), [0, 0, 1])

    time_s = np.arange(10 * recorded_hz) / recorded_hz
    (stretch,) = Signal.of(Recording(time_s, accel_g(time_s))).stretches
    assert stretch.rate_hz == pytest.approx(run_hz)
    expected = 9.80665 * accel_g(np.arange(len(stretch.accel)) / run_hz)
    assert stretch.accel[10:-10] == pytest.approx(expected[10:-10], abs=0.05)
