import numpy as np
import pytest

from pocketstep.core.refused_rhythms import RefusedRhythms
from pocketstep.core.replay import Block, replay
from tests import signals

NOTHING = np.zeros(0, np.int64)


def rhythms(samples, **params):
    return replay([Block(0, samples)], params).refused_rhythms


def test_refused_jumping_between_two_walks_is_reported_with_its_time():
    walk = signals.walk(20, 120)
    (span,) = rhythms(np.concatenate([walk, signals.hops(30), walk]))
    assert span == pytest.approx((16, 46), abs=2)


@pytest.mark.parametrize("params", [{"walk_threshold": 1}, {"peak_floor": 0.5}], ids=str)
def test_a_walk_that_a_parameter_refuses_is_reported(params):
    (span,) = rhythms(signals.walk(60, 80), **params)
    assert span == pytest.approx((3, 48), abs=3)


def test_counted_walks_short_rhythms_and_noise_are_not_reported():
    noise = signals.counts(np.random.default_rng(0).normal([0, 0, 1], 0.2, (60_000, 3)))
    for samples in (signals.walk(100), signals.hops(10), noise):
        assert rhythms(samples) == []


def test_hours_of_peaks_in_pieces_give_whole_stretches_and_are_not_kept():
    ride = np.arange(30_000) * 70 * 8 + 5  # a refused peak every 0.7 s
    found = RefusedRhythms()
    for piece in np.array_split(np.r_[ride, ride + 3_000_000 * 8], 97):
        found.add(piece)
    assert np.ravel(found.spans_s(NOTHING)) == pytest.approx([0, 21_000, 30_000, 51_000], abs=2)
    assert sum(map(len, found._waiting)) < 20_000
