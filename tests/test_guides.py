"""Runs the `sh` and `python` blocks of the README and the guides, as a reader would.

Each page gets a folder that holds walk.csv, and a simulated board. The board walks whenever a
line watches or records it, and after `capture arm`. Questions are answered in a terminal.
"""

import math
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pocketstep.core.parameters import load_params
from pocketstep.readers import read
from pocketstep.recording import synthetic
from pocketstep.sim import Setup, Simulator
from tests.device.waiting import until

pty = pytest.importorskip("pty", reason="the reader's terminal is a pty")

ROOT = Path(__file__).parents[1]
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
STEPS = 30
WALK = synthetic.walk(steps=STEPS, rest_s=2)
TIMEOUT_S = 300


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


class Reader:
    def __init__(self, folder, simulator):
        self.folder, self.simulator = folder, simulator
        self.log = folder.with_name("log")
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = os.environ | {"POCKETSTEP_PORT": simulator.port, "PATH": path}

    def walk(self):
        self.simulator.play(WALK)
        assert self.simulator.finished.wait(TIMEOUT_S)

    def run(self, *command, watches=False, interrupt=False):
        keyboard, terminal = pty.openpty()
        with open(keyboard, "wb", 0) as keys, open(terminal, "rb") as stdin:
            keys.write(b"%d\n" % STEPS if interrupt else b"\n" * 9)
            with self.log.open("wb") as log:
                process = subprocess.Popen(
                    command, cwd=self.folder, env=self.environment,
                    stdin=stdin, stdout=log, stderr=terminal if interrupt else log,
                )  # fmt: skip
            try:
                if watches:
                    until(lambda: self.streaming() or process.poll() is not None)
                    self.walk()
                if interrupt:
                    process.send_signal(signal.SIGINT)
                process.wait(TIMEOUT_S)
            finally:
                process.kill()
        output = self.log.read_text()
        assert process.returncode == 0, f"{command[-1]}\n{output}"
        return output

    def streaming(self):
        return self.simulator._cable.conversation.streaming

    def type(self, line):
        watches = bool(re.match(r"pocketstep (monitor|record)(?!.*--sim)", line))
        interrupt = watches and "--seconds" not in line
        output = self.run("sh", "-c", f"exec {line}", watches=watches, interrupt=interrupt)
        if line.startswith("pocketstep capture arm"):
            self.walk()
        return output


def follow(page, tmp_path):
    """Run a page's blocks in order; return the folder, and what each line printed."""
    folder = tmp_path / "home"
    folder.mkdir()
    header = "time_s,x_g,y_g,z_g"
    np.savetxt(folder / "walk.csv", np.column_stack(WALK), "%.4f", ",", header=header, comments="")
    blank = any("pocketstep flash" in text for _, text in blocks(page))
    printed = {}
    with Simulator(None, Setup(board="pico-w", blank=blank), math.inf, "manual") as simulator:
        reader = Reader(folder, simulator)
        for language, text in blocks(page):
            if language == "python":
                reader.run(sys.executable, "-c", text)
                continue
            for line in filter(None, text.replace("\\\n", "").splitlines()):
                printed[line.partition("#")[0].strip()] = reader.type(line)
    return folder, printed


def test_the_readme_leads_from_a_blank_board_to_a_count(tmp_path):
    pytest.importorskip("optuna", reason="needs the extra pocketstep[tune]")
    folder, printed = follow(ROOT / "README.md", tmp_path)
    assert f"{STEPS} steps" in printed["pocketstep count walk.csv"]
    assert f"{STEPS} steps" in printed["pocketstep monitor"]
    hall = read(folder / "walks" / "hall.csv").info
    assert hall.true_steps == hall.board_steps == STEPS
    assert read(folder / "walks" / "park.csv").info.board_steps == STEPS
    assert load_params(folder / "mine.json") == load_params("default")


@pytest.mark.parametrize("page", list(filter(blocks, GUIDES)), ids=lambda page: page.name)
def test_a_guides_commands_run(page, tmp_path):
    follow(page, tmp_path)
