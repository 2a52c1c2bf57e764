import errno
import os
import subprocess
import sys

import pytest
import serial

from pocketstep.bundle.build import build_id
from pocketstep.device import doctor, remote
from pocketstep.device.board import ConnectedBoard
from pocketstep.device.checkup import check_board
from pocketstep.device.doctor import diagnose
from stepcore.wire import encode
from tests.device.scripted import IDENTITY, STATUS, ScriptedBoard

QUICK_S = 1.0  # patience with a board that is never going to answer


def faults(findings):
    return {found.check: found for found in findings if found.level != "ok"}


def scripted(identity=(), **answers):
    identity = IDENTITY | dict(identity)
    answers.setdefault("radio", {"chip": "none", "state": "off", "fault": "none", "key_check": 0})
    answers.setdefault("measure", lambda tag: [encode("error measure", {"reason": "busy"} | tag)])
    return ScriptedBoard(identify=identity | {"build": build_id(identity["board"])}, **answers)


def test_healthy_board_gets_a_summary_with_every_figure(run, simulate):
    done = run("doctor", "--port", simulate("nano33", rate_error=-0.05).port, "--json")
    details = {row["check"]: row["detail"] for row in done.rows if row["level"] == "ok"}
    assert done.code == 0 and len(details) == len(done.rows)
    assert float(details["rate"].split()[0]) == pytest.approx(119 * 0.95, rel=0.01)
    assert float(details["1 g at rest"].split()[0]) == pytest.approx(1, abs=0.01)
    assert {"computer", "board", "sensor", "noise", "time", "memory", "storage"} <= set(details)


def test_missing_sensor_on_a_pico_points_to_its_pins(run, simulate):
    done = run("doctor", "--port", simulate("pico", sensor="none").port)
    assert done.code == 1 and "no sensor" in done.out and "--sda" in done.out


def test_wrong_rate_is_a_problem(simulate):
    found = faults(diagnose(simulate("nano33-rev2", rate_error=0.2).port))
    assert found["rate"].level == "problem" and "wrong rate" in found["rate"].detail


def test_look_alike_sensor_with_a_poor_scale_gets_warnings(simulate):
    found = faults(diagnose(simulate("pico", identity=0x70, gain=(1, 1, 1.3)).port))
    assert "0x70" in found["sensor"].detail and "--six" in found["1 g at rest"].fix


@pytest.mark.parametrize(
    ("status", "check"),
    [
        ({"storage": "failed"}, "storage"),
        ({"storage": "newer"}, "storage"),
        ({"free": 900}, "memory"),
        ({"busy_us": 9000}, "time"),
        ({"gaps": 3, "fault": "bus"}, "signal"),
        ({"stddev": [9, 150, 9]}, "noise"),
    ],
)
def test_each_poor_figure_is_found_and_has_a_fix(status, check):
    rest = {"mean": [0, 0, 4096], "stddev": status.get("stddev", [9] * 3), "verdict": "ok"}
    rest |= {"zero_g": 0, "one_g": 4096, "motion": 2, "tilt": 0}
    found = faults(check_board(ConnectedBoard(scripted(status=STATUS | status, measure=rest))))
    assert list(found) == [check] and found[check].fix


def test_measurement_under_way_does_not_end_the_checks():
    assert list(faults(check_board(ConnectedBoard(scripted())))) == ["noise"]


def test_another_build_of_the_same_version_is_sent_to_flash():
    board = scripted()
    board.answers["identify"]["build"] = "0badc0de"
    found = faults(check_board(ConnectedBoard(board)))["program"]
    assert build_id("pico") in found.detail and "pocketstep flash" in found.fix


@pytest.mark.parametrize(
    ("board", "release", "named"),
    [("nano33", "1.24.1", True), ("nano33", "1.26.0-preview", False), ("pico", "1.24.1", False)],
)
def test_fault_of_an_old_micropython_is_named_with_the_version_to_install(board, release, named):
    found = faults(check_board(ConnectedBoard(scripted({"board": board, "micropython": release}))))
    assert ("MicroPython" in found) == named
    if named:
        assert "serial port" in found["MicroPython"].detail and "1.26" in found["MicroPython"].fix


def test_wiped_program_is_explained(simulate):
    simulator = simulate()
    with simulator.paused() as board:
        board.flash.wipe_second()
        board.usb.send(b"\x03")
        board.run(1)
    found = faults(diagnose(simulator.port, QUICK_S))["program"]
    assert "its program is gone" in found.detail and "pocketstep flash" in found.fix


def test_busy_port_is_named(simulate):
    simulator = simulate()
    with serial.Serial(simulator.port, exclusive=True):
        assert "is busy" in faults(diagnose(simulator.port))["port"].detail


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_program_that_holds_the_port_without_a_lock_is_named(simulate):
    simulator = simulate()
    port = os.open(simulator.port, os.O_RDWR | os.O_NOCTTY)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, pass_fds=[port]) as holder:
        found = faults(diagnose(simulator.port))
    os.close(port)
    assert f"(process {holder.pid})" in found["port"].detail


def test_forbidden_port_gets_the_group_command(monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", refuse)  # permissions do not bind root
    assert "usermod -aG dialout" in faults(diagnose(str(tmp_path / "tty")))["port"].fix


def test_path_that_is_no_serial_port_is_named(tmp_path):
    assert "no port" in faults(diagnose(str(tmp_path / "tty")))["port"].detail
    (tmp_path / "tty").write_text("mine")
    assert "as a serial port" in faults(diagnose(str(tmp_path / "tty")))["port"].detail
    assert (tmp_path / "tty").read_text() == "mine"


def test_silent_port_gets_the_install_steps():
    ours, theirs = os.openpty()
    try:
        found = faults(diagnose(os.ttyname(theirs), 0.1))["program"]
    finally:
        os.close(ours)
        os.close(theirs)
    assert "no MicroPython" in found.detail and "bossac" in found.fix and "BOOTSEL" in found.fix


@pytest.mark.parametrize(
    ("files", "said"),
    [({}, "without pocketstep"), ({"main.py": b"import pocketstep\n"}, "ImportError")],
)
def test_blank_or_half_flashed_board_is_sent_to_flash(simulate, files, said):
    found = faults(diagnose(simulate(blank=True, files=files).port, QUICK_S))["program"]
    assert said in found.detail and "pocketstep flash" in found.fix


def test_program_that_mpremote_left_stopped_is_started_again(simulate):
    simulator = simulate()
    remote.mpremote(simulator.port, ["ls"])
    found = faults(diagnose(simulator.port))
    assert list(found) == ["program"] and found["program"].level == "warning"


def test_the_first_line_follows_the_opening_of_the_port_at_once(monkeypatch):
    """A Nano 33 before MicroPython 1.26 can lose its port to a line that comes 16 ms later."""
    board, events = scripted(), []
    monkeypatch.setattr(doctor, "SerialTransport", lambda _: events.append("open") or board)
    monkeypatch.setattr(doctor, "other_user", lambda _: events.append("slow") and None)
    for finding in diagnose("port"):
        assert board.commands or "open" not in events
        events.append(finding.check)
    assert events[:4] == ["computer", "slow", "open", "port"]
