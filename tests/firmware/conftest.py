"""A simulated board that runs the firmware, spoken to in parsed lines."""

from contextlib import ExitStack

import pytest

from pocketstep.sim import Setup, SimulatedBoard
from stepcore.wire import decode


class Running(SimulatedBoard):
    def lines(self, command=None, seconds=0.3):
        """Type a command, if any, and return the messages that come within `seconds`."""
        self.usb.open()
        if command is not None:
            self.usb.send(command.encode() + b"\n")
        self.run(seconds)
        *lines, self.torn = (getattr(self, "torn", b"") + self.usb.receive()).split(b"\n")
        return [decode(line) for line in lines]

    def answer(self, command, seconds=0.3):
        """Return the fields of the one answer, with "ok" or "error" under "kind"."""
        (answer,) = [line for line in self.lines(command, seconds) if line.kind in ("ok", "error")]
        return {"kind": answer.kind, **answer.fields}


@pytest.fixture
def start():
    """Return a function that powers up a board, lying on its edge so that it stays uncalibrated."""
    with ExitStack() as boards:

        def start(board="pico", pose="+y", **setup):
            running = boards.enter_context(Running(Setup(board=board, **setup)))
            running.pose(pose)
            running.run(4) if setup.get("sensor") == "none" else running.settle()
            return running

        yield start


@pytest.fixture(
    params=[
        ("nano33", None),
        ("nano33-rev2", None),
        ("rp2040-connect", None),
        ("pico", "mpu6050"),
        ("pico", "lsm6dsox"),
    ],
    ids=lambda pair: "-".join(filter(None, pair)),
)
def pair(request):
    """Each board with each sensor that it can have, as arguments of Setup."""
    return {"board": request.param[0], "sensor": request.param[1]}
