"""A simulated board behind its port, as pyserial and mpremote meet it."""

import importlib.util
import math
import os
import signal
import subprocess
import sys
import time

import pytest
import serial

from pocketstep.bundle.build import build_bundle
from pocketstep.recording import synthetic
from pocketstep.sim import Setup, SimulatedBoard, Simulator
from pocketstep.sim.terminal import request
from stepcore import wire

PATIENCE_S = 120


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def connect(name):
    return serial.serial_for_url(name, timeout=PATIENCE_S)


def ask(port, command, heard=None):
    # In one write: at full speed, each input that arrives apart moves the board's clock.
    port.write(b"\n" + command.encode() + b"\n")
    while line := port.readline():
        if heard is not None:
            heard.append(line)
        if line.startswith(b"ok " + command.split()[0].encode()):
            return wire.decode(line.strip()).fields
    raise TimeoutError(command)


def mpremote(simulator, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", simulator.port, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def stream_a_walk(slow_reader):
    """Return the data lines from a restart to the end of the walk, and the count."""
    with Simulator(synthetic.walk(steps=80), Setup("nano33"), math.inf, "manual") as simulator:
        with connect(simulator.port) as port:
            heard = []
            ask(port, "stream on seconds=2")
            ask(port, "restart")
            simulator.play()
            if slow_reader:
                until(lambda: simulator._port.backlog)
            data = b""
            port.timeout = 0.01
            while not simulator.finished.is_set():
                data += port.read(4096)
            port.timeout = PATIENCE_S
            heard += (data + port.readline()).splitlines()
            steps = int(ask(port, "status", heard)["steps"])
        lines = [wire.decode(line.strip()).fields for line in heard if line.startswith(b"data")]
        return lines[: int(10 * simulator.duration_s)], steps


def test_at_full_speed_a_slow_reader_gets_the_same_lines_as_a_fast_one(monkeypatch):
    monkeypatch.setattr("pocketstep.sim.simulator._COMMAND_WAIT_S", PATIENCE_S)
    lines, steps = stream_a_walk(slow_reader=True)
    assert (lines, steps) == stream_a_walk(slow_reader=False)
    assert steps == int(lines[-1]["steps"]) == pytest.approx(80, abs=3)
    starts = [int(line["n"]) for line in lines]
    ends = [int(line["n"]) + len(wire.integers(line["xyz"])) // 3 for line in lines]
    assert starts[1:] == ends[:-1]


@pytest.mark.parametrize("wish", ["stream on\nrestart", "history", "capture arm"])
def test_at_full_speed_the_recording_waits_for_a_host_that_wants_it(wish):
    with Simulator(synthetic.walk(steps=20), Setup("nano33"), math.inf) as simulator:
        with connect(simulator.port) as port:
            assert ask(port, "status")["steps"] == "0"
            assert simulator.started_at_s is None
            for command in wish.splitlines():
                ask(port, command)
        assert simulator.finished.wait(PATIENCE_S)
        with connect(simulator.port) as port:
            assert int(ask(port, "status")["steps"]) == pytest.approx(20, abs=2)


def test_at_full_speed_a_stream_ends_soon_after_it_is_turned_off():
    with (
        Simulator(synthetic.walk(steps=20), Setup("nano33"), math.inf, "manual") as simulator,
        connect(simulator.port) as port,
    ):
        began = int(ask(port, "stream on seconds=600")["n"])
        assert int(ask(port, "stream off")["n"]) - began < 100 * PATIENCE_S


def test_a_board_is_never_faster_than_its_speed():
    began = time.monotonic()
    with Simulator(synthetic.walk(steps=20), Setup("nano33"), speed=20) as simulator:
        assert simulator.finished.wait(PATIENCE_S)
    assert time.monotonic() - began > simulator.duration_s / 20


def test_a_loop_plays_the_recording_again():
    with Simulator(synthetic.walk(steps=20), Setup("nano33"), 200, loop=True) as simulator:
        with connect(simulator.port) as port:
            until(lambda: int(ask(port, "status")["steps"]) > 50)
        assert not simulator.finished.is_set()


@pytest.mark.parametrize("use_socket", [False, True])
def test_a_pulled_cable_breaks_the_port_which_then_returns_under_its_name(use_socket):
    with Simulator(None, Setup("nano33"), math.inf, use_socket=use_socket) as simulator:
        with connect(simulator.port) as port:
            ask(port, "identify")
            simulator.unplug()
            with pytest.raises(serial.SerialException):
                port.read()
        assert not os.path.exists(simulator.port)
        simulator.plug()
        until(lambda: simulator._port.attached)
        with connect(simulator.port) as port:
            assert ask(port, "identify")["sensor"] == "lsm9ds1"


@pytest.fixture
def bare_platform(monkeypatch):
    """A computer with no pty, and no wheel of the unix port."""
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n, *a: None if n == "micropython_run" else find(n, *a)
    )
    monkeypatch.delattr(os, "openpty", raising=False)


def flash_and_walk(board, folder):
    names = []
    for name, data in build_bundle(board).files.items():
        (folder / name).write_bytes(data)
        names.append(folder / name)
    with Simulator(None, Setup(board, blank=True), math.inf) as simulator:
        assert "main.py" in mpremote(simulator, "cp", *names, ":", "+", "ls", "+", "reset")
        until(lambda: "hard" in simulator._board.resets)
        with simulator.paused() as simulated:
            simulated.settle()
        until(lambda: simulator._port.attached)
        simulator.play(synthetic.walk(steps=40))
        assert simulator.finished.wait(PATIENCE_S)
        with connect(simulator.port) as port:
            assert int(ask(port, "status")["steps"]) == pytest.approx(40, abs=2)
        return simulator


@pytest.mark.parametrize("board", ["nano33", "rp2040-connect"])
def test_files_copied_to_a_blank_board_by_mpremote_boot_and_count(board, tmp_path):
    assert os.path.basename(flash_and_walk(board, tmp_path).port) == "tty"


def test_without_unix_port_and_pty_it_is_webassembly_behind_a_url(bare_platform, tmp_path):
    simulator = flash_and_walk("nano33", tmp_path)
    assert "WebAssembly" in simulator.interpreter
    assert simulator.port.startswith("socket://127.0.0.1:")


def test_webassembly_streams_the_same_bytes_as_the_unix_port():
    pytest.importorskip("micropython_run", reason="needs MicroPython's unix port")
    streams = []
    for interpreter in ("unix", "wasm"):
        with SimulatedBoard(Setup("nano33", interpreter=interpreter)) as board:
            board.pose("+x")  # Not flat: a calibration is saved, and the flash models differ.
            board.settle()
            request(board, "stream on")
            board.walk(synthetic.walk(steps=40))  # makes more garbage than a board's heap holds
            lines = list(filter(None, board.usb.receive().splitlines()))
            streams.append([wire.decode(line) for line in lines[1:-1]])
    assert len(streams[0]) > 200
    assert streams[0] == streams[1]


def test_a_folder_for_webassembly_has_the_boards_size():
    with SimulatedBoard(Setup("nano33", blank=True, interpreter="wasm")) as board:
        board.fill_storage()
        assert sum(board.files().values()) == pytest.approx(14 * 4096, rel=0.01)
        assert "OSError: 28" in board.ask("open('more', 'wb').write(bytes(200))")


def test_the_command_prints_its_port_obeys_typed_poses_and_cleans_up(tmp_path):
    command = [sys.executable, "-m", "pocketstep", "sim", "--speed", "max", "--offset", "90,0,0"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, "--gain-error", "3"], text=True, **pipes) as process:
        try:
            name = process.stdout.readline().strip()
            process.stdin.write("pose up\nplay missing.csv\n-y\n")
            process.stdin.close()
            said = ""
            while "rests" not in said:
                said += process.stderr.readline() or pytest.fail(said)
            with connect(name) as port:
                mean_g = [count / 4096 for count in wire.integers(ask(port, "measure")["mean"])]
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert mean_g == pytest.approx([0.09, -1.03, 0], abs=0.003)
    assert all(part in said for part in ("MicroPython", "'up' is no pose", "missing.csv"))
    assert not os.path.lexists(name)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--board uno", "nano33"),
        ("--board nano33 --sensor bmi270", "lsm9ds1"),
        ("--speed 0", "max"),
        ("--offset 1,2", "X,Y,Z"),
        ("--rate-error nan", "out of range"),
        ("--once", "recording"),
    ],
)
def test_a_wrong_option_is_explained_and_no_port_is_printed(cli, arguments, complaint):
    done = cli("sim", *arguments.split())
    assert (done.returncode, done.stdout) == (1, "")
    assert complaint in done.stderr
