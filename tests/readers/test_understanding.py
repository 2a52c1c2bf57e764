"""Units, gravity and columns: from the header, from the data, or from the user."""

import numpy as np
import pytest

from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, TIME_S, G, plain

LINEAR_G = ACCEL_G - [0, 1, 0]


@pytest.mark.parametrize("per_g", [1, G, 256, 1000, 1024, 2048, 16384, 3000])
def test_gravity_shows_the_unit(load, per_g):
    values = ACCEL_G * per_g if per_g < 10 else np.rint(ACCEL_G * per_g)
    recording = load(plain(accel_g=values, header="t,x,y,z"))
    np.testing.assert_allclose(recording.accel_g, ACCEL_G, atol=3e-3, rtol=0.02 * (per_g == 3000))
    assert recording.info.gravity


@pytest.mark.parametrize(("per_g", "unit"), [(1, "g"), (G, "m/s²")])
def test_a_unit_judged_without_gravity_is_flagged(load, per_g, unit):
    info = load(plain(accel_g=LINEAR_G * per_g, header="t,x,y,z")).info
    assert (info.units, info.gravity) == (unit, False)
    assert "--units" in info.warnings()[0]
    assert "less exact" in info.warnings()[1]


@pytest.mark.parametrize(("pull_g", "gravity"), [(0.8, False), (1, True)])
def test_only_a_true_1_g_overrules_a_header_that_says_linear(load, pull_g, gravity):
    header = "t," + ",".join(f"Linear Acceleration {axis} (m/s^2)" for axis in "xyz")
    data = plain(accel_g=(LINEAR_G + np.array([0, pull_g, 0])) * G, header=header)
    assert load(data).info.gravity == gravity


def test_a_tremor_without_a_unit_is_not_blown_up_into_g(load):
    tremor = np.random.default_rng(0).normal(0, 0.3, ACCEL_G.shape)
    assert load(plain(accel_g=tremor, header="t,x,y,z")).info.units == "m/s²"


def test_the_data_overrules_a_header_that_denies_gravity(load):
    assert load(shapes.text(*shapes.phyphox(sensor="Linear Acceleration"))).info.gravity


def test_one_line_says_what_was_understood(load):
    summary = load(shapes.text(*shapes.phyphox())).info.summary()
    assert summary.endswith(
        "walk.csv: phyphox CSV; Acceleration x, y, z in m/s²; gravity present; "
        f"time in s from column Time (s); {TIME_S[-1]:.1f} s at 100 Hz"
    )


def test_flags_override_the_header(load):
    content = plain(TIME_S * 1000, ACCEL_G * 500)
    recording = load(content, units="500,ms", columns="1,z_g,Y_G,2")
    np.testing.assert_allclose(recording.accel_g, ACCEL_G[:, ::-1])
    np.testing.assert_allclose(recording.time_s, TIME_S)
    assert load(plain(), rate_hz=50).duration_s == pytest.approx(2 * TIME_S[-1])
    assert not load(plain(), units="linear").info.gravity


TWO_SENSORS = shapes.text(
    lambda t, x, y, z: f"{t},{x},{y},{z},{z},{y},{x}",
    ["t,hip_acc_x,hip_acc_y,hip_acc_z,arm_acc_x,arm_acc_y,arm_acc_z"],
)
GYROSCOPE = shapes.text(*shapes.phyphox(sensor="Gyroscope", unit="rad/s"))
CASES = {
    "empty": ("", "is empty"),
    "header only": ("time_s,x_g,y_g,z_g\n", "no samples"),
    "one sample": ("time_s,x_g,y_g,z_g\n0,0,1,0\n", "only one"),
    "prose": ("Dear all,\nhere is my walk.\n", "no rows of numbers"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(100), "a picture"),
    "noise": (np.random.default_rng(0).bytes(20_000), "binary"),
    "json": ('{"name": "pocketstep"}', "JSON with no list of samples"),
    "gyroscope": (GYROSCOPE, "gyroscope"),
    "gps": (plain(header="Time (s),Latitude (°),Longitude (°),Height (m)"), "GPS"),
    "magnetometer": (plain(header="time,Bx,By,Bz"), "magnetometer"),
    "one axis": (shapes.text(lambda t, x, *_: f"{t},{x}", ["Time (s),Acc (g)"]), "three axes"),
    "two accelerometers": (TWO_SENSORS, "--columns 2,3,4"),
    "mislabelled": (plain(accel_g=ACCEL_G * G), "--units"),
    "volts": (plain(accel_g=ACCEL_G * 0.3 + 1.65, header="t,x,y,z"), "--units"),
    "analogue": (plain(accel_g=np.rint(ACCEL_G * 68 + 338), header="t,x,y,z"), "analogue"),
    "dead sensor": (plain(accel_g=ACCEL_G * 0), "zeros"),
    "row numbers": (plain(np.arange(len(TIME_S)), header="t,x,y,z"), "--rate"),
    "creeping clock": (shapes.text(lambda t, *_: f"{t // 6 * 1e-320},0,1,0", ["t,x,y,z"]), "unit"),
    "frozen clock": (plain(TIME_S * 0), "--rate"),
    "slow": (plain(TIME_S[::20], ACCEL_G[::20]), "5 Hz, too low"),
    "slow or fast": (plain(TIME_S[::50], ACCEL_G[::50], "t,x,y,z"), "--units"),
    "comma twice": (plain().replace(".", ","), "decimal mark"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_names_its_cause(refusal, case):
    content, words = CASES[case]
    assert words in refusal(content)


def test_a_wrong_sensor_is_known_by_its_file_name_unless_the_data_says_otherwise(load, refusal):
    turning = shapes.text(*shapes.SENSOR_LOGGER, accel_g=LINEAR_G)
    assert "gyroscope" in refusal(turning, "Gyroscope.csv")
    assert "gyroscope" in refusal(turning, "sensorlog_angvel_20240131.csv")
    only_gravity = ACCEL_G / np.linalg.norm(ACCEL_G, axis=1, keepdims=True)
    assert "gravity" in refusal(
        shapes.text(*shapes.SENSOR_LOGGER, accel_g=only_gravity), "Gravity.csv"
    )
    for name in ("gravity.csv", "gyro-board.csv"):
        assert load(shapes.text(*shapes.SENSOR_LOGGER), name).info.gravity


def test_an_unknown_column_lists_those_there_are(refusal):
    assert "time_s, x_g, y_g, z_g" in refusal(plain(), columns="a,b,c")
    assert "twice" in refusal(plain(), columns="2,2,3")
    assert "too low" in refusal(plain(), rate_hz=5)


@pytest.mark.parametrize(
    "flags", [{"rate_hz": 0}, {"rate_hz": float("nan")}, {"units": "knots"}, {"columns": "x,y"}]
)
def test_senseless_flags_are_refused_before_any_file_is_read(flags):
    with pytest.raises(PocketstepError, match=r"--(rate|units|columns)"):
        ReadOptions(**flags)
