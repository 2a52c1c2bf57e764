"""`radio`, `monitor --ble`, `history --ble` and `doctor`, through bleak and the simulator."""

import json
import math
import os
import sys
from contextlib import ExitStack

import pytest
from bleak import exc

from pocketstep.device import radio_keys
from pocketstep.live.radio import listener
from pocketstep.live.radio.adapter import Adapter
from pocketstep.live.scene import Scene
from pocketstep.sim import Setup, Simulator
from pocketstep.sim.radio.server import RadioServer
from pocketstep.views.radio import radio_dashboard
from tests.device.conftest import run, walk_file  # noqa: F401
from tests.live.test_terminal import Terminal

Reason = exc.BleakBluetoothNotAvailableReason
# ruff: noqa: F811 (the imported fixtures)


@pytest.fixture
def in_range(monkeypatch, run):
    """Return a function that starts a simulated board within reach of --ble."""
    monkeypatch.setattr(listener, "OTHERS_S", 1.2)
    ports = []
    with ExitStack() as stack:

        def in_range(board, on=True):
            simulator = stack.enter_context(Simulator(None, Setup(board=board), math.inf, "manual"))
            ports.append(str(stack.enter_context(RadioServer(simulator)).port))
            monkeypatch.setenv("POCKETSTEP_SIM_RADIO", ",".join(ports))
            if on:
                simulator.name = run("radio", "on", "--port", simulator.port, "--json").rows[0][
                    "name"
                ]
            return simulator

        yield in_range


def test_on_warns_keeps_a_private_key_and_off_deletes_it(run, in_range):
    port = ("--port", in_range("pico-w", on=False).port)
    assert run("radio", *port).out == "The radio is off.\n"
    done = run("radio", "on", *port)
    assert done.code == 0 and "Anyone near can read" in done.err and "has the key" in done.out
    (path,) = radio_keys.key_folder().iterdir()
    if os.name == "posix":
        assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    key = json.loads(path.read_text())
    assert key["key"] not in done.out + done.err
    path.write_text(json.dumps(key | {"key": "00" * 16}))
    assert "lacks the key" in run("radio", *port).out
    assert run("radio", "off", *port, "--json").rows[0]["state"] == "off"
    assert not path.exists()


def test_a_board_without_a_radio_says_so(run, in_range):
    port = ("--port", in_range("pico", on=False).port)
    done = run("radio", "on", *port)
    assert done.code == 1 and "has no radio" in done.err
    assert run("radio", "off", *port).out == "This board has no radio.\n"


def test_the_radio_stays_off_if_the_key_cannot_be_stored(run, in_range, monkeypatch, walk_file):
    monkeypatch.setenv("POCKETSTEP_KEYS", str(walk_file / "keys"))
    port = ("--port", in_range("pico-w", on=False).port)
    assert "cannot store the key" in run("radio", "on", *port).err
    assert run("radio", *port).out == "The radio is off.\n"


def test_radio_on_and_the_doctor_name_the_ninas_firmware(run, in_range):
    simulator = in_range("rp2040-connect", on=False)
    with simulator.paused() as board:
        board.radio.fault = "firmware"
    for command in (("radio", "on"), ("doctor",)):
        done = run(*command, "--port", simulator.port)
        assert done.code == 1 and "firmware is version 3" in " ".join((done.out + done.err).split())


@pytest.mark.parametrize("board", ["nano33", "pico2-w"])
def test_monitor_plays_a_file_through_the_radio_with_the_cables_keys(run, walk_file, board):
    done = run("monitor", "--sim", walk_file, "--ble", "--board", board, "--speed", "max", "--json")
    assert done.code == 0
    assert (done.rows[0]["steps"], done.rows[-1]["steps"]) == (0, 30)
    assert "walking" in {row["state"] for row in done.rows}
    assert abs(len(done.rows) - done.rows[-1]["time_s"]) < 2
    assert done.rows[0].keys() - Scene().figures().keys() == {"name", "rssi_dbm"}
    assert not radio_keys.key_folder().exists()


def test_history_dates_a_walk_in_the_pocket_and_needs_the_key(run, in_range, walk):
    simulator = in_range("pico-w")
    simulator.unplug()
    with simulator.paused() as board:
        board.power_cycle()  # onto a power bank: the clock is lost
        board.settle()
        board.walk(walk)
    done = run("history", "--ble", "--json", "--by", "day")
    assert sum(row["steps"] for row in done.rows if row["start"]) == 30

    by_name = ("history", "--ble", "--name", simulator.name.upper())
    radio_keys.save_key(simulator.name, radio_keys.RadioKey(bytes(16), True))
    done = run(*by_name)
    assert done.code == 1 and "refuses this user's key" in done.err
    radio_keys.forget_key(simulator.name)
    assert "has no key" in run(*by_name).err


def test_several_boards_are_listed_and_one_is_taken_by_name(run, in_range, monkeypatch):
    nano, pico = in_range("nano33"), in_range("pico-w")
    done = run("monitor", "--ble")
    assert done.code == 1 and "several boards" in done.err
    assert nano.name in done.err and pico.name in done.err and "--name" in done.err
    assert "only broadcasts" in run("history", "--ble", "--name", nano.name).err
    monkeypatch.setattr(listener, "SEARCH_S", 1.5)
    assert "no board called step0000" in run("monitor", "--ble", "--name", "step0000").err


def test_the_listener_says_when_the_board_is_out_of_range_and_back(in_range, monkeypatch):
    simulator = in_range("nano33")
    monkeypatch.setattr(listener, "OUT_OF_RANGE_S", 1.5)
    notices = []
    with Adapter() as adapter, listener.Listener(adapter) as listening:
        scenes = listening.follow(listening.find(simulator.name), notices.append, lambda: False)
        for connected in (False, True):
            with simulator.paused() as board:
                board.radio.in_range = connected
            next(scene for scene in scenes if scene.connected == connected)
    assert "out of range" in notices[0] and "is back" in notices[-1]


def test_the_dashboard_shows_the_count_and_quits(walk_file):
    terminal = Terminal("monitor", "--sim", walk_file, "--ble", "--board", "nano33", "--speed", "3")
    with terminal.process:
        try:
            terminal.expect("WALKING")
            terminal.expect("steps after", b"q")
            assert terminal.process.wait() == 0
        finally:
            terminal.process.kill()
            os.close(terminal.keyboard)
            os.close(terminal.device)


@pytest.mark.parametrize(("width", "height"), [(80, 24), (30, 8), (5, 2)])
def test_the_dashboard_fits_any_terminal(width, height):
    scene = listener.RadioScene(5.0, "walking", 1234567, 110, False, "step0000", -60)
    lines = radio_dashboard(scene, width, height)
    assert len(lines) <= height and max(map(len, lines)) <= width
    assert height < 8 or any("OUT OF RANGE" in line.plain for line in lines)


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (exc.BleakBluetoothNotAvailableError("", Reason.NO_BLUETOOTH), "no Bluetooth Low Energy"),
        (exc.BleakBluetoothNotAvailableError("", Reason.POWERED_OFF), "turned off"),
        (exc.BleakBluetoothNotAvailableError("", Reason.DENIED_BY_USER), "no permission"),
        (exc.BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", []), "no permission"),
        (exc.BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", []), "is not running"),
        (FileNotFoundError(2, "No such file or directory"), "has no Bluetooth"),
        (OSError("The device is not ready for use"), "not ready for use"),
    ],
)
def test_a_computer_that_cannot_scan_is_told_why(run, monkeypatch, error, message):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr("bleak.BleakScanner", refuse)  # first, so that no real adapter is reached
    monkeypatch.delenv("POCKETSTEP_SIM_RADIO")
    for command in ("monitor", "history"):
        done = run(command, "--ble")
        assert done.code == 1 and message in done.err


def test_a_missing_extra_and_an_empty_room_are_explained(run, monkeypatch):
    monkeypatch.setattr(listener, "SEARCH_S", 0.1)
    assert "pocketstep radio on" in run("monitor", "--ble").err
    monkeypatch.setitem(sys.modules, "bleak", None)
    for command in ("monitor", "history"):
        assert "install bleak" in run(command, "--ble").err.replace(
            f"--python {sys.executable} ", ""
        )


@pytest.mark.parametrize(
    "options", [("--name", "step0000"), ("--ble", "--port", "x"), ("--ble", "--plain")]
)
def test_options_that_do_not_go_together_are_refused(run, options):
    done = run("monitor", *options)
    assert done.code == 1 and "--ble" in done.err
