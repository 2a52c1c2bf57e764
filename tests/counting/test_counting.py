"""The count function and command."""

import csv
import io
import json
import tracemalloc
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from pocketstep import counting
from pocketstep.cli import main
from pocketstep.core.parameters import format_params, load_params
from pocketstep.core.replay import Block, Count
from pocketstep.counting import activity, count
from pocketstep.errors import PocketstepError
from pocketstep.methods import NAMES
from pocketstep.recording import Info, Recording, synthetic
from pocketstep.recording.writer import RecordingWriter

DEAF = {"walk_threshold": 1}  # no gentle walk reaches it


def save(path, time_s, accel_g):
    rows = np.column_stack([time_s, accel_g])
    np.savetxt(path, rows, "%.4f", ",", header="time_s,x_g,y_g,z_g", comments="")
    return path


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """40 steps at 100 a minute, from 3 s to 27 s of 30 s. Its clock starts at 500 s."""
    time_s, accel_g = synthetic.walk(steps=40, cadence_spm=100)
    return save(tmp_path_factory.mktemp("count") / "walk.csv", time_s + 500, accel_g)


@pytest.fixture
def from_board(tmp_path):
    """Two gentle walks of 30 steps, the first with a threshold too high to notice it."""
    (block,) = Recording(*synthetic.walk(steps=30, cadence_spm=85)).blocks()
    path = tmp_path / "board.csv"
    defaults = load_params("default")
    with RecordingWriter.create(path, params=defaults | DEAF, true_steps=60) as writer:
        writer.write(block)
        writer.params(defaults)
        writer.write(Block(len(block.samples), block.samples))
    return path


@pytest.fixture
def run(capsys):
    def run_count(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["count", *map(str, arguments)])
        return ended.value.code, *capsys.readouterr()

    return run_count


def test_json_has_the_fixed_keys_with_times_from_the_first_sample(cli, walk):
    done = cli("count", walk, "--json")
    line = json.loads(done.stdout)
    assert (done.returncode, line["file"]) == (0, str(walk))
    assert line["steps"] == len(line["step_times_s"]) == pytest.approx(40, abs=2)
    assert line["duration_s"] == pytest.approx(30, abs=0.3)
    assert np.array(line["walking"]) == pytest.approx(np.array([[3, 27]]), abs=1.5)
    assert line["cadence_spm"] == pytest.approx(100, abs=3)
    assert len(done.stderr.splitlines()) == 1


def test_standard_input_keeps_the_name_it_was_given(cli, walk):
    line = json.loads(cli("count", "-", "--json", input=walk.read_text()).stdout)
    assert (line["file"], line["steps"]) == ("-", count(walk).steps)


def test_a_bad_file_does_not_stop_the_others_and_the_exit_code_tells(run, walk, tmp_path):
    (tmp_path / "empty.csv").touch()
    other = save(tmp_path / "other.csv", *synthetic.walk(steps=0))
    code, out, err = run(other, tmp_path / "empty.csv", tmp_path / "absent.csv", walk, "--json")
    assert [json.loads(line)["file"] for line in out.splitlines()] == [str(other), str(walk)]
    assert (code, err.count("error: ")) == (1, 2)


@pytest.mark.parametrize("method", ["core", "core,peaks"])
def test_a_recording_replays_with_the_parameters_in_force_at_each_time(run, from_board, method):
    def counted(*arguments):
        out = run(from_board, "--json", "--method", method, *arguments)[1]
        return json.loads(out.splitlines()[0])

    as_recorded = counted()
    assert as_recorded["steps"] == pytest.approx(30, abs=2)
    assert min(as_recorded["step_times_s"]) > as_recorded["duration_s"] / 2
    assert as_recorded["params"]["walk_threshold"] == 1
    assert as_recorded["error_percent"] == pytest.approx(
        100 * (as_recorded["steps"] / 60 - 1), 0.01
    )
    assert counted("--trim", "1,0")["steps"] == as_recorded["steps"]
    assert counted("--set", "energy_only=0")["steps"] == as_recorded["steps"]
    assert counted("--params", "default")["steps"] == pytest.approx(60, abs=4)
    assert counted("--set", "walk_threshold=1")["steps"] == 0


def test_a_parameter_file_replaces_all_stored_parameters(run, from_board, tmp_path):
    (tmp_path / "few.json").write_text(format_params({"energy_only": 0}))
    line = json.loads(run(from_board, "--json", "--params", tmp_path / "few.json")[1])
    assert line["params"] == load_params("default")


@pytest.mark.parametrize("method", ["core", "bandpass"])
def test_trim_drops_both_ends_and_leaves_the_times_alone(walk, method):
    whole, middle = count(walk, method), count(walk, method, trim=(9, 12))
    assert middle.duration_s == whole.duration_s
    assert 9 <= middle.step_times_s[0] < 11 and 16 < middle.step_times_s[-1] <= 18.2
    assert middle.step_times_s[5] == pytest.approx(
        whole.step_times_s[np.abs(whole.step_times_s - middle.step_times_s[5]).argmin()], abs=0.05
    )
    with pytest.raises(PocketstepError, match="leaves nothing"):
        count(walk, method, trim=(10, 25))
    with pytest.raises(PocketstepError, match="cannot trim"):
        count(walk, method, trim=(-1, 0))


def test_all_methods_stand_side_by_side(run, walk):
    alone = {name: str(count(walk, name).steps) for name in NAMES}
    rows = [line.split() for line in run(walk, "--method", "all")[1].splitlines()]
    assert {row[0]: row[1] for row in rows[1:]} == alone
    heading, *rows = [line.split() for line in run(walk, walk, "--method", "all")[1].splitlines()]
    assert heading == [*NAMES, "true", "file"]
    assert rows == [[*alone.values(), "-", str(walk)]] * 2


def test_the_csv_tables_agree_with_the_json(run, tmp_path):
    path = save(tmp_path / "demo.csv", *synthetic.demo())
    line = json.loads(run(path, "--json")[1])
    steps, bouts, minutes = (
        list(csv.DictReader(io.StringIO(run(path, "--csv", table)[1])))
        for table in ("steps", "bouts", "minutes")
    )
    assert [float(row["time_s"]) for row in steps] == line["step_times_s"]
    assert [[float(row["start_s"]), float(row["end_s"])] for row in bouts] == line["walking"]
    assert [float(row["cadence_spm"]) for row in bouts] == pytest.approx([108, 126, 92], rel=0.04)
    early = sum(time_s < 60 for time_s in line["step_times_s"])
    assert [int(row["steps"]) for row in minutes] == [early, line["steps"] - early]


def test_a_file_name_is_no_formula_and_no_terminal_command(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = '=SUM(1,"2")\x1b[2J.csv'
    save(tmp_path / name, *synthetic.walk(steps=0))
    _, row = csv.reader(io.StringIO(run(name, "--csv", "minutes")[1]))
    assert row == [f"'{name}", "core", "0", "0"]
    assert "\x1b" not in "".join(run(name)[1:])


def test_an_output_file_is_replaced_only_when_forced_and_never_by_nothing(run, walk, tmp_path):
    out = tmp_path / "steps.csv"
    out.write_text("precious")
    assert run(walk, "--csv", "steps", "-o", out)[0] == 1
    assert run(tmp_path / "absent.csv", "--csv", "steps", "-o", out, "--force")[0] == 1
    assert run(walk, "--csv", "steps", "-o", walk, "--force")[0] == 1
    assert out.read_text() == "precious"
    assert run(walk, "--csv", "steps", "-o", out, "--force")[:2] == (0, "")
    assert out.read_text().startswith("file,method,step,time_s\n")


def test_the_core_counts_a_file_without_holding_it(monkeypatch):
    # The counter is stood in for, since only what is held on the way to it matters here.
    monkeypatch.setattr("pocketstep.core.replay.Replay.feed", lambda self, block: None)
    blocks = (Block(n * 10_000, np.ones((10_000, 3), np.int32)) for n in range(300))  # 36 MB
    stream = SimpleNamespace(info=Info(duration_s=30_000), blocks=lambda: blocks)
    monkeypatch.setattr(counting.run, "open_recording", lambda *_, **__: nullcontext(stream))
    tracemalloc.start()
    count("long.csv", trim=(5, 5))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert next(blocks, None) is None
    assert peak_bytes < 8_000_000


def test_a_long_rhythm_that_was_refused_is_reported(run, tmp_path):
    path = save(tmp_path / "a.csv", *synthetic.walk(steps=60, cadence_spm=85))
    _, out, err = run(path, "--json", "--set", "walk_threshold=1")
    line = json.loads(out)
    ((start_s, end_s),) = (span.values() for span in line["refused_rhythms"])
    assert (start_s, end_s) == pytest.approx((3, 45), abs=3)
    assert err.count(f"from {start_s:.0f} to {end_s:.0f} s") == len(line["warnings"]) == 1
    assert json.loads(run(path, "--json")[1])["warnings"] == []


def test_cadence_leaves_out_the_rests_and_lone_steps():
    found = Count(np.array([1, 1.5, 2, 70, 130, 131.0]), [(1, 2), (70, 70), (130, 131)], 200, [])
    bouts = activity.bouts(found)
    assert [(bout.steps, bout.cadence_spm) for bout in bouts] == [(3, 120), (1, None), (2, 60)]
    assert (activity.walking_s(found), activity.cadence_spm(found)) == (2, 90)
    assert activity.steps_per_minute(found).tolist() == [3, 1, 2, 0]
