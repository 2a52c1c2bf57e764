"""One signal, written in every shape and saved in every way, reads as the same signal."""

import gzip
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pocketstep.errors import PocketstepError
from pocketstep.readers import containers
from pocketstep.recording import Recording
from tests.readers import shapes
from tests.readers.shapes import WITH_TIME, WITHOUT_TIME, steps

SHAPES = WITH_TIME | WITHOUT_TIME
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
TITLES = [[], [""], ["Walk to the café", ""], ["Exported,2024-01-31", "Device,Pixel 7"]]
PACKINGS = {
    "none": bytes,
    "gzip": gzip.compress,
    "zip": lambda data: shapes.zipped({"a.csv": data}),
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=5)
@given(
    seed=st.integers(0, 1000),
    encoding=st.sampled_from(ENCODINGS),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(TITLES),
    trailing=st.booleans(),
    last_end=st.booleans(),
    packing=st.sampled_from(list(PACKINGS)),
    chunk_bytes=st.sampled_from([1 << 21, 5001]),
)
def test_every_shape_gives_the_same_signal_and_count(
    load, shape, seed, encoding, line_end, case, title, trailing, last_end, packing, chunk_bytes
):
    time_s, accel_g = shapes.signal(seed)
    row, header = SHAPES[shape]
    rows = "\n".join(shapes.lines(row, (), time_s, accel_g)).split("\n")
    if trailing and (separator := next((s for s in "\t;," if s in rows[0]), "")):
        rows = [line + separator for line in rows]
    header = [line if "µ" in line else case(line) for line in header]
    content = line_end.join([*title, *header, *rows]) + line_end * last_end

    with patch.object(containers, "CHUNK_BYTES", chunk_bytes):
        data = PACKINGS[packing](content.encode(encoding))
        recording = load(data, rate_hz=100 if shape in WITHOUT_TIME else None)

    np.testing.assert_allclose(recording.time_s, time_s, atol=2e-6)
    np.testing.assert_allclose(recording.accel_g, accel_g, atol=1.3e-4)  # half a count of 4096
    assert steps(recording) == steps(Recording(time_s, accel_g)) > 0
    other_rows = len(rows) - len(time_s)
    assert recording.info.left_out.total() == other_rows
    assert len(recording.info.warnings()) == bool(other_rows)


@pytest.mark.parametrize("shape", WITHOUT_TIME)
def test_a_rate_is_never_guessed(refusal, shape):
    assert "--rate" in refusal(shapes.text(*WITHOUT_TIME[shape]))


@pytest.mark.parametrize(
    ("header", "code_page"), [("Время;Ось X;Ось Y;Ось Z", "cp1251"), ("时间;x;y;z", "gbk")]
)
def test_names_are_understood_in_other_code_pages(load, header, code_page):
    content = shapes.text("{:.2f};{};{};{}".format, [header])
    assert load(content.encode(code_page)).duration_s == shapes.TIME_S[-1]


def test_typographic_minus_and_grouped_digits_are_numbers(load):
    def row(t, x, y, z):
        grouped = f"{round(t * 1e6):,}".replace(",", " ")
        return f"{grouped};{x};{y};{z}".replace(".", ",").replace("-", "\N{MINUS SIGN}")

    recording = load(shapes.text(row))
    np.testing.assert_allclose(recording.accel_g, shapes.ACCEL_G)
    np.testing.assert_allclose(recording.time_s, shapes.TIME_S)


@pytest.mark.parametrize(
    "fault", ["3.00,0.1,,0.2", "3.00,NaN,1,0", "3.00,inf,1,0", ",0,1,0", "3.00,0.1", 'I2C "error']
)
def test_a_faulty_row_is_skipped_and_counted(load, fault):
    rows = shapes.plain().split("\n")
    rows[301] = fault
    recording = load("\n".join(rows))
    np.testing.assert_allclose(recording.accel_g, np.delete(shapes.ACCEL_G, 300, axis=0))
    assert "skipped 1 row " in recording.info.warnings()[0]


def test_two_lines_run_together_are_skipped(load):
    rows = shapes.plain().split("\n")
    rows[301:303] = ["3.00,0.1," + rows[302]]
    assert load("\n".join(rows)).info.samples == len(shapes.TIME_S) - 2


def test_blank_rows_and_comments_are_not_faults(load):
    rows = shapes.plain().split("\n")
    rows[300:300] = [",,,", "# turned left", "  "]
    assert load("\n".join(rows)).info.warnings() == []


@pytest.mark.parametrize("first", ["45,0.1,1.0,0.0", ".0,0.0", "1,1.0,0.0"])
def test_torn_first_and_last_lines_are_dropped(load, first):
    body = shapes.text(lambda t, x, y, z: f"{912_345 + round(t * 1000)},{x},{y},{z}")
    recording = load(f"{first}\n{body}9301" + "\0" * 500)
    np.testing.assert_allclose(recording.accel_g, shapes.ACCEL_G)


def test_without_times_a_faulty_row_keeps_its_place_and_chatter_takes_none(load):
    rows = shapes.lines(lambda _, x, y, z: f"{x},{y},{z}")
    rows[300:301] = ["0.1,,0.2", "battery low"]
    recording = load("\n".join(rows), rate_hz=100)
    np.testing.assert_allclose(recording.time_s, np.delete(shapes.TIME_S, 300))


@settings(max_examples=60)
@given(
    shape=st.sampled_from(list(SHAPES)),
    edits=st.lists(
        st.tuples(st.integers(0, 1500), st.integers(0, 30), st.binary(max_size=6)), max_size=6
    ),
    length=st.integers(0, 3000),
)
def test_damaged_text_is_read_or_refused_but_never_crashes(load, shape, edits, length):
    data = shapes.text(*SHAPES[shape], shapes.TIME_S[:60], shapes.ACCEL_G[:60]).encode()[:length]
    for at, cut, new in edits:
        data = data[:at] + new + data[at + cut :]
    try:
        recording = load(data, rate_hz=100 if shape in WITHOUT_TIME else None)
    except PocketstepError as error:
        assert error.fix
    else:
        assert np.all(np.diff(recording.time_s) > 0)
        assert np.isfinite(recording.accel_g).all()
