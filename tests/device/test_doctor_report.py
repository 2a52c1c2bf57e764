"""`doctor --report`, on simulated boards, with the test in the wearer's place."""

import threading

import pytest

from pocketstep.device import probes
from pocketstep.device.board import connect
from pocketstep.device.capture import capture_state
from pocketstep.live import trials
from pocketstep.recording import synthetic
from pocketstep.sim import flash
from pocketstep.sim.sensors.lsm9ds1 import Lsm9ds1


@pytest.fixture(autouse=True)
def short_stream(monkeypatch):
    monkeypatch.setattr(trials, "STREAM_S", 1.0)
    monkeypatch.setattr(trials, "_SAVES", 4)


def test_report_holds_every_check_and_leaves_the_board_counting(run, simulate, tmp_path):
    port = simulate().port
    done = run("doctor", "--port", port, "--report", "report.txt", typed="n\nmany\n5\n\n")
    head, _, *lines = (tmp_path / "report.txt").read_text().splitlines()
    assert head.startswith("pocketstep board report, version 1")
    assert "\n".join(lines) in done.out
    levels = {line[9:21].strip(): line.split()[0] for line in lines if line[0] != " "}
    assert {levels[check] for check in ("sensor", "stream", "burst read", "flash stall")} == {"ok"}
    assert (levels["cable"], levels["walk"]) == ("warning", "warning") and "true rate" in levels
    assert done.err.count("Give a whole number") == 2
    with connect(port) as board:
        assert board.status().sensor == "lsm9ds1"


def test_report_never_replaces_a_file(run, tmp_path):
    (tmp_path / "mine").write_text("mine")
    done = run("doctor", "--port", "none", "--report", "mine")
    assert done.code and "new file" in done.err and (tmp_path / "mine").read_text() == "mine"


def test_report_of_a_board_that_is_not_there_says_so(run, tmp_path):
    assert run("doctor", "--port", tmp_path / "tty", "--report", "report.txt").code == 1
    assert "no port" in (tmp_path / "report.txt").read_text()


@pytest.mark.parametrize(("claimed", "level"), [("60", "ok"), ("80", "problem")])
def test_walk_is_compared_with_the_wearers_count(simulate, claimed, level):
    simulator = simulate()

    def walk(_question):
        with simulator.paused() as board:
            board.walk(synthetic.walk(steps=60))
        return claimed

    (finding,) = trials._Trials(simulator.port, walk, lambda _: None).counted_walk()
    assert finding.level == level and f"of {claimed} taken" in finding.detail


@pytest.mark.parametrize("battery", [True, False])
def test_pulled_cable_must_not_restart_the_board(simulate, battery):
    simulator = simulate()
    with simulator.paused() as board:
        board.run(60)

    def pull(_text):
        simulator.unplug()
        with simulator.paused() as board:
            board.run(15) if battery else board.power_cycle()
        threading.Timer(0.5, simulator.plug).start()

    (finding,) = trials._Trials(simulator.port, lambda _: "y", pull).pulled_cable()
    assert finding.level == ("ok" if battery else "problem"), finding


def test_burst_that_runs_on_into_other_registers_is_a_problem(simulate, monkeypatch):
    port = simulate().port
    monkeypatch.setattr(Lsm9ds1, "_next_register", lambda _, register: register + 1)
    finding = probes.check_burst_read(port)
    assert finding.level == "problem" and finding.detail.startswith("1 of 8")


@pytest.mark.parametrize(("erase_ms", "level"), [(85, "ok"), (200, "ok"), (300, "problem")])
def test_a_stall_is_a_problem_if_the_program_loses_samples(simulate, monkeypatch, erase_ms, level):
    port = simulate().port
    with connect(port) as board:
        params = board.set_params({"walk_threshold": 0.04})
    monkeypatch.setitem(flash.ERASE_MS, "nrf", erase_ms)
    (finding,) = trials._Trials(port, lambda _: "", lambda _: None).saves()
    assert finding.level == level, finding
    with connect(port) as board:
        assert (board.params(), capture_state(board).state) == (params, "empty")
