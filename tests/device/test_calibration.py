import math

import pytest

from pocketstep.device.board import connect
from pocketstep.device.calibration import measure, read_calibration
from pocketstep.recording import synthetic
from tests.device.waiting import await_port

POSES = ("-y", "+z", "+x", "-z", "+y", "-x")


class Hands:
    """Standard input of somebody who lays the board down anew before each Enter."""

    def __init__(self, simulator, poses):
        self._simulator, self._poses = simulator, iter(poses)

    def readline(self):
        pose = next(self._poses, None)
        if pose:
            lay(self._simulator, pose)
        return "\n" if pose else ""


def lay(simulator, pose):
    with simulator.paused() as board:
        board.pose(pose)
        board.run(1)


def calibration_of(simulator):
    with connect(simulator.port) as board:
        return read_calibration(board)


def test_flat_board_shows_both_checks_and_keeps_the_result(run, simulate):
    simulator = simulate(offset_g=(0.05, 0.05, 0.05))
    done = run("calibrate", "--port", simulator.port)
    assert done.code == 0 and done.out.count("passed") == 2
    with simulator.paused() as board:
        board.reset()
    await_port(simulator)
    kept = calibration_of(simulator)
    assert kept.source == "flat" and kept.offset[0] == pytest.approx(0.05 * 4096, abs=10)
    [cleared] = run("calibrate", "--clear", "--port", simulator.port, "--json").rows
    assert (cleared["source"], cleared["offset"]) == ("datasheet", [0, 0, 0])


def test_failed_check_warns_with_its_figure_and_changes_nothing_unless_forced(run, simulate):
    simulator = simulate()
    lay(simulator, (0.15, -0.05, 0.987))  # |x - y| / (z - (x + y) / 2) = 21 %
    before = calibration_of(simulator)
    failed = run("calibrate", "--port", simulator.port)
    assert failed.code == 1 and "warning: the board is not flat" in failed.err
    assert "differ by 21." in failed.err and calibration_of(simulator) == before
    assert run("calibrate", "--force", "--port", simulator.port).code == 0
    assert calibration_of(simulator).source == "flat"


def test_moving_board_fails_the_motion_check(run, simulate):
    simulator = simulate()
    simulator.play(synthetic.walk(steps=2000, rest_s=0))
    failed = run("calibrate", "--port", simulator.port, "--json")
    assert failed.code == 1 and "the board moved" in failed.err
    assert failed.rows[0]["motion"] > 0.05 and not failed.rows[0]["applied"]


def test_each_hopeless_case_has_its_own_message_even_when_forced(run, simulate):
    simulator = simulate()
    for pose, said in (("+x", "on its edge"), ("-z", "face down")):
        lay(simulator, pose)
        failed = run("calibrate", "--force", "--port", simulator.port)
        assert failed.code == 1 and said in failed.err
    failed = run("calibrate", "--force", "--port", simulate("pico", sensor="none").port)
    assert failed.code == 1 and "sensor is dead" in failed.err


def test_six_poses_bring_every_pose_within_one_percent(run, simulate):
    simulator = simulate(offset_g=(0.09, -0.09, 0.09), gain=(1.03, 0.97, 0.97))
    slips = (POSES[0], POSES[0], (0.7, 0, 0.714))  # a pose twice, and a slant
    hands = Hands(simulator, [*slips, *POSES[1:]])
    done = run("calibrate", "--six", "--port", simulator.port, typed=hands)
    assert done.code == 0 and "-y up again" in done.err and "slanted" in done.err
    with connect(simulator.port) as board:
        calibration = read_calibration(board)
        for pose in (*POSES, [-1 / math.sqrt(3)] * 3):
            lay(simulator, pose)
            assert calibration.magnitude_g(measure(board).mean) == pytest.approx(1, abs=0.01)
    assert [gain / 4096 for gain in calibration.gain] == pytest.approx(
        (1.03, 0.97, 0.97), abs=0.005
    )


def test_giving_up_half_way_changes_nothing(run, simulate):
    simulator = simulate()
    done = run("calibrate", "--six", "--port", simulator.port, typed=Hands(simulator, POSES[:2]))
    assert done.code == 1 and calibration_of(simulator).source != "six"
