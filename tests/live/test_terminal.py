"""The dashboard in a terminal: pyte plays the screen, and a pty carries the keys."""

import fcntl
import os
import select
import signal
import struct
import subprocess
import sys
import termios
from xml.etree import ElementTree

import pyte
import pytest

from pocketstep.device.board import connect
from pocketstep.readers import read
from tests.device.waiting import await_port, until
from tools import draw_monitor


class Terminal:
    def __init__(self, *arguments):
        self.keyboard, self.device = os.openpty()
        self.screen = pyte.Screen(80, 24)
        self._stream = pyte.ByteStream(self.screen)
        self.resize(80, 24)
        environment = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "pocketstep", *arguments],
            **dict.fromkeys(("stdin", "stdout", "stderr"), self.device),
            env=environment | {"TERM": "xterm", "PYTHONUTF8": "1"},
        )

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        fcntl.ioctl(self.device, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def shows(self, text):
        while select.select([self.keyboard], [], [], 0)[0]:
            self._stream.feed(os.read(self.keyboard, 1 << 16))
            if any(text in line for line in self.screen.display):
                return True
        return False

    def expect(self, text, typed=b""):
        os.write(self.keyboard, typed)
        until(lambda: self.shows(text))


@pytest.fixture
def monitor(simulate, walk):
    simulator = simulate()
    with simulator.paused() as board:
        board.walk(walk)
    terminal = Terminal("monitor", "--port", simulator.port)
    with terminal.process:
        try:
            terminal.expect("q quit")
            yield terminal, simulator
        finally:
            terminal.process.kill()
            os.close(terminal.keyboard)
            os.close(terminal.device)


def test_keys_resizing_and_a_pulled_cable(monitor):
    terminal, simulator = monitor
    terminal.expect("threshold 1.000", b"\x1b[A" * 20)
    terminal.expect("threshold 0.600", b"-\x1b[B")
    terminal.expect("count is reset", b"r")
    terminal.resize(120, 30)
    terminal.expect("-50 s")
    simulator.unplug()
    terminal.expect("OFFLINE")
    simulator.plug()
    await_port(simulator)
    terminal.expect("Gap of")
    terminal.expect("0 steps after", b"q")
    assert terminal.process.wait() == 0
    with connect(simulator.port) as board:
        assert (board.status().steps, board.params()["walk_threshold"]) == (0, 0.6)


def test_ctrl_c_gives_the_terminal_back(monitor):
    terminal, _ = monitor
    assert not termios.tcgetattr(terminal.device)[3] & termios.ECHO
    terminal.process.send_signal(signal.SIGINT)
    terminal.expect("steps after")
    assert terminal.process.wait() == 0 and not terminal.screen.cursor.hidden
    assert termios.tcgetattr(terminal.device)[3] & termios.ECHO


@pytest.mark.parametrize(("typed", "stored"), [(b"21\n", 21), (b"\n", None), (b"\x04", None)])
def test_record_asks_for_the_true_count_afterwards(simulate, tmp_path, typed, stored):
    path = tmp_path / "walk.csv"
    terminal = Terminal("record", path, "--port", simulate().port)
    with terminal.process:
        try:
            until(path.exists)
            terminal.process.send_signal(signal.SIGINT)
            terminal.expect("How many steps")
            terminal.expect("whole number", b"-3\n")
            terminal.expect("Stored" if stored else "count later", typed)
            assert terminal.process.wait() == 0
        finally:
            terminal.process.kill()
            os.close(terminal.keyboard)
            os.close(terminal.device)
    assert read(path).info.true_steps == stored


def test_picture_for_the_readme_is_a_labelled_walk(tmp_path):
    draw_monitor.main(tmp_path / "monitor.svg")
    words = "".join(ElementTree.parse(tmp_path / "monitor.svg").getroot().itertext())
    assert "asyntheticwalk" in words and "WALKING" in words
