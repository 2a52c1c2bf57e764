"""The drivers and the rate measurement, against the simulator's register models."""

import numpy as np
import pytest

from pocketstep.recording import synthetic
from stepcore.wire import integers


def test_each_sensor_gives_true_values_at_100_hz_whatever_its_rate(start, pair):
    gravity_g = (0.5, -7.5, 2.25)
    board = start(**pair, pose=gravity_g, rate_error=-0.05)
    board.run(20)
    assert (board.sensor.range_g, board.sensor.gyro_on, board.sensor.lost) == (8, False, 0)
    assert board.bus.longest_read <= 256

    status = board.answer("status")
    assert int(status["rate_mhz"]) / 1000 == pytest.approx(board.sensor.rate_hz, rel=0.001)
    data = board.lines("stream on", 10)[1:]
    samples = np.reshape(
        [value for line in data for value in integers(line.fields["xyz"])], (-1, 3)
    )
    assert len(samples) == pytest.approx(1000, abs=25)
    assert samples.mean(axis=0) / 1024 == pytest.approx(gravity_g, abs=0.003)


def test_an_overrun_is_counted_and_the_sample_numbers_keep_time(start, pair):
    board = start(**pair)
    before = board.lines("stream on", 1)[-1]
    # The loop's next look at the clock takes six seconds.
    board.evaluate("setattr(pocketstep, 'keep', pocketstep.ticks_us)")
    restore = "setattr(pocketstep, 'ticks_us', pocketstep.keep)"
    stall = f"lambda: {restore} or pocketstep.sleep_ms(6000) or pocketstep.keep()"
    board.evaluate(f"setattr(pocketstep, 'ticks_us', {stall})")
    lines = board.lines(None, 8)

    (gap,) = [line.fields for line in lines if line.kind == "gap"]
    assert gap["cause"] == "overrun"
    assert int(gap["lost"]) == pytest.approx(600, abs=15)
    assert [line.fields["n"] for line in lines if "restart" in line.fields] == [gap["n"]]
    assert int(lines[-1].fields["n"]) - int(before.fields["n"]) == pytest.approx(800, abs=25)
    assert board.answer("status")["overruns"] == "1"


@pytest.mark.parametrize("identity", [0x70, 0x98])
def test_a_look_alike_mpu6050_is_used_and_its_identity_reported(start, identity):
    found = start(identity=identity, address=0x69, sda=26, scl=27).answer("identify")
    assert (found["sensor"], int(found["chip"])) == ("mpu6050", identity)


def test_without_a_sensor_the_board_still_answers(start):
    board = start(sensor="none")
    found = board.answer("identify")
    assert (found["sensor"], found["chip"]) == ("none", "-1")
    assert board.answer("calibrate force", 9)["verdict"] == "dead"


def test_the_nano_shows_its_state_in_colour(start):
    board = start("nano33")

    def colours():
        seen = []
        for _ in range(16):
            board.run(0.1)
            seen += board.lit_leds()
        return seen

    assert colours() == ["blue"]
    board.play(synthetic.walk(steps=30, rest_s=0))
    board.run(8)
    assert colours() == ["green"] * 16
    board.bus.failing = "nack"
    board.run(1)
    assert set(colours()) == {"red"}
