import json

import numpy as np
import pytest

from pocketstep.core.replay import Count
from pocketstep.errors import PocketstepError
from pocketstep.recording import synthetic
from pocketstep.study.manifest import Entry, read_manifest
from pocketstep.study.scoring import FileScore, score_file, summarise


@pytest.mark.parametrize(
    ("true", "counted", "collapsed"),
    [(100, 110, 0), (100, 111, 1), (100, 89, 1), (10, 13, 0), (10, 6, 1), (0, 50, None)],
)
def test_a_collapse_is_off_by_over_a_tenth_and_over_three_steps(true, counted, collapsed):
    assert summarise([FileScore("a", {}, true, counted, 60)]).collapsed == collapsed


@pytest.mark.parametrize(
    ("found_s", "lost_s"),
    [
        ([*range(10), *range(20, 30)], 0),
        ([0.3, 1.3, 8.3, *range(20, 30)], 5),  # 2 to 7
        ([0, 1, 2, 3, 4, 5, 6, 24, 25, 26, 27, 28, 29], 3),  # a rest divides 7-9 from 20-23
        ([], 9),
    ],
)
def test_the_longest_lost_stretch_runs_between_true_steps(found_s, lost_s):
    entry = Entry("a", None, 20, step_times_s=(*range(10), *range(20, 30)))
    score = score_file(entry, Count(np.array(found_s, float), [], 30, []))
    assert score.longest_lost_s == lost_s


def test_evaluate_reports_both_and_a_baseline_still_matches(run, tmp_path, write_walk):
    write_walk(tmp_path / "a.csv", 40, cadence_spm=120)
    (tmp_path / "manifest.csv").write_text("file,steps\na.csv,40\n")
    assert "lost stretch\n" not in run("evaluate", "manifest.csv")[1]

    times_s = synthetic.step_times(40, 120).tolist()
    (tmp_path / "step_times.json").write_text(json.dumps({"a.csv": times_s}))
    deaf = ("evaluate", "manifest.csv", "--set", "peak_floor=0.5")
    overall = json.loads(run(*deaf, "--json", "--save", "base.json")[1])["overall"]
    assert overall["collapsed"] == 1
    assert overall["longest_lost_s"] == pytest.approx(19.5, abs=0.3)
    out = run(*deaf, "--against", "base.json")[1]
    assert f"{overall['longest_lost_s']:.1f} s" in out
    assert "0 recordings changed" in out


@pytest.mark.parametrize("text", ["", "[1]", '{"a": 1}', '{"a": ["1"]}', '{"a": [NaN]}', "\xff"])
def test_damaged_step_times_are_refused(tmp_path, text):
    (tmp_path / "manifest.csv").write_text("file,steps\na.csv,40\n")
    (tmp_path / "step_times.json").write_text(text, encoding="latin-1")
    with pytest.raises(PocketstepError, match=r"step_times\.json"):
        read_manifest(tmp_path)
