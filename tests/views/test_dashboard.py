import numpy as np
import pytest

from pocketstep.core.replay import Block, Replay, Trace
from pocketstep.live.feed import Update
from pocketstep.live.scene import KEPT_SAMPLES, Scene
from pocketstep.recording import Recording, synthetic
from pocketstep.views.monitor import dashboard
from pocketstep.views.monitor.glyphs import braille, curve, large_number
from pocketstep.views.monitor.keys import parse_keys


def add(scene, start, signal, step_samples=(), steps=1234):
    signal = np.array(signal, np.int32)
    block = Block(start, np.zeros((len(signal), 3), np.int32))
    trace = Trace(signal, signal, np.full(len(signal), 500), signal, signal)
    scene.take(Update(block, list(step_samples), "walking", steps, 112, 0.5), trace)
    return scene


def screen(scene, width=80, height=24):
    return [line.plain for line in dashboard(scene, width, height)]


def signal_rows(lines):
    top = next(row for row, line in enumerate(lines) if "Signal" in line)
    bottom = next(row for row, line in enumerate(lines) if line.startswith("╰"))
    return lines[top + 1 : bottom]


def test_80_by_24_shows_everything():
    scene = add(Scene("a board", "a port", walk_threshold=0.25), 0, [0] * 100)
    scene.health.rate_hz, scene.health.lost_samples = 104.17, 77
    text = "\n".join(screen(scene))
    expected = ("WALKING", "112 steps/min", "104.2 Hz", "77", "0.500", "threshold 0.250", "q quit")
    assert all(part in text for part in (*expected, "a board", "a port", *large_number(1234)))


@pytest.mark.parametrize("steps", [0, 12345, 10**9])
@pytest.mark.parametrize("width", [1, 20, 33, 57, 80, 400])
def test_every_size_is_filled_and_never_exceeded(width, steps):
    scene = add(Scene("board " * 20, "歩く" * 30), 0, [100, -100] * 500, [500], steps)
    for height in (1, 4, 9, 13, 18, 24, 90):
        lines = dashboard(scene, width, height)
        assert len(lines) == height and max(line.cell_len for line in lines) <= width


def test_count_and_state_outlast_the_plots_on_a_small_screen():
    assert "1234 steps" in screen(add(Scene(), 0, [0]), 30, 4)[1]


@pytest.mark.parametrize("size", [(80, 24), (60, 8)])
def test_todays_steps_stand_beside_the_total_if_they_are_known(size):
    scene = add(Scene(), 0, [0])
    assert "today" not in "".join(screen(scene, *size))
    scene.steps_today = 567
    assert "567 today" in "".join(screen(scene, *size)[:6])


def test_peak_of_one_sample_survives_thinning():
    top = signal_rows(screen(add(Scene(), 0, [0] * 333 + [1024] + [0] * 366)))[0]
    assert top.split()[1] == "+1" and sum("\u2800" < cell <= "\u28ff" for cell in top) == 1


def test_step_marks_stand_under_the_cores_peaks():
    [block] = Recording(*synthetic.walk(steps=30, rest_s=0)).blocks()
    core = Replay()
    signal = core.trace(Block(0, block.samples[:1500])).signal
    scene = add(Scene(), 0, signal, np.rint(core.result().step_times_s * 100).astype(int))
    marks = [at for at, cell in enumerate(signal_rows(screen(scene))[-1][7:-1]) if cell == "▲"]
    cells = signal[-720:].reshape(72, 10).max(axis=1)
    assert len(marks) > 10
    assert all(cells[at] > 0.85 * cells[max(at - 2, 0) : at + 3].max() for at in marks)


def test_gap_stays_blank_even_where_the_ring_held_older_samples():
    scene = add(Scene(), 0, [0] * KEPT_SAMPLES)
    rows = signal_rows(screen(add(scene, KEPT_SAMPLES + 300, [0] * 100)))
    assert any(row[-41:-11] == " " * 30 and row[-42] != " " != row[-11] for row in rows)


def test_threshold_line_moves_with_the_threshold():
    def row_of(threshold):
        lines = screen(Scene(walk_threshold=threshold))
        return next(row for row, line in enumerate(lines) if "\u2800" < line[40:41] <= "\u28ff")

    assert row_of(1.0) < row_of(0.04) < row_of(0.0)


def test_names_cannot_drive_the_terminal_or_be_taken_for_markup():
    text = "".join(screen(Scene(source="[red]a\x1b[2J\n.csv", notice="\x07\x1b]0;x")))
    assert "[red]a" in text and text.isprintable()


def test_curve_uses_unicodes_braille_dots():
    rising = np.array([[0], [1 / 3], [2 / 3], [1]])
    assert "".join(map(braille, curve(rising, 1)[0])) == "⡠⠊"


def test_each_digit_looks_different():
    assert len({tuple(large_number(digit)) for digit in range(10)}) == 10


def test_escape_sequences_are_not_taken_for_letters():
    assert parse_keys("\x1b[A\x1bOB\x1b[1;5R\x1bOQR+") == ["up", "down", "", "", "r", "+"]
