from contextlib import ExitStack

import pytest

from pocketstep.recording import synthetic
from pocketstep.sim import Setup
from tests.radio.boards import RadioBoard, history_file


@pytest.fixture
def start():
    """Return a function that powers up a board, with its radio on unless `on` is false."""
    with ExitStack() as boards:

        def start(board, on=True, runs=0, **setup):
            if runs:
                path = "history.a/record" if board == "rp2040-connect" else "history.a"
                setup["files"] = {path: history_file(runs)}
            running = boards.enter_context(RadioBoard(Setup(board=board, **setup)))
            running.pose("+y")  # on its edge, it does not calibrate itself
            running.settle()
            if on:
                running.turn_on()
            return running

        yield start


@pytest.fixture(scope="session")
def walk():
    """A synthetic walk of 30 steps, in about 20 s."""
    return synthetic.walk(steps=30, rest_s=1)
