import json
import shutil

import pytest

from pocketstep.core.replay import replay
from pocketstep.readers import read
from pocketstep.recording import Recording, synthetic
from pocketstep.recording.writer import RecordingWriter
from pocketstep.study.evaluate import evaluate
from pocketstep.study.manifest import read_manifest

DEAF = ("--set", "walk_threshold=1")


def record(path, true_steps, params=None):
    with RecordingWriter.create(path, true_steps=true_steps, params=params) as writer:
        for block in Recording(*synthetic.walk(steps=40)).blocks():
            writer.write(block)


def test_scores_are_those_of_replaying_each_file(manifest_path):
    manifest = read_manifest(manifest_path)
    counts = [replay(read(entry.path).blocks()).steps for entry in manifest.entries]
    errors = [
        abs(n - e.steps) / e.steps for n, e in zip(counts, manifest.entries, strict=True) if e.steps
    ]
    result = evaluate(manifest)
    assert [file.steps for file in result.files] == counts
    assert result.by()["walk"].error_percent == pytest.approx(100 * sum(errors) / 8)
    assert result.by()["walk"].f1 > 0.9


def test_worker_processes_give_the_same_scores(manifest_path):
    manifest = read_manifest(manifest_path)
    assert evaluate(manifest, jobs=2).files == evaluate(manifest, jobs=1).files


def test_tables_by_placement_and_person_with_the_worst_files(run, manifest_path):
    code, out, err = run("evaluate", manifest_path, "--by", "placement,person", *DEAF)
    assert (code, "recordings: 12/12" in err) == (0, True)
    for text in ("Steps by placement", "Steps by person", "precision", "Worst", "0 /h", "bag"):
        assert text in out


def test_json_has_a_line_for_each_method(run, manifest_path):
    _, out, _ = run(
        "evaluate", manifest_path, "--json", "--method", "all", "--set", "bandpass.threshold=40"
    )
    lines = {line["method"]: line for line in map(json.loads, out.splitlines())}
    assert len(lines) == 7
    assert lines["bandpass"]["by"]["group"]["walk"]["error_percent"] == 100
    assert lines["core"]["by"]["group"]["walk"]["error_percent"] < 10


def test_trim_drops_steps_and_time(run, manifest_path):
    whole, cut = (
        json.loads(run("evaluate", manifest_path, "--json", *trim)[1])["files"][0]
        for trim in ((), ("--trim", "8,1"))
    )
    assert cut["duration_s"] == pytest.approx(whole["duration_s"] - 9)
    assert cut["steps"] == pytest.approx(whole["steps"] - 10, abs=2)  # 5 s at 120 steps a minute


def test_a_regression_against_a_baseline_fails_and_says_where(run, manifest_path, tmp_path):
    assert run("evaluate", manifest_path, "--save", "b.json")[0] == 0
    assert str(manifest_path.parent) not in (tmp_path / "b.json").read_text()
    code, out, _ = run("evaluate", manifest_path, "--against", "b.json")
    assert (code, "No regression: 0 recordings" in out) == (0, True)
    code, out, _ = run("evaluate", manifest_path, "--against", "b.json", "--trim", "9,0")
    assert (code, "Regression: worse in walk" in out, "ann-bag.csv" in out) == (1, True, True)


def test_outputs_replace_nothing_unasked_and_never_an_input(run, manifest_path, tmp_path):
    shutil.copytree(manifest_path.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "old").write_text("precious")
    for arguments, message in (
        (("--save", "old"), "--force"),
        (("--html", "old"), "--force"),
        (("--save", "manifest.csv", "--force"), "also the input"),
        (("--html", "bo-rest.csv", "--force"), "also the input"),
        (("--save", "new", "--html", "new"), "two results"),
    ):
        code, _, err = run("evaluate", "manifest.csv", *arguments)
        assert (code, message in err) == (1, True)
    assert (tmp_path / "old").read_text() == "precious"


def test_a_bad_file_stops_no_others_but_fails_the_run(run, manifest_path, tmp_path):
    good = manifest_path.parent / "ann-bag.csv"
    (tmp_path / "m.csv").write_text(f"file,steps\ngone.csv,5\n{good},24\n")
    code, out, err = run("evaluate", "m.csv", "--json", "--save", "b.json")
    result = json.loads(out)
    assert (code, list(result["failed"]), result["overall"]["files"]) == (1, ["gone.csv"], 1)
    assert "b.json was not written" in err
    assert not (tmp_path / "b.json").exists()


def test_a_folder_of_recordings_is_a_manifest(tmp_path):
    (tmp_path / "stairs").mkdir()
    record(tmp_path / "a.csv", 40, params={"walk_threshold": 1, "peak_floor": 0.5})
    record(tmp_path / "stairs" / "b.csv.gz", 80)
    record(tmp_path / "uncounted.csv", None)
    result = evaluate(read_manifest(tmp_path))
    assert [(f.name, f.true_steps, f.label("group")) for f in result.files] == [
        ("a.csv", 40, "with steps"),
        ("stairs/b.csv.gz", 80, "stairs"),
    ]
    assert result.files[0].steps == result.files[1].steps > 30  # one parameter set for all
    assert result.remarks.warnings == ["uncounted.csv: left out, as it holds no true count."]
    assert not result.remarks.failures


def test_labels_cannot_drive_the_terminal(run, manifest_path, tmp_path):
    good = manifest_path.parent / "ann-bag.csv"
    (tmp_path / "m.csv").write_text(f"file,steps,group\n{good},24,[red]\x1b[2J\n")
    assert "[red]\\x1b[2J" in run("evaluate", "m.csv")[1]
