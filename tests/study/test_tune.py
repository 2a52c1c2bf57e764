import json
import sqlite3
import subprocess
import sys

import pytest

pytest.importorskip("optuna", reason="needs the extra pocketstep[tune]")

from pocketstep.core.parameters import load_params
from pocketstep.errors import PocketstepError
from pocketstep.methods import get_method
from pocketstep.study.evaluate import evaluate
from pocketstep.study.manifest import read_manifest
from pocketstep.study.search import Search, make_space, near_defaults
from pocketstep.study.storage import open_storage, open_study
from pocketstep.study.tune import Plan, tune

BAD = {"walk_threshold": 1.0, "peak_floor": 0.5}
QUICK = ("--trials", 4, "--folds", 2)
BANDPASS = make_space(get_method("bandpass"), get_method("bandpass").resolve())


@pytest.fixture(scope="module")
def gentle(write_study, tmp_path_factory):
    """Walks too soft for the band-pass's default threshold: only a search can find them."""
    return read_manifest(write_study(tmp_path_factory.mktemp("gentle"), scale=0.35))


def tune_gently(manifest, **plan):
    return tune(manifest, method="bandpass", plan=Plan(**{"trials": 16, "folds": 2} | plan), jobs=1)


def drive(*runs):
    """Let searches take turns on a bowl around threshold 1; return what each tried and found."""
    tried, found = [[next(run)] for run in runs], {}
    while len(found) < len(runs):
        for i in set(range(len(runs))) - set(found):
            try:
                tried[i].append(runs[i].send(abs(tried[i][-1]["threshold"] - 1)))
            except StopIteration as end:
                found[i] = end.value
    return tried, found


def test_the_core_recovers_from_bad_thresholds(run, manifest_path):
    bad = [f"--set={name}={value}" for name, value in BAD.items()]
    code, out, _ = run("tune", manifest_path, *QUICK, *bad, "--json")
    result = json.loads(out)
    assert (code, result["verdict"], result["left_out"]["unit"]) == (0, "better", "person")
    assert result["left_out"]["before"]["walk"]["error_percent"] > 50
    assert result["left_out"]["after"]["walk"]["error_percent"] < 5
    scored = json.loads(run("evaluate", manifest_path, "--params", "params.json", "--json")[1])
    assert scored["params"] == result["params"]
    assert scored["overall"]["error_percent"] < 5


def test_the_search_recovers_where_the_defaults_are_bad_too(gentle):
    tuning = tune_gently(gentle, trials=25)
    assert tuning.gain.before > 40
    assert (tuning.gain.after < 5, tuning.gain.verdict) == (True, "better")


def test_each_recording_is_scored_with_the_parameters_of_the_fold_that_left_it_out(gentle):
    tuning = tune_gently(gentle)
    for fold in tuning.folds:
        unseen = evaluate(gentle.where("person", *fold.left_out), fold.params, "bandpass").files
        assert unseen == [f for f in tuning.after if f.label("person") in fold.left_out]


def test_left_out_people_have_no_say_in_their_parameters(write_study, write_walk, tmp_path):
    path = write_study(tmp_path, scale=0.35)
    storage = tmp_path / "search.db"  # shared, so that stored trials could leak too
    first = tune_gently(read_manifest(path), storage=storage)
    for person in first.folds[0].left_out:
        write_walk(tmp_path / f"{person}-rest.csv", 60, scale=0.6)
        write_walk(tmp_path / f"{person}-bag.csv", 40, scale=1.5)
    for second in (tune_gently(read_manifest(path), storage=s) for s in (storage, None)):
        assert second.folds[0] == first.folds[0]
        assert second.folds[1].params != first.folds[1].params  # which does train on them


def test_a_seed_gives_one_result_on_any_number_of_cores(gentle):
    first = tune_gently(gentle)
    assert tune(gentle, method="bandpass", plan=Plan(16, 2), jobs=2) == first
    assert tune_gently(gentle, seed=1).found != first.found


def test_a_stopped_search_resumes_to_the_same_result(gentle, tmp_path):
    def stop_midway(task, done, total):
        if "trials" in task and done >= 36:
            raise KeyboardInterrupt

    plan = Plan(16, 2, storage=f"sqlite:///{tmp_path}/search.db")
    with pytest.raises(KeyboardInterrupt):
        tune(gentle, method="bandpass", plan=plan, jobs=1, progress=stop_midway)
    resumed, whole = tune_gently(gentle, storage=plan.storage), tune_gently(gentle)
    assert resumed.resumed_trials >= 36
    assert (resumed.found, resumed.folds) == (whole.found, whole.folds)


def test_two_machines_share_the_trials_of_one_search(tmp_path):
    with open_storage(tmp_path / "s.db") as here, open_storage(tmp_path / "s.db") as there:
        studies = [
            open_study(storage, "bandpass", BANDPASS, 0, [], {}) for storage in (here, there)
        ]
        drive(*(Search(BANDPASS, 0, study).run(20) for study in studies))
        trials = studies[0].trials
    runners = [trial.user_attrs["runner"] for trial in trials]
    assert 20 <= len(trials) <= 21
    assert min(map(runners.count, runners)) >= 4
    assert len({str(trial.params) for trial in trials}) >= 12


def test_parameters_that_make_no_difference_stay_as_they_were():
    _, found = drive(Search(BANDPASS, 0).run(40))
    assert found[0] == BANDPASS.start | {"threshold": pytest.approx(1, abs=0.2)}


def test_only_holds_the_other_parameters(gentle):
    tuning = tune_gently(gentle, only=("threshold",), trials=8)
    assert [name for name in tuning.start if tuning.start[name] != tuning.found[name]] == [
        "threshold"
    ]


def test_a_newer_store_or_another_kind_of_file_is_refused(tmp_path):
    with open_storage(tmp_path / "s.db") as storage:
        open_study(storage, "bandpass", BANDPASS, 0, [], {})
        with sqlite3.connect(tmp_path / "s.db") as database:
            database.execute("UPDATE study_user_attributes SET value_json = '2'")
        with pytest.raises(PocketstepError, match="format version 2"):
            open_study(storage, "bandpass", BANDPASS, 0, [], {})
    (tmp_path / "notes").write_text("precious " * 99)
    with pytest.raises(PocketstepError, match="not a database"), open_storage(tmp_path / "notes"):
        pass
    assert (tmp_path / "notes").read_text() == "precious " * 99


def test_no_gain_and_no_rests_are_both_said(run, manifest_path):
    code, out, err = run(
        "tune", manifest_path, *QUICK, "--where", "person=ann", "--where", "group=walk"
    )
    assert (code, "within noise" in out, "left-out recordings" in out) == (0, True, True)
    assert "no recordings without steps" in err


def test_by_placement_writes_a_set_for_each(run, gentle, tmp_path):
    code, out, err = run(
        "tune", gentle.path, *QUICK, "--by", "placement", "--method", "bandpass", "--json"
    )
    results = [json.loads(line) for line in out.splitlines()]
    assert (code, [r["file"] for r in results]) == (0, ["params-bag.json", "params-pocket.json"])
    for result in results:
        assert load_params(tmp_path / result["file"], "bandpass") == result["params"]
    assert ("bag: there are no" in err, "pocket: there are no" in err) == (True, False)


def test_labels_cannot_steer_or_merge_the_files_written(run, manifest_path, tmp_path):
    data = manifest_path.parent
    rows = f"file,steps,placement\n{data}/ann-bag.csv,24,../up\n{data}/bo-bag.csv,25,up!\n"
    (tmp_path / "m.csv").write_text(rows)
    code, out, _ = run("tune", "m.csv", *QUICK, "--by", "placement")
    assert (code, "Unchecked" in out) == (0, True)
    assert sorted(p.name for p in tmp_path.glob("*.json")) == ["params-up-2.json", "params-up.json"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--where", "group=still"), "none of the recordings has steps"),
        (("--where", "person=ann", "--where", "placement=bag"), "nothing to check"),
        (("--only", "walk_treshold"), "Did you mean walk_threshold"),
        (("-o", "old.json"), "--force"),
        (("--storage", "no/such/folder.db"), "cannot open"),
        (("--storage", "params.json"), "two results"),
    ],
)
def test_what_cannot_be_tuned_is_refused(run, manifest_path, tmp_path, arguments, message):
    (tmp_path / "old.json").write_text("precious")
    code, _, err = run("tune", manifest_path, *QUICK, *arguments)
    assert (code, message in err) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_without_optuna_the_error_names_the_extra(manifest_path):
    script = "import sys; sys.modules['optuna'] = None; from pocketstep.cli import main; main()"
    command = [sys.executable, "-c", script, "tune", manifest_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.startswith("error: tune needs optuna")) == (1, True)


def test_the_table_of_methods_shows_default_and_left_out_figures(gentle, capsys):
    from tools import methods_table

    methods_table.main([str(gentle.path), "--method", "bandpass", "--trials", "12"])
    header, _, default, tuned = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in capsys.readouterr().out.splitlines()[:4]
    )
    column = header.index("walk (%)")
    expected = evaluate(gentle, method="bandpass").by()["walk"].error_percent
    assert float(tuned[column]) < float(default[column]) == round(expected, 1)


def test_without_a_real_gain_the_starting_parameters_are_written(run, gentle, tmp_path):
    arguments = ("--method", "bandpass", "--trials", 16, "--set", "threshold=0.9", "--json")
    (tmp_path / "m.csv").write_text(
        f"file,steps\n{gentle.path.parent}/ann-bag.csv,24\n{gentle.path.parent}/bo-bag.csv,1\n"
    )
    result = json.loads(run("tune", "m.csv", *arguments)[1])
    assert result["verdict"] != "better"
    assert load_params(tmp_path / "params.json", "bandpass") == result["start"] == result["params"]
    assert result["found"] != result["start"]


def test_a_few_walks_do_not_pull_the_core_far_from_its_defaults(write_walk, tmp_path):
    # Short walks that are labelled as having no steps: only a far-off confirm_steps fits them.
    for n in range(5):
        write_walk(tmp_path / f"{n}.csv", 9 if n else 40, n)
    rows = "".join(f"{n}.csv,{0 if n else 40}\n" for n in range(5))
    (tmp_path / "few.csv").write_text(f"file,steps\n{rows}")
    manifest = read_manifest(tmp_path / "few.csv")
    tuning = tune(manifest, plan=Plan(trials=20, folds=2, only=("confirm_steps",)), jobs=1)
    for params in (tuning.found, *(fold.params for fold in tuning.folds)):
        assert abs(params["confirm_steps"] - tuning.start["confirm_steps"]) <= 1


def test_more_recordings_allow_a_wider_search_and_the_start_is_always_in_it():
    core = get_method("core")
    space = make_space(core, core.resolve({"pause": 0.9}))
    few, many = ({p.name: p.search for p in near_defaults(space, n).searched} for n in (2, 500))
    assert few["pause"][0] == 0.9
    assert few["gait_threshold"] == (1.1, 1.6)
    assert all(many[name][0] <= few[name][0] and few[name][1] < many[name][1] for name in few)
