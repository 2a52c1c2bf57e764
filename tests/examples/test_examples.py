"""The library as its users get it: installed by the real mpremote, then run by the examples."""

import json
import math
import subprocess
import sys

import pytest

from pocketstep.recording import synthetic
from pocketstep.sim import Setup, SimulatedBoard, Simulator
from tools.package_json import PATH, package_json

ROOT = PATH.parent
WALK = synthetic.walk(steps=30, rest_s=2)

# The interface of micropython-lib's driver, which the simulator does not have.
DRIVER = b"""
import struct

class LSM6DSOX:
    def __init__(self, bus):
        self.bus = bus
        bus.writeto_mem(0x6A, 0x10, b"\\x4a")  # 104 Hz, 4 g

    def accel(self):
        return [n / 8192 for n in struct.unpack("<3h", self.bus.readfrom_mem(0x6A, 0x28, 6))]
"""

# MicroPython's own asyncio. Its queue, written in C, would read the computer's clock.
ASYNCIO_ON_THE_VIRTUAL_CLOCK = b"""
import sys, time, _asyncio

class TaskQueue:
    def __init__(self):
        self.queue = queue = _asyncio.TaskQueue()
        self.peek, self.pop, self.remove = queue.peek, queue.pop, queue.remove

    def push(self, task, due=None):
        self.queue.push(task, time.ticks_ms() if due is None else due)

sys.path.append(".frozen")
import asyncio
asyncio.core._task_queue = TaskQueue()
"""


def library():
    urls = json.loads(PATH.read_text())["urls"]
    return {f"lib/{target}": (ROOT / source).read_bytes() for target, source in urls}


def output_of(example, board, files, **setup):
    files = files | {"main.py": (ROOT / "examples" / example).read_bytes()}
    with SimulatedBoard(Setup(board=board, blank=True, files=files, **setup)) as simulated:
        simulated.usb.open()
        simulated.run(2)
        simulated.walk(WALK)
        return simulated.usb.receive().decode()


def test_package_json_lists_the_modules_that_the_library_needs():
    assert PATH.read_text() == package_json(), "run: python -m tools.package_json"


def test_mpremote_installs_the_library_from_a_local_path(tmp_path):
    use = "from stepcore import StepCounter; c = StepCounter(52, 9.81); c.update(0, 0, 9.8)"
    with Simulator(None, Setup(board="pico", blank=True), math.inf, "manual") as simulator:
        mpremote = [sys.executable, "-m", "mpremote", "connect", simulator.port]
        commands = ["mip", "install", str(PATH), "+", "exec", f"{use}; print(c.steps, c.state)"]
        done = subprocess.run(
            mpremote + commands, cwd=tmp_path, capture_output=True, text=True, check=False
        )
    assert done.stdout.splitlines()[-1].strip() == "0 still", done.stdout + done.stderr


def test_the_example_with_a_stock_driver_counts_a_walk():
    output = output_of("stock_driver.py", "rp2040-connect", library() | {"lsm6dsox.py": DRIVER})
    assert output.splitlines()[-1].startswith("30 steps, 1"), output


def test_the_asyncio_example_counts_a_walk():
    pytest.importorskip("micropython_run", reason="only MicroPython's unix port has asyncio")
    files = library() | {"boot.py": ASYNCIO_ON_THE_VIRTUAL_CLOCK}
    output = output_of("with_asyncio.py", "pico", files, sensor="mpu6050")
    assert "walking" in output
    assert output.splitlines()[-1] == "30 steps, still", output


def test_the_linked_library_takes_the_place_of_the_source(cli, tmp_path):
    assert cli("library", cwd=tmp_path).returncode == 0
    files = {"lsm6dsox.py": DRIVER, "stepcore.mpy": (tmp_path / "stepcore.mpy").read_bytes()}
    output = output_of("stock_driver.py", "rp2040-connect", files)
    assert output.splitlines()[-1].startswith("30 steps, 1"), output


@pytest.mark.parametrize("arguments", [("--arch", "z80"), ("-o", "-"), ("-o", "mine.mpy")])
def test_a_library_that_cannot_be_written_is_refused(cli, tmp_path, arguments):
    (tmp_path / "mine.mpy").write_text("precious")
    done = cli("library", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stderr[:7]) == (1, "error: ")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_as_machine_code_it_counts_as_on_the_host(nano33_image):
    from tools.bench.library import measure

    assert measure(nano33_image, "armv7emsp").as_on_the_host
