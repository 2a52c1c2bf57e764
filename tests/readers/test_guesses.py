"""No doubtful guess is silent: the time column, the rate, the scale, and values that wrap."""

import re

import numpy as np
import pytest

from pocketstep.recording.synthetic import walk
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, TIME_S, G, assert_is_the_walk, plain, said, spin, text


def with_columns(cells, header):
    return text(lambda t, x, y, z: f"{cells(round(t * 100))},{x},{y},{z}", [f"{header},x,y,z"])


def jittery_s(row):
    return row / 100 + row % 3 / 1000


@pytest.mark.parametrize(
    ("cells", "header", "column"),
    [
        (lambda n: f"{n * 2},{jittery_s(n):.4f}", "ticks,time_s", "time_s"),
        (lambda n: f"{n * 10},{jittery_s(n):.4f}", "timestamp,time (s)", "time (s)"),
        (lambda n: f"{n * 328},{1.7e9 + jittery_s(n):.4f}", "clock,timestamp", "timestamp"),
        (lambda n: f"{n * 2},{jittery_s(n):.4f}", "ticks,time", "time"),
        (lambda n: f"{n * 10},{n // 100}", "timestamp,uptime_s", "timestamp"),
        (lambda n: f"{3 + n % 2},{n * 10}", "loop_ms,t", "t"),
    ],
)
def test_the_summary_names_the_time_column_and_one_with_a_unit_wins(load, cells, header, column):
    recording = load(with_columns(cells, header))
    assert f"from column {column};" in recording.info.summary()
    assert_is_the_walk(recording, 0.0021)


def test_two_nameless_clocks_that_disagree_are_flagged(load):
    assert "could be it too" in said(
        load(text(lambda t, x, y, z: f"{t * 200:.0f},{t},{x},{y},{z}"))
    )


@pytest.mark.parametrize(
    ("name", "cell", "doubt"),
    [
        ("dt", lambda n: 9 + n % 3, False),
        ("dt", lambda n: 10 if n else 51234, False),
        ("delta_t (s)", lambda n: 0.01 if n else 0, False),
        ("deltaTime", lambda n: 10_000, False),
        ("Time since previous sample(ms)", lambda n: 10, False),
        ("interval_us", lambda n: 9_900 + n % 3 * 100, False),
        ("time", lambda n: 9 + n % 3, True),
    ],
)
def test_time_may_be_given_as_differences(load, name, cell, doubt):
    recording = load(with_columns(lambda n: f"{n},{cell(n)}", f",{name}"))
    assert_is_the_walk(recording, 0.0021)
    assert ("from one row to the next" in said(recording)) == doubt


def test_a_nameless_column_is_read_as_differences_only_when_asked(load, refusal):
    content = text(lambda t, x, y, z: f"{x},{y},{z},10")
    assert "--rate" in refusal(content)
    assert_is_the_walk(load(content, columns="4,1,2,3"))


def actigraph(order="M/d/yyyy", epoch="00:00:00"):
    return [
        f"------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 Firmware v1.9.2 "
        f"date format {order} at 100 Hz  Filter Normal -----------",
        "Serial Number: TEST000000001",
        "Start Time 09:30:00",
        "Start Date 02/03/2025",
        f"Epoch Period (hh:mm:ss) {epoch}",
        "Download Time 17:00:00",
        "Download Date 04/03/2025",
        "Current Memory Address: 0",
        "Current Battery Voltage: 4.02     Mode = 12",
        "-" * 50,
    ]


BARE = "{1},{2},{3}".format


@pytest.mark.parametrize(
    "header",
    [
        actigraph(),
        [*actigraph(), "Accelerometer X,Accelerometer Y,Accelerometer Z"],
        ["# sample_rate_hz: 100", "x,y,z"],
        ["# fs=100"],
        ["// Update Rate: 100.0Hz", "Acc_X,Acc_Y,Acc_Z"],
        [";SampleRate, 100,Hz", ";Headers, Ax,Ay,Az"[10:]],
        ["Sampling frequency (Hz),100", "Filter cutoff frequency (Hz),20", "x,y,z"],
        ["Gyroscope rate: 200 Hz", "Accelerometer rate: 100 Hz", "x,y,z"],
        ["% sampling interval: 10 ms"],
        ["Walk to work, recorded at 100 Hz", "x,y,z"],
    ],
    ids=lambda header: header[0][-30:],
)
def test_a_rate_in_the_header_is_used_and_named(load, header):
    recording = load(text(BARE, header))
    assert_is_the_walk(recording)
    assert ("rate in its header" in recording.info.summary(), said(recording)) == (True, "")
    assert load(text(BARE, header), rate_hz=50).duration_s == pytest.approx(2 * TIME_S[-1])


def test_a_header_rate_serves_row_numbers_but_yields_to_times(load):
    assert_is_the_walk(load(with_columns(str, "# rate: 100 Hz\nt")))
    assert_is_the_walk(load(f"# rate: 50 Hz\n{plain()}"))
    assert "is a setting" in said(load(text(BARE, ["# Target sample rate: 100 Hz"])))


@pytest.mark.parametrize(("order", "month"), [("M/d/yyyy", 2), ("dd/MM/yyyy", 3)])
def test_actigraph_states_its_start_and_how_to_read_it(load, order, month):
    assert load(text(BARE, actigraph(order))).info.started == f"2025-0{month}-0{5 - month}T09:30:00"


def test_empatica_states_its_start_and_rate_in_its_first_rows(load):
    header = [", ".join([value] * 3) for value in ("1700000000.000000", "50.000000")]
    info = load(text(BARE, header, accel_g=np.rint(ACCEL_G * 64))).info
    assert (info.start.timestamp(), round(info.rate_hz), info.samples) == (1.7e9, 50, len(TIME_S))


@pytest.mark.parametrize("header", [[], ["Data rate set to: 104 Hz"], ["rate: 50", "rate: 100"]])
def test_the_advice_on_a_missing_rate_holds_no_figure(refusal, header):
    message = refusal(text(BARE, header))
    assert "--rate" in message
    assert not any(map(str.isdigit, message))


@pytest.mark.parametrize(("separator", "per_g"), [(";", 1), ("\t", 1), (";", 1000), (";", 8192)])
def test_a_point_groups_thousands_where_the_comma_is_decimal(load, separator, per_g):
    def row(t, *axes):
        cells = [f"{t * 1000:,.0f}", *(f"{g * per_g:,.{3 * (per_g == 1)}f}" for g in axes)]
        return separator.join(cells).translate(str.maketrans(",.", ".,"))

    assert_is_the_walk(load(text(row, [separator.join(["time (ms)", *"xyz"])])), 1e-6, 1e-4)


def test_a_column_may_keep_its_decimal_point_beside_decimal_commas(load):
    assert_is_the_walk(
        load(text(lambda t, *g: f"{t:.3f};" + ";".join(map(str, g)).replace(".", ",")))
    )


def test_labelled_values_may_have_decimal_commas(load):
    assert_is_the_walk(
        load(text("t: {:.2f} x: {:.3f} y: {:.3f} z: {:.3f}".format).replace(".", ","))
    )


@pytest.mark.parametrize("per_g", [256, 4096, 8192, 16384])
def test_a_scale_that_no_rest_confirms_is_flagged(load, per_g):
    time_s, accel_g = walk(30, cadence_spm=125, rest_s=0)
    moving = load(plain(time_s[100:-100], np.rint(accel_g[100:-100] * per_g), "t,x,y,z"))
    assert moving.info.units == f"counts, {per_g} per g"
    assert f"{per_g} per g is a guess" in said(moving)
    assert said(load(plain(accel_g=np.rint(ACCEL_G * per_g), header="t,x,y,z"))) == ""


def test_gravity_beside_acceleration_is_told_from_it_by_its_steady_length(load, refusal):
    def row(t, x, y, z):
        gravity = f"{np.sin(t) * G:.3f},{np.cos(t) * G:.3f},{np.sin(t) / 100:.3f}"
        return f"{t:.2f},{gravity},{x * G},{y * G},{z * G}," + "{},{},{}".format(*spin(t))

    content = text(lambda t, *axes: row(t / 9, *axes).replace(f"{t / 9:.2f}", f"{t:.2f}", 1))
    recording = load(content)
    assert_is_the_walk(recording)
    assert "--columns" in said(recording)
    linear = text(
        lambda t, *axes: row(t / 9, *axes).replace(f"{t / 9:.2f}", f"{t:.2f}", 1),
        accel_g=ACCEL_G - [0, 1, 0],
    )
    assert "--columns" in refusal(linear)


HARD_G = np.round((ACCEL_G - [0, 1, 0]) * 1.5 + [0, 1, 0], 3)


@pytest.mark.parametrize(("per_g", "sign"), [(1, 1), (G, -1), (16384, 1), (1000, -1)])
def test_values_that_wrap_around_the_range_are_unwrapped(load, per_g, sign):
    wrapped = (sign * HARD_G + 2) % 4 - 2
    values = wrapped * per_g if per_g < 10 else np.rint(wrapped * per_g)
    recording = load(plain(accel_g=values, header="t,x,y,z"))
    np.testing.assert_allclose(recording.accel_g, sign * HARD_G, atol=1e-3)
    assert f"{np.sum(np.abs(HARD_G) >= 2)} values wrapped" in said(recording)


def test_negative_counts_that_were_logged_as_unsigned_are_mended(load):
    recording = load(plain(accel_g=np.rint(ACCEL_G * 8192) % 65536, header="t,x,y,z"))
    assert_is_the_walk(recording, accel_error_g=1e-4)
    assert "unsigned" in said(recording)


def test_a_wrap_at_no_usual_range_is_flagged_and_left(load):
    wrapped = (HARD_G + 1.6) % 3.2 - 1.6
    recording = load(plain(accel_g=wrapped))
    np.testing.assert_allclose(recording.accel_g, wrapped, atol=1e-4)
    assert "seem to wrap" in said(recording)


def test_jolts_that_are_clipped_at_both_ends_are_no_wraps(load):
    clipped = np.clip((ACCEL_G - [0, 1, 0]) * 9 + [0, 1, 0], -2, 2)[::4]
    assert "wrap" not in said(load(plain(TIME_S[::4], clipped)))


def minutes(cells):
    return "".join(f"2025-03-02 09:{n:02}:00,{cells(n)}\n" for n in range(60))


NOT_READ = {
    "Axivity": (b"MD\xfc\x03" + bytes(1020) + b"AX\xfc\x01" + b"1,2,3\n" * 90, "Axivity.*OmGui"),
    "GENEActiv": ("Device Identity\r\nDevice Unique Serial Code:1\r\n" * 9, "GENEActiv.*CSV"),
    "micro:bit": (
        "<meta charset=utf-8>".ljust(2036) + f"<!--FS_STARTUBIT_LOG_FS_V_002\n{plain()}",
        "micro:bit.*Download",
    ),
    "gt3x": (shapes.zipped({"info.txt": "Serial Number: 1", "log.bin": b"\x1e"}), "gt3x.*ActiLife"),
    "zipped Axivity": (shapes.zipped({"a.cwa": b"MD\xfc\x03" + bytes(99)}), "Axivity"),
    "ActiGraph's epochs": ("\n".join(actigraph(epoch="00:01:00")) + "\n0,5,12" * 50, "epoch"),
    "counts": ("Axis1,Axis2,Axis3,Steps\n" + "0,0,0,0\n310,95,120,9\n" * 30, "counts.*epoch"),
    "sums": ("time,enmo\n" + minutes(lambda n: n % 7 / 100), "epoch"),
    "strength": (text("{0},{2}".format, ["Time (seconds),strength"]), "magnitude"),
    "absolute": (text("{0},{2}".format, ["Time (s),Absolute acceleration (m/s^2)"]), "magnitude"),
    "one bare column": (text("{2}".format), "magnitude"),
    "one labelled value": (text("mag: {2}".format), "magnitude"),
    "two axes": (text("{0},{1},{2}".format, ["t,x,y"]), "no three axes"),
    "gyroscope": (text(*shapes.phyphox(sensor="Gyroscope", unit="rad/s")), "gyroscope"),
}


@pytest.mark.parametrize("kind", NOT_READ)
def test_what_is_not_read_is_named_without_advice_that_cannot_help(refusal, kind):
    content, words = NOT_READ[kind]
    message = refusal(content)
    assert re.search(words, message, re.S), message
    assert "--columns" not in message
    assert "--rate" not in message
