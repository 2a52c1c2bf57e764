"""What can be typed at `pocketstep sim`, and its options that exclude each other."""

import math

import pytest

from pocketstep.recording.synthetic import DEMO_STEPS
from pocketstep.sim import Setup, Simulator
from pocketstep.sim.console import run_typed_line
from pocketstep.sim.terminal import request


def test_play_without_a_recording_takes_the_demos_walk():
    with Simulator(None, Setup("pico"), math.inf, "manual") as simulator:
        assert "synthetic" in run_typed_line(simulator, "play")
        assert simulator.finished.wait(180)
        with simulator.paused() as board:
            assert int(request(board, "status")["steps"]) == pytest.approx(DEMO_STEPS, abs=2)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--demo", "walk.csv"], "--demo"),
        (["--cycle-scale", "2"], "--image"),
        (["--image", "a.bin", "--interpreter", "unix"], "--interpreter"),
    ],
)
def test_options_that_contradict_each_other_are_refused(cli, options, said):
    done = cli("sim", *options)
    assert done.returncode and said in done.stderr and not done.stdout
