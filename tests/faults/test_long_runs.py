"""Short forms of the runs in tools/."""

from dataclasses import replace

import pytest

from pocketstep.recording import synthetic
from tools.same_walk import count_everywhere, spread
from tools.soak import soak, uptime_for


def test_a_real_walk_counts_the_same_on_every_pair_at_either_rate(recordings):
    counts = count_everywhere(recordings / "oxford" / "o2-front-pocket-27.csv.gz")
    assert len(counts) == 10
    assert spread(list(counts.values())) <= 0.01
    assert min(counts.values()) == pytest.approx(335, rel=0.03)  # by foot switches


def test_a_synthetic_walk_counts_the_same_on_every_pair_at_either_rate():
    counts = list(count_everywhere(synthetic.walk(steps=40, rest_s=1)).values())
    assert max(counts) - min(counts) <= 1
    assert min(counts) == pytest.approx(40, abs=2)


def test_no_sample_is_lost_and_nothing_leaks_across_a_wrap_of_the_ticks(start, walk):
    seconds = 480
    seen = soak(start("nano33", uptime_s=uptime_for(seconds)), seconds, walk)
    assert seen.problems() == []
    leaking = [used + 32 * number for number, used in enumerate(seen.heap_bytes)]
    assert replace(seen, heap_bytes=leaking).problems() == ["memory leaks"]
