"""The firmware and the commands on MicroPython's own images. These take some minutes."""

import json
import math

import numpy as np
import pytest

pytest.importorskip("unicorn")

import pocketstep
from pocketstep.core.replay import Block, replay
from pocketstep.recording import synthetic
from pocketstep.sim import Setup, Simulator
from pocketstep.sim.emulator import EmulatedBoard
from pocketstep.sim.motion import load, resting_pose
from pocketstep.sim.terminal import request
from stepcore.units import ONE_G, RATE_HZ
from tests.device.waiting import await_port
from tools.bench import board_core
from tools.bench.board_figures import Line, stream

both_revisions = pytest.mark.parametrize("name", ["nano33", "nano33-rev2"])
WALK = synthetic.walk(steps=30, rest_s=2)


def rows(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def host_counts(walk):
    """Count a file at each alignment with the core's 40 ms frames: a board starts at any."""
    time_s, accel_g = load(walk)
    counts = set()
    for start_s in np.arange(0, 0.04, 0.005):
        times_s = np.arange(start_s, time_s[-1], 1 / RATE_HZ)
        axes = np.stack([np.interp(times_s, time_s, axis) for axis in accel_g.T], axis=1)
        counts.add(len(replay([Block(0, np.rint(axes * ONE_G).astype(np.int32))]).step_times_s))
    return counts


@pytest.fixture
def board(nano33_image):
    with EmulatedBoard(Setup("nano33"), nano33_image) as board:
        board.settle()
        yield board


@both_revisions
def test_a_real_walk_gives_the_hosts_count_after_a_real_flash(nano33_image, recordings, cli, name):
    walk = recordings / "oxford" / "o2-front-pocket-27.csv.gz"
    with Simulator(None, Setup(name, blank=True), image=nano33_image) as simulator:
        flashed = cli("flash", "--port", simulator.port)
        assert flashed.returncode == 0, flashed.stderr
        with simulator.paused() as board:
            flash = bytes(board.flash.memory)
    # On a new board, so that the sensor's noise does not depend on how long `flash` took.
    with EmulatedBoard(Setup(name, blank=True), nano33_image) as board:
        board.flash.memory[:] = flash
        board.usb.unplug()
        board.pose(tuple(resting_pose(load(walk), at_end=False)))
        board.power_cycle()
        board.settle()
        board.walk(walk)
        board.run(60)  # until it is saved
        board.usb.plug()
        status = request(board, "status")
        board.power_cycle()
        board.settle()
        kept = request(board, "status")["steps"]
    counts = host_counts(walk)
    assert max(counts) - min(counts) <= 1 and pocketstep.count(walk).steps in counts
    assert int(status["steps"]) in counts
    assert (status["gaps"], kept) == ("0", status["steps"])


@both_revisions
def test_the_commands_work_through_the_port(nano33_image, cli, tmp_path, name):
    with Simulator(WALK, Setup(name), math.inf, image=nano33_image) as simulator:
        port = ("--port", simulator.port)
        assert cli("capture", "arm", "--seconds", 30, *port).returncode == 0
        assert simulator.finished.wait(180)
        with simulator.paused() as board:
            board.run(60)
            board.power_cycle()
            board.settle()
        await_port(simulator)
        assert cli("capture", "download", tmp_path / "captured.csv", *port).returncode == 0
        assert cli("capture", "erase", *port).returncode == 0
        history = cli("history", *port)
        findings = rows(cli("doctor", "--json", *port))
        recorded = cli("record", tmp_path / "still.csv", "--seconds", 2, *port)
    assert recorded.returncode == 0 and pocketstep.count(tmp_path / "still.csv").steps == 0
    assert pocketstep.count(tmp_path / "captured.csv").steps == pytest.approx(30, abs=1)
    assert history.returncode == 0 and history.stdout
    assert {found["check"] for found in findings if found["level"] != "ok"} <= {"MicroPython"}


def test_a_stream_replays_to_the_boards_steps_with_twice_the_cycles(board):
    board.cycle_scale = 2
    streamed = stream(board, Line(board, board.usb.receive), lambda: board.play(WALK))
    assert streamed.sound and streamed.steps == pytest.approx(30, abs=1)


@pytest.mark.parametrize(("away", "back"), [("suspend", "resume"), ("unplug", "plug")])
def test_the_board_counts_on_when_its_host_goes_away_in_a_stream(board, away, back):
    request(board, "stream on")
    board.run(1)
    getattr(board.usb, away)()
    board.walk(WALK)
    getattr(board.usb, back)()
    status = request(board, "status")
    assert int(status["steps"]) == pytest.approx(30, abs=1)
    assert (status["gaps"], board.resets) == ("0", ["power"])


def test_the_sensor_starts_at_once_at_every_phase_of_the_tick(board):
    for scale in np.linspace(1, 1.3, 12):
        board.cycle_scale = scale
        board.power_cycle()
        board.run(3)
        assert request(board, "status")["fault"] == "none"


def core_differences(repl):
    board_core.load_core(repl)
    return board_core.differences(repl, np.rint(WALK[1][:900] * ONE_G).astype(np.int32))[0]


def test_the_core_on_the_nano_33_gives_the_hosts_outputs(board):
    assert core_differences(board.repl()) == 0


def test_the_pico_computes_and_streams_what_the_host_replays(rp2040_image):
    from tools.bench.board_pico import EmulatedPico

    pico = EmulatedPico(rp2040_image)
    repl = pico.install()
    assert core_differences(repl) == 0
    repl.restart()
    pico.run(3)
    assert stream(pico, Line(pico, pico.receive), lambda: min(pico.play(WALK), 12)).sound
