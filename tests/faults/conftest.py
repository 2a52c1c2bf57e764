"""Boards with the real firmware, started and ready."""

from contextlib import ExitStack

import pytest

from pocketstep.recording import synthetic
from pocketstep.sim import Setup, SimulatedBoard
from pocketstep.sim.terminal import request


@pytest.fixture
def start():
    """Make a board that lies on its side, where it does not calibrate itself."""
    pytest.importorskip("micropython_run", reason="needs the unix port's littlefs and FAT")
    with ExitStack() as cleanup:

        def make(*names, **setup):
            board = cleanup.enter_context(SimulatedBoard(Setup(*names, **setup)))
            board.pose("+x")
            board.settle()
            return board

        yield make


@pytest.fixture(scope="session")
def walk():
    """Twenty synthetic steps."""
    return synthetic.walk(steps=20, rest_s=1)


@pytest.fixture(scope="session")
def counts_on(walk):
    """Check that a board counts a walk, and return its status."""

    def check(board):
        before = int(request(board, "status")["steps"])
        board.walk(walk)
        board.pose("+x")
        status = request(board, "status")
        assert int(status["steps"]) - before == pytest.approx(20, abs=2)
        return status

    return check
