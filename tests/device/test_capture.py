"""Downloads of captures that are damaged, delayed or sent to standard output."""

import time
from datetime import datetime

import pytest

from pocketstep.readers import read

CAPTURE_FILE = "/pocketstep/capture.bin"


@pytest.fixture
def captured(run, simulate, walk):
    """A Nano 33 that holds a finished capture of three pages of samples."""
    simulator = simulate()
    simulator.armed_at = time.time()
    run("capture", "arm", "--seconds", 15, "--delay", 100, "--port", simulator.port)
    with simulator.paused() as board:
        board.run(100)
        board.walk(walk)
        board.run(5)
    return simulator


def damage(simulator, *pages):
    with simulator.paused() as board:
        data = bytearray(board.read_file(CAPTURE_FILE))
        for page in pages:
            data[4096 * page + 30] ^= 1
        board.write_file(CAPTURE_FILE, bytes(data))


def test_a_dash_is_standard_output_and_the_start_is_the_first_samples(run, captured, tmp_path):
    done = run("capture", "download", "-", "--port", captured.port)
    assert done.code == 0 and not (tmp_path / "-").exists()
    (tmp_path / "out.csv").write_text(done.out)
    recording = read("out.csv")
    assert len(recording.time_s) == pytest.approx(1500, abs=15)
    assert datetime.fromisoformat(recording.info.started).timestamp() > captured.armed_at + 98


def test_the_good_pages_of_a_damaged_capture_are_downloaded(run, captured):
    run("capture", "download", "whole.csv", "--port", captured.port)
    damage(captured, 0, 1)
    done = run("capture", "download", "rest.csv", "--port", captured.port)
    assert done.code == 0 and "2 damaged pages" in done.err
    whole, rest = read("whole.csv").accel_g, read("rest.csv").accel_g
    assert len(whole) - len(rest) == pytest.approx(640, abs=15)
    assert (whole[-len(rest) :] == rest).all()
    damage(captured, 2, 3)
    done = run("capture", "download", "none.csv", "--port", captured.port)
    assert done.code == 1 and "damaged" in done.err


@pytest.mark.parametrize("action", ["arm", "erase"])
def test_a_connect_is_not_changed_while_its_drive_is_mounted(run, simulate, monkeypatch, action):
    simulator = simulate("rp2040-connect")
    monkeypatch.setattr("pocketstep.device.drive.mounted_drives", lambda: ["/media/board"])
    done = run("capture", action, "--port", simulator.port)
    assert done.code == 1 and "Eject" in done.err
    assert "No capture" in run("capture", "--port", simulator.port).out
