"""Several sensors in one table."""

from unittest.mock import patch

import numpy as np
import pytest

from pocketstep.readers import containers
from pocketstep.readers import text as text_tables
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, TIME_S, assert_is_the_walk, said, spin, text

LONG_S, LONG_G = np.arange(len(TIME_S) * 5) / 100, np.tile(ACCEL_G, (5, 1))
LATE_S = 53  # beyond the first rows, and beyond the lines in which the dialect is found
LINES = {
    "words": ("{:.3f},{},{},{},{}".format, ["time,sensor,x,y,z"], "ACC", "GYR"),
    "Android's words": (
        "{:.3f}\t{}\t{}\t{}\t{}".format,
        [],
        "TYPE_ACCELEROMETER",
        "TYPE_GYROSCOPE",
    ),
    "word first": ("{1};{0:.3f};{2};{3};{4}".format, [], "ACCE", "GYRO"),
    "word last": ("{0:.3f},{2},{3},{4},{1}".format, ["t,x,y,z,kind"], "accel", "gyro"),
    "letters": ("{1},{0:.3f},{2},{3},{4}".format, [], "A", "G"),
    "unknown words": ("{:.3f},{},{},{},{}".format, ["t,what,x,y,z"], "lis3dh", "l3gd20"),
    "numbers": ("{:.3f},{},{},{},{}".format, ["time,type,x,y,z"], 1, 4),
    "numbers without a header": ("{:.3f},{},{},{},{}".format, [], 1, 4),
    "labels": ("[{1}] t:{0:.3f} x:{2} y:{3} z:{4}".format, [], "ACC", "GYR"),
    "labelled numbers": ("t:{:.3f} id:{} x:{} y:{} z:{}".format, [], 1, 4),
    "JSON lines": (
        '{{"t": {:.3f}, "sensor": "{}", "x": {}, "y": {}, "z": {}}}'.format,
        [],
        "accelerometer",
        "gyroscope",
    ),
}


def two_sensors(shape, from_s, second, tags=None):
    line, header, *usual = LINES[shape]
    ours, theirs = tags or usual

    def row(t, *axes):
        other = "\n" + line(t + 0.004, theirs, *np.round(second(t, *axes), 3))
        return line(t, ours, *axes) + other * bool(t >= from_s)

    return text(row, header, *((LONG_S, LONG_G) if from_s else (TIME_S, ACCEL_G)))


@pytest.fixture(autouse=True)
def small_chunks():
    with patch.object(containers, "CHUNK_BYTES", 40_000):
        yield


@pytest.mark.parametrize("from_s", [0, LATE_S])
@pytest.mark.parametrize("shape", LINES)
def test_a_gyroscope_is_left_out_and_counted_wherever_it_begins(load, shape, from_s):
    assert LATE_S * 100 > text_tables._HEAD_LINES
    recording = load(two_sensors(shape, from_s, lambda t, *_: spin(t)))
    time_s, accel_g = (LONG_S, LONG_G) if from_s else (TIME_S, ACCEL_G)
    np.testing.assert_allclose(recording.accel_g, accel_g)
    assert f"left out {np.sum(time_s >= from_s):,} rows of " in said(recording)


@pytest.mark.parametrize("from_s", [0, LATE_S])
@pytest.mark.parametrize(
    ("shape", "tags", "choice"),
    [
        ("numbers", (0, 1), "type=0"),
        ("numbers without a header", (104, 105), "2=104"),
        ("words", ("ACC1", "ACC2"), "sensor=ACC1"),
        ("unknown words", ("hip", "wrist"), "what=hip"),
        ("labels", ("left", "right"), "text=left"),
    ],
)
def test_of_two_accelerometers_the_user_chooses(load, refusal, shape, tags, choice, from_s):
    content = two_sensors(shape, from_s, lambda _, x, y, z: (y, x, z), tags)
    assert f'--table "{choice}"' in refusal(content)
    np.testing.assert_allclose(load(content, table=choice).accel_g[: len(TIME_S)], ACCEL_G)


def test_a_named_column_tells_apart_even_two_sensors_that_read_alike(refusal):
    assert "type=0, type=1" in refusal(two_sensors("numbers", 0, lambda _, *axes: axes, (0, 1)))


def test_a_wrong_choice_lists_the_right_ones(refusal):
    content = two_sensors("words", 0, lambda t, *_: spin(t))
    assert "ACC, GYR" in refusal(content, table="sensor=mag")
    assert "no column 'imu'" in refusal(content, table="imu=1")


def blocks(*tagged, header="time,sensor,x,y,z"):
    parts = (text(f"{{0:.2f}},{tag},{{1}},{{2}},{{3}}".format, (), *rows) for tag, rows in tagged)
    return header + "\n" + "".join(parts)


def test_the_accelerometer_may_come_after_all_rows_of_another_sensor(load, refusal):
    turning = "Gyroscope", (LONG_S, np.round(np.transpose(spin(LONG_S)), 2))
    recording = load(blocks(turning, ("Accelerometer", (TIME_S, ACCEL_G))))
    assert_is_the_walk(recording)
    assert said(recording) == f"left out {len(LONG_S):,} rows of another sensor (sensor=Gyroscope)."
    assert "only rows of another sensor (sensor=Gyroscope)" in refusal(blocks(turning))


def test_two_devices_one_after_the_other_need_a_choice_but_two_activities_do_not(load, refusal):
    both = ("a", (TIME_S, ACCEL_G)), ("b", (TIME_S, ACCEL_G))
    assert "device=a, device=b" in refusal(blocks(*both, header="time,device,x,y,z"))
    assert load(blocks(*both, header="time,activity,x,y,z")).info.samples == 2 * len(TIME_S)


@pytest.mark.parametrize(
    "header",
    [["Gyroscope", "", "time,x,y,z"], ["time,gyro x (rad/s),gyro y (rad/s),gyro z (rad/s)"]],
)
def test_a_table_of_another_sensor_may_stand_below_the_acceleration(load, header):
    turning = text(lambda t, *_: "{:.2f},{:.2f},{:.2f},{:.2f}".format(t, *spin(t)), header)
    first, rest = (
        shapes.plain(TIME_S[:600], ACCEL_G[:600]),
        shapes.plain(TIME_S[600:], ACCEL_G[600:]),
    )
    recording = load(first + turning + rest)
    assert_is_the_walk(recording)
    assert said(recording) == f"left out {len(TIME_S):,} rows of another table (gyroscope)."


def test_rows_of_other_sensors_may_have_other_widths(load):
    def row(t, x, y, z):
        others = (
            f"{t:.2f},ROTATION,0.1,0.2,0.3,0.9,3\n{t:.2f},GYRO_UNCAL,1,2,3,4,5\n{t:.2f},LIGHT,80"
        )
        return f"{others}\n{t:.2f},ACC,{x},{y},{z}"

    recording = load(text(row))
    assert_is_the_walk(recording)
    assert recording.info.left_out.total() + recording.info.skipped_rows == 3 * len(TIME_S)


def test_two_signals_in_turn_without_any_tag_are_flagged(load, refusal):
    turning = text(lambda t, x, y, z: f"{t:.3f},{x},{y},{z}\n{t + 0.005:.3f},{z * 9:.2f},1.5,2.5")
    assert "two sensors took turns" in refusal(turning)
    content = text(lambda t, x, y, z: f"{t:.3f},{x},{y},{z}\n{t + 0.005:.3f},{y},{x},{z}")
    assert "two sensors took turns" in said(load(content, units="g"))
    assert said(load(shapes.plain())) == ""
