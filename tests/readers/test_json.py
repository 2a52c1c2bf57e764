"""JSON: Sensor Logger's, Edge Impulse's and plain lists, within the limits that text has."""

import gzip
import json
import tracemalloc
from unittest.mock import patch

import numpy as np
import pytest

from pocketstep.readers import containers, json_tables, limits, open_recording
from tests.readers.shapes import ACCEL_G, EPOCH_S, TIME_S, G, assert_is_the_walk, said, zipped

ROWS = [[t, *axes] for t, axes in zip(TIME_S.tolist(), ACCEL_G.tolist(), strict=True)]
RECORDS = [dict(zip("txyz", row, strict=True)) for row in ROWS]


def logged(sensor, values_g):
    return [
        {"sensor": sensor, "time": str(EPOCH_S * 10**9 + round(t * 1e9)), "seconds_elapsed": str(t)}
        | dict(zip("zyx", map(str, axes[::-1] * G), strict=True))
        for t, axes in zip(TIME_S, values_g, strict=True)
    ]


def edge_impulse(names=("accX", "accY", "accZ"), units=("m/s2",) * 3, values=ACCEL_G * G):
    sensors = [{"name": name, "units": unit} for name, unit in zip(names, units, strict=True)]
    payload = {"values": values.tolist(), "interval_ms": 10, "sensors": sensors}
    return {"protected": {"ver": "v1", "iat": EPOCH_S}, "signature": "0" * 64, "payload": payload}


UP = np.tile([0.0, 1.0, 0.0], (len(TIME_S), 1))
METADATA = [{"sensor": "Metadata", "version": "3", "recording timezone": "Asia/Tokyo"}]
IOS = (
    logged("Gyroscope", ACCEL_G - UP)
    + logged("Accelerometer", ACCEL_G - UP)
    + logged("Gravity", UP)
)
DOCUMENTS = {
    "Sensor Logger, iOS": IOS + METADATA,
    "Sensor Logger, by time": sorted(IOS, key=lambda record: record["time"]),
    "Sensor Logger, Android": IOS[:1500] + logged("TotalAcceleration", ACCEL_G),
    "Sensor Logger's push": {
        "messageId": 1,
        "payload": [
            {"name": "accelerometer", "time": round(t * 1e9), "values": {"x": x, "y": y, "z": z}}
            for t, x, y, z in ROWS
        ],
    },
    "Edge Impulse": edge_impulse(),
    "Edge Impulse, six axes": edge_impulse(
        [f"{sensor}{axis}" for sensor in ("gyr", "acc") for axis in "XYZ"],
        ["deg/s"] * 3 + ["g"] * 3,
        np.hstack([ACCEL_G * 50, ACCEL_G]),
    ),
    "records": RECORDS,
    "records under a key": {"device": "watch", "tags": ["a", "b"], "samples": RECORDS},
    "nested records": [{"t": t, "gyro": [1, 2, t], "accel": axes} for t, *axes in ROWS],
    "rows": ROWS,
    "rows and a rate": {"sample_rate": 100, "data": ACCEL_G.tolist()},
    "columns": dict(zip("txyz", np.transpose(ROWS).tolist(), strict=True)),
}


@pytest.mark.parametrize("document", DOCUMENTS)
def test_json_gives_the_same_signal(load, document):
    recording = load(json.dumps(DOCUMENTS[document]), "walk.json")
    assert_is_the_walk(recording)
    assert said(recording) == ""


@pytest.mark.parametrize(
    "saving",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: f"// my walk\n{text}",
        lambda text: gzip.compress(text.encode()),
        lambda text: zipped({"walk.json": text}),
    ],
)
def test_json_may_be_indented_encoded_and_packed(load, saving):
    with patch.object(containers, "CHUNK_BYTES", 5001), patch.object(limits, "MAX_LINE_BYTES", 999):
        assert_is_the_walk(load(saving(json.dumps(edge_impulse(), indent=2))))


def test_sensor_logger_json_has_its_date_and_zone(load):
    start = load(json.dumps(IOS + METADATA)).info.start
    assert (start.timestamp(), start.tzinfo.key) == (EPOCH_S, "Asia/Tokyo")


def test_json_that_is_cut_off_is_read_as_far_as_it_goes(load):
    recording = load(json.dumps(RECORDS)[:-9])
    np.testing.assert_allclose(recording.accel_g, ACCEL_G[:-1])
    assert "cut off" in said(recording)


def test_items_that_are_no_samples_are_counted(load):
    recording = load(json.dumps([*RECORDS[:9], None, {}, {"t": 0.085, "x": None}, *RECORDS[9:]]))
    assert_is_the_walk(recording)
    assert recording.info.skipped_rows == 3


@pytest.mark.parametrize(
    ("content", "limit", "words"),
    [
        (json.dumps(RECORDS), {"MAX_ROWS": 1000}, "more than 1,000 rows"),
        ('[{"x": "' + "a" * (2 << 20), {}, "more than 1 MiB"),
        ('{"a": [[' + "1," * (1 << 20) + "1]]}", {}, "more than 1 MiB"),
        (json.dumps([{f"k{n}": 1} for n in range(2100)]), {}, "2,000 columns"),
        (json.dumps({f"k{n}": [{}] for n in range(1100)}), {}, "1,000 tables"),
        ("[" * 100_000, {}, "nested"),
        ('{"a":' * 100_000, {}, "nested"),
        ("[{}," + " " * (3 << 20), {"MAX_BLANK_BYTES": 1 << 20}, "blanks"),
        (json.dumps([r | {"t": r["t"] + 1e8 * (r["t"] > 5)} for r in RECORDS]), {}, "at most 31"),
    ],
    ids=["rows", "text", "item", "columns", "tables", "lists", "objects", "blanks", "span"],
)
def test_json_has_the_limits_of_text(refusal, monkeypatch, content, limit, words):
    for name, value in limit.items():
        monkeypatch.setattr(limits, name, value)
    assert words in refusal(content)


def test_memory_does_not_grow_with_the_length_of_json(saved):
    def peak_bytes(repeats):
        path = saved(json.dumps(edge_impulse(values=np.tile(ACCEL_G * G, (repeats, 1)).round(2))))
        tracemalloc.start()
        try:
            with open_recording(path) as stream:
                assert sum(len(times) for times, _ in stream.pieces()) == len(TIME_S) * repeats
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    with (
        patch.object(containers, "CHUNK_BYTES", 1 << 14),
        patch.object(limits, "MAX_LINE_BYTES", 1 << 14),
        patch.object(json_tables, "_BUFFERED_CHARS", 1 << 16),
        patch("pocketstep.readers.samples._HEAD_ROWS", 2000),
        patch("pocketstep.readers.text._REUSED_BYTES", 0),
    ):
        assert peak_bytes(24) < 1.3 * peak_bytes(8)
