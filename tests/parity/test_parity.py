import json
import shutil

import numpy as np
import pytest

from pocketstep import native
from pocketstep.core.replay import Block, Replay
from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.parity.check import check_parity
from pocketstep.parity.remote import RemoteCore
from pocketstep.recording.writer import RecordingWriter
from stepcore.units import CORE_VERSION
from tests import signals


def record(path, spoil=lambda steps: steps, core=CORE_VERSION):
    """Write two walks with a gap and a change of parameters, as `record` would."""
    samples = signals.walk(12)
    blocks = [Block(0, samples), Block(2000, samples, True)]
    board = Replay()
    board.feed(blocks[0])
    board.configure({"walk_threshold": 0.1})
    board.feed(blocks[1])
    steps = np.rint(board.result().step_times_s * 100).astype(int).tolist()
    with RecordingWriter.create(path, board_counts=True, core_version=core) as writer:
        writer.write(blocks[0])
        writer.params({"walk_threshold": 0.1})
        writer.write(blocks[1], spoil(steps))
    return path


def test_all_sides_agree(cli, tmp_path):
    path = record(tmp_path / "walk.csv")
    done = cli("parity", path, path, "--json")
    first, second = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 0
    assert first == second
    assert first["identical"]
    assert first["steps"] >= 22
    assert {"micropython", "interpreted", "board"} <= set(first["sides"])
    assert ("compiled" in first["sides"]) == native.fastest().compiled


@pytest.mark.parametrize(
    ("module", "old", "new", "field"),
    [
        ("energy", "_WINDOW = const(80)", "_WINDOW = const(81)", "energy_stddev"),
        ("peaks", "_CUTOFF_CALM = const(104)", "_CUTOFF_CALM = const(105)", "signal"),
        ("rhythm", "state[_RUN] < needed", "state[_RUN] < needed + 4", "state"),
    ],
)
def test_a_change_on_one_side_is_found_and_named(tmp_path, module, old, new, field):
    file = shutil.copytree(STEPCORE_DIR, tmp_path / "stepcore") / f"{module}.py"
    file.write_text(file.read_text().replace(old, new))
    with RemoteCore(source=file.parent) as remote:
        difference = check_parity(record(tmp_path / "walk.csv"), remote).difference
    assert difference.field == field
    assert f"at sample {difference.sample} " in str(difference)


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda steps: steps[:4] + steps[5:], "step 5"),
        (lambda steps: [steps[0] + 1, *steps[1:]], "step 1"),
        (lambda steps: [], "steps"),
    ],
)
def test_wrong_board_steps_fail(cli, tmp_path, spoil, named):
    done = cli("parity", record(tmp_path / "walk.csv", spoil))
    assert done.returncode == 1
    assert f"DIFFERENT: {named} at sample" in done.stdout


@pytest.mark.parametrize(("core", "named"), [(None, 1), (CORE_VERSION + 1, CORE_VERSION + 1)])
def test_steps_from_another_core_are_named_and_do_not_fail(cli, tmp_path, core, named):
    done = cli("parity", record(tmp_path / "walk.csv", lambda steps: steps[3:], core), "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["identical"], result["other_core"]) == (0, True, named)
    assert "board" not in result["sides"]
    assert "another core" in done.stderr


def test_a_bad_file_does_not_stop_the_others(cli, tmp_path):
    done = cli("parity", tmp_path / "missing.csv", record(tmp_path / "walk.csv"))
    assert done.returncode == 1
    assert "missing.csv" in done.stderr
    assert "identical" in done.stdout


def test_real_recordings_agree(recordings):
    with RemoteCore() as remote:
        for row, _ in signals.real(recordings, every=30):
            assert check_parity(recordings / row["file"], remote).difference is None
