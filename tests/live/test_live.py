"""demo, monitor and record, against the firmware."""

import csv
import shlex
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from pocketstep.core.replay import replay
from pocketstep.device.board import connect
from pocketstep.device.opening import serial_opener
from pocketstep.live.monitor import watch
from pocketstep.live.record import record
from pocketstep.live.stream import BoardStream
from pocketstep.readers import read
from pocketstep.recording import synthetic
from pocketstep.sim import Setup, SimulatedBoard
from pocketstep.sim.terminal import request
from tests.device.waiting import until


def replayed(path):
    """Return the recording, after checking that it replays to the board's very steps."""
    recording = read(path)
    found = replay(recording.blocks(), recording.info.params)
    assert np.rint(found.step_times_s * 100).tolist() == sorted(recording.info.board_step_samples)
    assert found.steps == recording.info.board_steps
    return recording


def test_piped_demo_prints_plain_lines_and_calls_its_walk_synthetic(run):
    done = run("demo", "--speed", "max")
    assert done.code == 0 and "synthetic" in done.err
    assert done.out.isascii() and "\x1b" not in done.out
    lines = [line.split() for line in done.out.splitlines()]
    assert {line[2] for line in lines} == {"still", "moving", "walking"}
    assert int(lines[-1][3]) == pytest.approx(synthetic.DEMO_STEPS, abs=3)


def test_real_walk_through_sensor_and_firmware_ends_within_3_percent(run, recordings):
    name = "oxford/o2-front-pocket-27.csv.gz"
    with (recordings / "manifest.csv").open() as manifest:
        [truth] = [int(row["steps"]) for row in csv.DictReader(manifest) if row["file"] == name]
    rows = run("monitor", "--sim", recordings / name, "--speed", "max", "--json").rows
    assert rows[-1]["steps"] == pytest.approx(truth, rel=0.03)


def test_json_has_a_line_per_update_to_the_end_of_the_file(run, walk_file, walk):
    rows = run("demo", walk_file, "--speed", "max", "--board", "pico", "--json").rows
    assert {"time_s", "state", "steps", "cadence_spm", "energy_stddev"} <= set(rows[0])
    assert np.diff([row["time_s"] for row in rows]).min() > 0 and rows[-1]["time_s"] > walk[0][-1]
    assert sorted(row["steps"] for row in rows) == [row["steps"] for row in rows]
    assert max(row["cadence_spm"] for row in rows) == pytest.approx(110, abs=10)
    assert rows[-1]["lost_samples"] == 0


def test_todays_steps_leave_out_other_days_and_outlast_a_reset(simulate, walk, tmp_path):
    with SimulatedBoard(Setup(board="nano33", flash_dir=tmp_path)) as board:
        board.settle()
        board.walk(walk)
        request(board, f"time unix={int(time.time()) - 3 * 86400}")  # which saves
        earlier = int(request(board, "status")["steps"])
    simulator = simulate(flash_dir=tmp_path)
    with simulator.paused() as board:
        board.walk(walk)
    with BoardStream(serial_opener(simulator.port), print) as feed:
        scenes = watch(feed)
        first = next(scenes).figures()
        feed.reset_count()
        next(scene for scene in scenes if scene.steps == 0)
        simulator.play(walk)
        later = next(scene for scene in scenes if scene.steps >= 10).figures()
    assert earlier > 15 and first["steps_today"] == first["steps"] - earlier > 15
    assert later["steps_today"] == first["steps_today"] + later["steps"]


def test_recording_has_its_header_and_replays_exactly(run, walk_file):
    options = ("--sim", walk_file, "--speed", "max", "--board", "nano33", "--params", "classic")
    [done] = run("record", "out.csv", *options, "--steps", 20, "--json").rows
    info = replayed("out.csv").info
    assert info.board_steps == done["steps"] > 0 and info.true_steps == 20
    assert info.board["sensor"] == "lsm9ds1" and "MicroPython" in info.board["simulated"]
    assert info.params["walk_threshold"] == 0.6 and "gain" in info.calibration


def test_without_a_terminal_record_says_how_to_add_the_true_count(run, walk_file):
    done = run("record", "my walk.csv", "--sim", walk_file, "--speed", "max", "--seconds", 1)
    advice = shlex.split(done.err.partition("later: pocketstep ")[2].replace(" N", " 20"))
    assert run(*advice).code == 0
    assert replayed("my walk.csv").info.true_steps == 20


def test_record_overwrites_neither_a_file_nor_its_own_input(run, walk_file):
    before = walk_file.read_bytes()
    assert "--force" in run("record", walk_file, "--port", "no-such-port").err
    assert run("record", walk_file, "--force", "--port", "no-such-port").code == 1
    assert "also the input" in run("record", walk_file, "--force", "--sim", walk_file).err
    assert walk_file.read_bytes() == before


@pytest.mark.parametrize("fault", ["cable", "power", "bus", "unread", "asleep"])
def test_recording_marks_a_break_and_still_replays_exactly(simulate, tmp_path, fault):
    simulator = simulate()
    broken = []

    def break_once(so_far):
        if so_far.steps < 10 or broken:
            return
        broken.append(so_far)
        with simulator.paused() as board:
            if fault == "power":
                board.power_cycle()
            elif fault == "cable":
                board.usb.unplug()
            elif fault == "asleep":
                board.usb.suspend()
            board.bus.failing = "nack" if fault == "bus" else None
            board.usb.reading = fault != "unread"
            board.run(4)
            board.bus.failing = None
            board.usb.plug()
            board.usb.resume()
            board.settle()
        simulator.play(synthetic.walk(steps=20, rest_s=1))

    def over():
        return feed.health.gaps and feed.health.connected and simulator.finished.is_set()

    with BoardStream(serial_opener(simulator.port), print, exact=True) as feed:
        simulator.play(synthetic.walk(steps=40, rest_s=1))
        done = record(feed, tmp_path / "out.csv", stop=over, progress=break_once)
    info = replayed(tmp_path / "out.csv").info
    assert done.gaps == info.gap_count >= 1
    assert info.restarts_s == []  # each would be a restart with no gap, which drops pending steps
    assert done.steps >= 10 and (fault == "power" or done.lost_samples > 100)
    with connect(simulator.port) as board:
        assert board.status().unix > 0  # set again after a power cut


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_recording_is_whole_after_ctrl_c_or_a_kill(simulate, tmp_path, how):
    simulator, path = simulate(), tmp_path / "out.csv"
    command = [sys.executable, "-m", "pocketstep", "record", path, "--port", simulator.port]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            until(path.exists)
            simulator.play(synthetic.walk(steps=600, rest_s=1))
            until(lambda: path.read_text().count("step_s=") >= 10)
        finally:
            process.send_signal(how)
        said = process.communicate()[0]
    steps = replayed(path).info.board_steps
    assert steps >= 10 and path.read_text().endswith("\n")
    if how == signal.SIGINT:
        assert process.returncode == 0 and f"{steps} steps" in said
