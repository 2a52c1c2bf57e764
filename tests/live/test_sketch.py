import numpy as np
import pytest

from pocketstep.core.replay import replay
from pocketstep.device.plain_lines import parse_sample
from pocketstep.errors import PocketstepError
from pocketstep.live.record import record
from pocketstep.live.sketch import feed as plain
from pocketstep.live.sketch.feed import PlainStream
from pocketstep.readers import read
from pocketstep.recording import synthetic

STEPS = 30
FLAT = (0, 0, 1)


class Sketch:
    """Prints `lines` at `rate_hz`, on a clock of its own that each read moves on by 50 ms."""

    name = "sketch"

    def __init__(self, lines, rate_hz):
        self.lines, self.rate_hz, self.now_s, self.sent = lines, rate_hz, 0.0, 0

    def monotonic(self):
        return self.now_s

    def read(self):
        self.now_s += 0.05
        due = self.lines[self.sent : int(self.now_s * self.rate_hz)]
        self.sent += len(due)
        return "".join(f"{line}\r\n" for line in due if line is not None).encode()

    def close(self):
        pass


def printed(rate_hz, style="{:.2f},{:.2f},{:.2f}", zero=0, one_g=1, start=FLAT):
    time_s, accel_g = synthetic.walk(steps=STEPS)
    grid = np.arange(0, time_s[-1], 1 / rate_hz)
    walk = np.column_stack([np.interp(grid, time_s, axis) for axis in accel_g.T])
    rows = np.concatenate([np.tile(start, (4 * rate_hz, 1)), walk]) * one_g + zero
    return ["Accelerometer ready", *(style.format(*row) for row in rows)]


@pytest.fixture
def run(monkeypatch, tmp_path):
    def run(lines, true_hz, **options):
        sketch, notices = Sketch(lines, true_hz), []
        monkeypatch.setattr(plain, "time", sketch)
        feed = PlainStream(lambda: sketch, notices.append, **options)
        done = record(feed, tmp_path / "plain.csv", stop=lambda: sketch.sent == len(lines))
        return done, feed, " ".join(notices)

    return run


@pytest.mark.parametrize(
    ("rate_hz", "shape"),
    [
        (100, {}),
        (25, {"style": "{:.2f}\t{:.2f}\t{:.2f}", "one_g": 9.81}),
        (119, {"style": "x:{:.0f} y:{:.0f} z:{:.0f}", "one_g": 4096, "zero": 60}),
        (400, {"style": "{:.0f} {:.0f} {:.0f}", "one_g": 102, "zero": 512}),  # an analogue sensor
    ],
)
def test_any_unit_and_rate_is_calibrated_counted_and_replayed(run, tmp_path, rate_hz, shape):
    done, feed, _ = run(printed(rate_hz, **shape), rate_hz)
    assert abs(done.steps - STEPS) <= 2
    assert feed.health.rate_hz == pytest.approx(rate_hz, rel=0.02)
    recording = read(tmp_path / "plain.csv")
    assert recording.info.calibration["source"] == "flat"
    assert recording.accel_g[100] == pytest.approx(FLAT, abs=0.01)
    assert replay(recording.blocks()).steps == recording.info.board_steps == done.steps


def test_board_that_never_lies_flat_counts_with_a_warning(run):
    done, feed, said = run(printed(100, one_g=9.81, start=(0, 1, 0)), 100)
    assert "on its edge" in said and feed.calibration["source"] == "guessed"
    assert abs(done.steps - STEPS) <= 2


def test_slant_that_moves_x_and_y_alike_is_not_kept_as_flat(run):
    _, feed, _ = run(printed(100, one_g=4096, start=(0.5, 0.5, 0.707)), 100)
    assert float(feed.calibration["one_g"]) == 4096


def test_pause_in_the_lines_is_a_gap(run, tmp_path):
    lines = printed(100)
    lines[500:500] = [None] * 300 + ["torn 0.1", "1,2,nan"]
    done, feed, _ = run(lines, 100)
    assert (done.gaps, feed.health.bad_lines) == (1, 2)
    [(start_s, end_s)] = read(tmp_path / "plain.csv").info.gaps
    assert end_s - start_s == pytest.approx(3, abs=0.2)


def test_given_rate_replaces_the_measured_one(run):
    done, _, _ = run(printed(100), 5000, rate_hz=100)
    assert abs(done.steps - STEPS) <= 2


@pytest.mark.parametrize(
    ("lines", "rate_hz", "cause"),
    [
        (["0,0,1"] * 100, 2, "print 10 to"),
        (["0,0,1"] * 500, 50_000, "--rate"),
        (["1,2,3,4,5,6"] * 2000, 100, "no line of three numbers"),
    ],
)
def test_output_that_cannot_be_counted_is_refused(run, lines, rate_hz, cause):
    with pytest.raises(PocketstepError, match=cause):
        run(lines, rate_hz)


@pytest.mark.parametrize(
    "line",
    [b"1,-2.5,3e-1", b" 1\t-2.50\t.3", b"a1=1; a2=-2.5; a3=+0.3;", b"Accel X: 1, Y: -2.5, Z: .3"],
)
def test_three_numbers_are_read_in_the_usual_layouts(line):
    assert parse_sample(line) == (1, -2.5, 0.3)


@pytest.mark.parametrize("line", [b"1,2", b"1,2,inf", b"1,2,1e999", b"MPU 6050 at 68", b"\xff\0"])
def test_other_lines_are_no_samples(line):
    assert parse_sample(line) is None
