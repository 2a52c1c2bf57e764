import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pocketstep.core.replay import Count
from pocketstep.study.manifest import Entry
from pocketstep.study.scoring import FileScore, loss, score_file, summarise, worst_files


def score(true, counted, duration_s=60, group=""):
    return FileScore(f"{counted}/{true}", {"group": group}, true, counted, duration_s)


def walk_score(true, found, window=None):
    return score_file(Entry("a", None, 5, true), Count(np.zeros(5), found, 100, []), window)


def test_error_is_a_mean_over_files_in_which_misses_do_not_cancel():
    summary = summarise([score(100, 110), score(1000, 980), score(0, 50)])
    assert (summary.error_percent, summary.bias_percent) == pytest.approx((6, 4))


def test_false_steps_are_pooled_over_the_time_without_steps():
    files = [score(0, 9, 600), score(0, 0, 1200), score(100, 150, 5000)]
    assert summarise(files).false_steps_per_hour == pytest.approx(18)


def test_detection_pools_time_over_files_with_a_span_only():
    files = [
        walk_score(((10, 50),), [(20, 60)]),
        walk_score(((0, 10),), []),
        walk_score((), [(0, 99)]),
        walk_score(None, [(0, 99)]),
    ]
    summary = summarise(files)
    assert (summary.precision, summary.recall, summary.f1) == pytest.approx((0.75, 0.6, 2 / 3))


def test_finding_no_walk_scores_zero_and_has_no_precision():
    summary = summarise([walk_score(((0, 10),), [])])
    assert (summary.precision, summary.recall, summary.f1) == (None, 0, 0)


def test_trimmed_time_is_not_scored():
    file = walk_score(((0, 50),), [(10, 50)], window=(10, 90))
    assert (file.duration_s, summarise([file]).recall) == (80, 1)


spans = st.sets(st.integers(0, 100), min_size=2, max_size=8).map(
    lambda edges: list(zip(sorted(edges)[::2], sorted(edges)[1::2], strict=False))
)


@given(spans, spans)
def test_overlap_matches_counting_second_by_second(true, found):
    a, b = ({t for start, end in some for t in range(start, end)} for some in (true, found))
    assert walk_score(tuple(true), found).walk == (len(a), len(b), len(a & b))


def test_loss_weighs_groups_alike_whatever_their_size():
    files = [score(100, 102, group="a")] * 9 + [score(100, 110, group="b")]
    assert loss(files) == pytest.approx(6)


def test_counting_nothing_never_beats_counting_a_whole_bike_ride():
    counts_all = [score(100, 100), score(0, 180)]
    counts_nothing = [score(100, 0), score(0, 0)]
    assert 0 < loss(counts_all) < loss(counts_nothing)


def test_worst_files_are_the_largest_misses_of_each_kind():
    files = [score(100, 103), score(10, 8), score(50, 50), score(0, 2, 10), score(0, 5, 900)]
    assert [file.name for file in worst_files(files, 1)] == ["8/10", "2/0"]
