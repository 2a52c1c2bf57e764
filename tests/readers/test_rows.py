"""Every data row is used, or counted in a warning with the reason."""

import re
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from pocketstep.errors import PocketstepError
from pocketstep.readers import containers
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, TIME_S, assert_is_the_walk, said, text


def ms(t):
    return round(t * 1000)


def state(t):
    return "still" if t < 1.5 or t > 10 else "walking"


def fix(t, yes, no=""):
    """What a GPS adds once it has found its satellites."""
    return yes if t > 4 else no


def beat(t):
    return ms(t) % 550 == 0


SECOND_SHAPES = {
    "last word": lambda t, x, y, z: f"t:{ms(t)} x:{x} y:{y} z:{z} state:{state(t)}",
    "first word": lambda t, x, y, z: f"[{state(t)}] t={ms(t)} ax={x} ay={y} az={z}",
    "word before an axis": lambda t, x, y, z: f"{ms(t)} {state(t)} x:{x} y:{y} z:{z}",
    "word before the time": lambda t, x, y, z: f"{state(t)} {ms(t)} x:{x} y:{y} z:{z}",
    "a new word in every line": lambda t, x, y, z: f"t:{ms(t)} x:{x} y:{y} z:{z} crc:h{ms(t):x}",
    "word among bare values": lambda t, x, y, z: f"{state(t)}: ({ms(t)}, {x}, {y}, {z})",
    "labelled suffix": lambda t, x, y, z: f"t:{ms(t)} x:{x} y:{y} z:{z}" + " STEP 7" * beat(t),
    "labelled fix": lambda t, x, y, z: (
        f"t:{ms(t)} x:{x} y:{y} z:{z} " + fix(t, "lat:51.5 lon:-0.12", "lat: lon:")
    ),
    "labelled fix first": lambda t, x, y, z: (
        f"t:{ms(t)} gps:{fix(t, '51.5,-0.12', 'none')} x:{x} y:{y} z:{z}"
    ),
    "labelled speed": lambda t, x, y, z: f"t:{ms(t)} x:{x} y:{y} z:{z}" + fix(t, " speed:1.2"),
    "JSON lines": lambda t, x, y, z: (
        f'{{"t": {ms(t)}, "x": {x}, "y": {y}, "z": {z}, "lat": {fix(t, "51.5", "null")}}}'
    ),
    "cells that fill": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}," + fix(t, "51.5,-0.12", ","),
    "cells that empty": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}," + fix(t - 4, ",", "51.5,-0.12"),
    "cells that are added": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}" + fix(t - 4, ",51.5,-0.12"),
    "cells that are mostly there": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}" + fix(t, ",51.5,0.1"),
    "a cell now and then": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}" + ",7" * beat(t),
    "a word now and then": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}" + ",STEP" * beat(t),
    "a remark after a value": lambda t, x, y, z: f"{ms(t)},{x},{y},{z}" + " <- step" * beat(t),
    "a word in a cell": lambda t, x, y, z: f"{ms(t)},{x},{y},{z},{state(t)}",
    "a word between cells": lambda t, x, y, z: f"{ms(t)};{state(t)};{x};{y};{z}",
    "a fix after bare values": lambda t, x, y, z: (
        f"{ms(t)},{x},{y},{z}," + fix(t, "lat:51.5,lon:-0.12", "no fix")
    ),
    "a flag that the signal sets": lambda t, x, y, z: f"{ms(t)},{x},{y},{z},{int(y > 1.1)}",
    "a packet's counter": lambda t, x, y, z: f"{ms(t)},{ms(t) // 10 % 4},{x},{y},{z}",
    "the foot that is down": lambda t, x, y, z: (
        f"{ms(t)},{x},{y},{z},{('left', 'right')[ms(t) // 550 % 2]}"
    ),
    "a number for each batch": lambda t, x, y, z: f"t:{ms(t)} id:{ms(t) // 700} x:{x} y:{y} z:{z}",
    "letters for activities": lambda t, x, y, z: f"{ms(t)},{'AGM'[int(t) // 4]},{x},{y},{z}",
    "blanks and a suffix": lambda t, x, y, z: f"{ms(t)} {x} {y} {z}" + fix(t, " fix 7"),
}


@pytest.mark.parametrize("shape", SECOND_SHAPES)
def test_a_second_shape_of_line_is_read_like_the_first(load, shape):
    recording = load(text(SECOND_SHAPES[shape]))
    assert_is_the_walk(recording)
    assert said(recording) == ""


def test_cells_beyond_the_header_do_not_cost_the_row(load):
    row = SECOND_SHAPES["cells that are added"]
    assert_is_the_walk(load(text(row, ["time_ms,x,y,z"])))


def test_longer_rows_of_other_values_are_not_taken_for_samples(load):
    def row(t, x, y, z):
        return f"{ms(t)},{x},{y},{z}" + f"\n{ms(t) + 1},51.5,-0.12,35,7" * beat(t)

    recording = load(text(row))
    assert_is_the_walk(recording)
    assert recording.info.skipped_rows == sum(map(beat, TIME_S))


def test_a_line_of_offsets_before_the_rows_is_no_sample(load):
    content = text("x:{1} y:{2} z:{3}".format, ["Offsets x:12 y:-40 z:7"])
    recording = load(content, rate_hz=100)
    assert_is_the_walk(recording)
    assert "left out 1 row before" in said(recording)


def test_rows_logged_twice_are_counted(load):
    recording = load(shapes.plain(np.repeat(TIME_S, 2), np.repeat(ACCEL_G, 2, axis=0)))
    assert said(recording) == f"left out {len(TIME_S):,} rows that repeat the row before."


def stamp(t):
    return shapes.stamp(t, "%H:%M:%S.%f")


def each_axis(line):
    return lambda t, *axes: "\n".join(map(line, [t] * 3, "xyz", axes))


SPLIT = {
    "IDE lines": (each_axis(lambda t, axis, g: f"{stamp(t)} -> {axis.upper()}: {g}"), []),
    "IDE lines with a rule": (
        lambda t, x, y, z: "\n".join(
            f"{stamp(t)} -> {line}"
            for line in (f"AccX = {x} g", f"AccY = {y} g", f"AccZ = {z} g", "--")
        ),
        [],
    ),
    "a line for the time": (lambda t, x, y, z: f"Time: {ms(t)} ms\nX: {x}\nY: {y}\nZ: {z}\n", []),
    "a line for the time and one for all": (
        lambda t, x, y, z: f"millis: {ms(t)}\nx: {x}, y: {y}, z: {z}",
        [],
    ),
    "Teleplot": (lambda t, x, y, z: f">t:{ms(t)}\n>ax:{x}\n>ay:{y}\n>az:{z}", []),
    "sparse cells": (
        lambda t, x, y, z: f"{ms(t)},{x},,\n{ms(t) + 1},,{y},\n{ms(t) + 2},,,{z}",
        ["relative_time,AccX,AccY,AccZ"],
    ),
    "sparse cells, z first": (
        lambda t, x, y, z: f"{ms(t)},,,{z}\n{ms(t) + 1},{x},,\n{ms(t) + 2},,{y},",
        ["relative_time,AccX,AccY,AccZ"],
    ),
    "sparse cells, now and then": (
        lambda t, x, y, z: (
            f"{ms(t)},{x},{y},{z}" if ms(t) % 30 else f"{ms(t)},,{y},\n{ms(t) + 1},{x},,{z}"
        ),
        ["relative_time,AccX,AccY,AccZ"],
    ),
    "named rows": (each_axis("{:.2f},{},{}".format), ["time,axis,value"]),
    "named rows without a header": (each_axis("{:.2f},acc_{},{}".format), []),
    "numbered rows": (
        each_axis(lambda t, axis, g: f"{t:.2f},{'xyz'.index(axis)},{g}"),
        ["time,axis,value"],
    ),
}


@pytest.mark.parametrize("shape", SPLIT)
def test_axes_in_rows_of_their_own_make_one_sample(load, shape):
    with patch.object(containers, "CHUNK_BYTES", 5001):
        recording = load(text(*SPLIT[shape]))
    assert_is_the_walk(recording)
    assert said(recording) == ""


def test_a_heading_tells_whose_axes_follow(load):
    def row(_, x, y, z):
        turning = "\nGyroscope:\n X = 12.5\n Y = -3.0\n Z = 0.5"
        return f"{turning}\n\nAccelerometer:\n X = {x}\n Y = {y}\n Z = {z}"

    recording = load(text(row), rate_hz=100)
    assert_is_the_walk(recording)
    assert recording.info.left_out.total() == 3 * len(TIME_S)


@pytest.mark.parametrize("repeats", [1, 2])
def test_all_of_one_axis_may_come_before_the_next(load, repeats):
    time_s, accel_g = np.arange(len(TIME_S) * repeats) / 100, np.tile(ACCEL_G, (repeats, 1))
    rows = [
        f"{t:.2f},{axis},{g}"
        for axis, values in zip("xyz", accel_g.T, strict=True)
        for t, g in zip(time_s, values, strict=True)
    ]
    np.testing.assert_allclose(load("\n".join(["time,variable,value", *rows])).accel_g, accel_g)


def test_a_table_may_lie_on_its_side(load):
    columns = zip(("time", "x", "y", "z"), (TIME_S, *ACCEL_G.T), strict=True)
    assert_is_the_walk(load("\n".join(",".join([name, *map(str, v)]) for name, v in columns)))


def test_a_lost_axis_costs_one_sample_and_shifts_no_other(load):
    rows = text(each_axis(lambda _, axis, g: f"{axis}: {g}")).split("\n")
    del rows[900]
    recording = load("\n".join(rows), rate_hz=100)
    np.testing.assert_allclose(recording.accel_g, np.delete(ACCEL_G, 300, axis=0))
    np.testing.assert_allclose(recording.time_s, np.delete(TIME_S, 300))
    assert said(recording) == "left out 2 rows with an axis of a sample that lacks another."


FIRST_SHAPES = {
    "header": ("{},{},{},{}".format, ["time_ms,x,y,z"]),
    "no header": ("{},{},{},{}".format, []),
    "tabs": ("{}\t{}\t{}\t{}".format, []),
    "tagged": ("{},ACC,{},{},{}".format, ["t,sensor,x,y,z"]),
    "numbered": ("{},1,{},{},{}".format, ["t,type,x,y,z"]),
    "labels": ("t:{} x:{} y:{} z:{}".format, []),
    "named labels": ("Accel t={} x={} y={} z={} ok".format, []),
    "tuples": ("({}, {}, {}, {})".format, []),
}
CHANGES = {
    "suffix": lambda line: [f"{line} STEP"],
    "more values": lambda line: [f"{line},51.5,-0.12"],
    "more labels": lambda line: [f"{line} lat:51.5 lon:-0.12"],
    "prefix": lambda line: [f"warning {line}"],
    "other word": lambda line: [line.replace("ok", "low")],
    "torn end": lambda line: [line[: len(line) // 2]],
    "torn start": lambda line: [line[len(line) // 2 :]],
    "twice": lambda line: [line, line],
    "run together": lambda line: [line + line],
    "garbled": lambda line: [line.replace(".", "\x7f", 1)],
    "quote": lambda line: [f'"{line}'],
    "late": lambda line: [re.sub(r"\d+", "99000", line, count=1)],
    "gyroscope": lambda line: [
        line,
        line.replace("ACC", "GYR")
        .replace("Accel", "Gyro")
        .replace(",1,", ",4,")
        .replace("0.", "9"),
    ],
}


@settings(max_examples=120)
@given(
    shape=st.sampled_from(list(FIRST_SHAPES)),
    changes=st.lists(
        st.tuples(
            st.sampled_from(list(CHANGES)),
            st.integers(0, 399),  # from this row on
            st.sampled_from([1, 3, 40, 400]),  # for so many rows
            st.sampled_from([1, 2, 25]),  # every so often
        ),
        min_size=1,
        max_size=3,
    ),
    chunk_bytes=st.sampled_from([1 << 21, 4099]),
)
def test_no_row_disappears_unreported(load, shape, changes, chunk_bytes):
    row, header = FIRST_SHAPES[shape]
    groups = [[row(100_000 + 10 * at, *axes)] for at, axes in enumerate(ACCEL_G[:400])]
    changed = set()
    for change, first, length, every in changes:
        for at in range(first, min(first + length, 400), every):
            # Above the first whole row, a line that is damaged twice over may pass for a greeting.
            if header or at not in changed or len(changed & set(range(at))) < at:
                groups[at][-1:] = CHANGES[change](groups[at][-1])
            changed.add(at)
    rows = [line for group in groups for line in group]
    try:
        with patch.object(containers, "CHUNK_BYTES", chunk_bytes):
            recording = load("\n".join([*header, *rows, ""]))
    except PocketstepError:
        reject()  # a refusal is not silent; Hypothesis fails the test if most files are refused
    reported = re.findall(r"(?:skipped|left out) ([\d,]+) rows? \w+", said(recording))
    assert len(recording.time_s) + sum(int(n.replace(",", "")) for n in reported) == len(rows)
