import pytest

from pocketstep.bundle import build as bundle
from pocketstep.bundle.versions import version_faults
from pocketstep.device import remote
from pocketstep.device.board import connect
from pocketstep.device.capture import capture_state
from pocketstep.device.flash import flash
from pocketstep.device.history import read_history
from pocketstep.errors import PocketstepError
from tests.device.waiting import await_port

THEIRS = b"import time\nwhile True:\n    time.sleep_ms(100)\n"


def files(simulator):
    with simulator.paused() as board:
        return {name: board.read_file(name) for name in board.files()}


@pytest.mark.parametrize(
    ("board", "sensor"), [("nano33-rev2", "bmi270"), ("rp2040-connect", "lsm6dsox")]
)
def test_blank_board_is_detected_installed_and_greets(run, simulate, board, sensor):
    simulator = simulate(board, blank=True)
    [done] = run("flash", "--port", simulator.port, "--json").rows
    assert (done["board"], done["sensor"]) == (board, sensor)
    built = bundle.build_bundle(board)
    assert {built.path(n): d for n, d in built.files.items()}.items() <= files(simulator).items()


def test_picos_pins_are_named_once_and_kept(run, simulate):
    simulator = simulate("pico", blank=True, sensor="lsm6dsox", sda=10, scl=11)
    first = run("flash", "--port", simulator.port, "--sda", 10, "--scl", 11)
    assert "LSM6DSOX on SDA 10, SCL 11" in first.out
    again = flash(simulator.port)
    assert (again.pins, again.identity.sensor) == ((10, 11), "lsm6dsox")


def test_a_port_that_goes_before_mpremote_has_closed_it_is_no_failure(simulate, monkeypatch):
    mpremote = remote.mpremote

    def too_slow(port, *commands):
        said = mpremote(port, *commands)
        if commands == (["reset"],):
            raise PocketstepError("mpremote failed: Input/output error", "")
        return said

    monkeypatch.setattr(remote, "mpremote", too_slow)
    assert flash(simulate("pico", blank=True).port).identity.board == "pico"


def test_upgrade_of_a_full_nano_33_keeps_settings_and_history(simulate, walk):
    simulator = simulate("nano33")
    with connect(simulator.port) as board:
        board.set_params({"walk_threshold": 0.07})
    with simulator.paused() as simulated:
        simulated.walk(walk)
        simulated.run(70)  # until the steps are saved
    with connect(simulator.port) as board:
        before = read_history(board)
    with simulator.paused() as simulated:
        simulated.fill_storage()
    notices = []
    flash(simulator.port, notify=notices.append)
    with connect(simulator.port) as board:
        assert board.params()["walk_threshold"] == 0.07
        assert read_history(board) == before and before.total > 0
    assert any("history may run out of room" in notice for notice in notices)


def test_upgrade_dates_the_days_steps_first_and_keeps_a_capture(run, simulate, walk):
    simulator = simulate("nano33")
    with simulator.paused() as simulated:
        simulated.ask("capture arm seconds=5")
        simulated.walk(walk)
    assert run("flash", "--port", simulator.port).code == 0
    with connect(simulator.port) as board:
        history, capture = read_history(board), capture_state(board)
    assert history.per_day() and not history.undated()
    assert (capture.state, capture.seconds) == ("done", 5)


def test_power_cut_while_copying_is_mended_by_running_it_again(run, simulate, monkeypatch):
    simulator = simulate("nano33")
    with connect(simulator.port) as board:
        board.set_params({"walk_threshold": 0.07})
    install = remote.install

    def cut_short(*arguments):
        with simulator.paused() as simulated:
            simulated.flash.cut_at_write(40)
        install(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(remote, "install", cut_short)
        failed = run("flash", "--port", simulator.port)
    assert failed.code == 1 and "`pocketstep flash` again" in failed.err
    assert bundle.SECOND_FILESYSTEM + bundle.PROGRAM not in files(simulator)
    simulator.power_cycle()
    await_port(simulator)
    assert run("flash", "--port", simulator.port).code == 0
    assert not any(path.endswith(remote.SCRATCH) for path in files(simulator))
    with connect(simulator.port) as board:
        assert board.params()["walk_threshold"] == 0.07


def test_copy_that_differs_never_gets_its_real_name(simulate, monkeypatch):
    simulator = simulate("nano33", blank=True)
    monkeypatch.setattr(remote, "crc32", lambda _: 1)
    with pytest.raises(PocketstepError, match="differs from the original"):
        remote.install(simulator.port, {"a.mpy": b"data"}, [])
    assert not files(simulator)


def test_somebody_elses_main_is_replaced_only_on_a_yes_and_kept(run, simulate, tmp_path):
    simulator = simulate("nano33", blank=True, files={"main.py": THEIRS})
    refused = run("flash", "--port", simulator.port)
    assert refused.code == 1 and "while True" in refused.err and "--force" in refused.err
    assert files(simulator) == {"main.py": THEIRS}
    (tmp_path / "main.backup-1.py").write_text("older")
    assert run("flash", "--port", simulator.port, typed="y\n").code == 0
    assert (tmp_path / "main.backup-2.py").read_bytes() == THEIRS
    assert (tmp_path / "main.backup-1.py").read_text() == "older"


@pytest.mark.parametrize(
    ("setup", "options", "said"),
    [
        ({"version": (1, 22, 2)}, [], ("1.22.2", "bossac")),
        ({"files": {"song.wav": bytes(57_000)}}, [], ("Nothing was changed", "song.wav")),
        ({}, ["--board", "pico"], ("not pico",)),
        ({}, ["--sda", 4, "--scl", 5], ("fixed pins",)),
        ({}, ["--sda", 4, "--scl", 7], ("cannot be SDA and SCL",)),
        ({}, ["--sda", 4], ("both",)),
    ],
)
def test_refusal_names_its_cause_and_changes_nothing(run, simulate, setup, options, said):
    simulator = simulate("nano33", blank=True, **setup)
    refused = run("flash", "--port", simulator.port, *options)
    assert refused.code == 1 and all(part in refused.err for part in said)
    assert files(simulator) == setup.get("files", {})


@pytest.mark.parametrize(("board", "named"), [("pico-w", ["--board", "pico"]), ("pico2-w", [])])
def test_each_pico_gets_its_own_program(run, simulate, board, named):
    simulator = simulate(board, blank=True)
    [done] = run("flash", "--port", simulator.port, "--json", *named).rows
    assert (done["board"], done["pins"]) == (board, [4, 5])


def test_an_old_micropython_is_flashed_with_progress_and_its_faults_are_named(run, simulate):
    done = run("flash", "--port", simulate("nano33", blank=True, version=(1, 24, 1)).port)
    assert done.code == 0
    assert "serial port can stop answering" in done.err and "MicroPython 1.26 or later" in done.err
    shares = [int(line[:3]) for line in done.err.splitlines() if line.endswith(" %")]
    assert len(shares) == 4 and shares == sorted(shares) and shares[-1] == 100
    assert version_faults("nano33", (1, 26, 0)) is None


def test_another_version_of_mpy_is_refused_before_anything_changes(simulate, monkeypatch):
    survey = remote.survey
    monkeypatch.setattr(remote, "survey", lambda port: survey(port)._replace(mpy=0x1007))
    simulator = simulate("pico", blank=True)
    with pytest.raises(PocketstepError, match=r"(?s)version 7.*writes version 6.*mpy-cross=="):
        flash(simulator.port)
    assert files(simulator) == {}
