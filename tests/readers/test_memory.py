"""Open files, data frames and arrays are read like files."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions, read
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, TIME_S, G, assert_is_the_walk, plain, said

ELAPSED = pd.to_timedelta(np.rint(TIME_S * 1000), unit="ms")
DATES = pd.Timestamp("2024-03-31 01:59:55", tz="Europe/Paris") + ELAPSED  # into summer time
FRAME = pd.DataFrame(ACCEL_G * G, columns=["accX", "accY", "accZ"])


class Pipe(io.RawIOBase):
    """Cannot seek, and gives less than it is asked for."""

    def __init__(self, data):
        self.data = io.BytesIO(data)

    def read(self, size=-1):
        return self.data.read(min(size, 1000))


DATA = {
    "text file": lambda: (io.StringIO(plain()), {}),
    "binary file": lambda: (io.BytesIO(gzip.compress(plain().encode())), {}),
    "pipe": lambda: (Pipe(plain().encode("utf-16")), {}),
    "zip in a pipe": lambda: (Pipe(shapes.zipped({"a.csv": plain()})), {}),
    "time column": lambda: (FRAME.assign(time_ms=TIME_S * 1000), {}),
    "written dates": lambda: (FRAME.assign(when=DATES.astype(str)), {}),
    "index of dates": lambda: (FRAME.set_index(DATES), {}),
    "index of durations": lambda: (FRAME.set_index(ELAPSED), {}),
    "index of seconds": lambda: (FRAME.set_index(TIME_S), {}),
    "two indexes": lambda: (FRAME.assign(who="me", t=TIME_S).set_index(["who", "t"]), {}),
    "numbers of rows": lambda: (FRAME.set_index(FRAME.index * 7), {"options": ReadOptions(100)}),
    "nullable": lambda: (FRAME.assign(t=TIME_S, label="walk").convert_dtypes(), {}),
    "times beside a frame": lambda: (FRAME.assign(t=TIME_S * 3), {"times": pd.Series(TIME_S)}),
    "array and rate": lambda: (np.rint(ACCEL_G * 1000).astype("i2"), {"options": ReadOptions(100)}),
    "array and ms": lambda: (ACCEL_G * G, {"times": TIME_S * 1000}),
    "array and datetime64": lambda: (ACCEL_G, {"times": DATES.tz_convert(None).to_numpy()}),
    "array and datetimes": lambda: (ACCEL_G.tolist(), {"times": list(DATES.to_pydatetime())}),
    "array with its times": lambda: (np.column_stack([TIME_S, ACCEL_G]), {}),
    "three axes": lambda: (list(ACCEL_G.T), {"times": TIME_S}),
    "structured array": lambda: (FRAME.assign(t=TIME_S).to_records(index=False), {}),
    "dictionary": lambda: (dict(FRAME.assign(t=TIME_S)), {}),
}


@pytest.mark.parametrize("kind", DATA)
def test_data_gives_the_same_signal_as_a_file(kind):
    data, keywords = DATA[kind]()
    recording = read(data, **keywords)
    assert_is_the_walk(recording)
    assert said(recording) == ""


def test_a_polars_frame_keeps_its_zone_and_its_nulls_are_gaps():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"time": DATES.tz_convert(None).to_numpy(), **dict(FRAME.items())})
    frame = frame.with_columns(polars.col("time").dt.convert_time_zone("Europe/Paris"))
    for data in frame, frame.lazy():
        assert_is_the_walk(recording := read(data))
        assert (recording.info.start, recording.info.timezone) == (DATES[0], "Europe/Paris")
    frame[500, "accX"] = None
    assert read(frame).info.skipped_rows == 1


def test_nans_are_gaps_that_keep_their_time_and_the_data_is_not_changed():
    accel = ACCEL_G * G
    accel[400:600] = np.nan
    given = accel.copy()
    info = read(accel, ReadOptions(100)).info
    assert (info.gaps, info.skipped_rows, info.duration_s) == ([(3.99, 6)], 200, TIME_S[-1])
    np.testing.assert_array_equal(accel, given)


def test_data_takes_the_overrides_of_a_file():
    options = ReadOptions(units="500,ms", columns="t,3,2,1", timezone="UTC", start="2026-05-01")
    recording = read(pd.DataFrame(ACCEL_G[:, ::-1] * 500).assign(t=TIME_S * 1000), options)
    assert_is_the_walk(recording)
    assert recording.info.start.isoformat() == "2026-05-01T00:00:00+00:00"


def test_an_open_file_is_named_and_left_open(saved):
    with saved(plain()).open() as file:
        assert read(file).info.name == file.name
        assert not file.closed
    with pytest.raises(PocketstepError, match="closed file"):
        read(file)
    with saved(b"\xff").open(encoding="utf-8") as file, pytest.raises(PocketstepError, match="rb"):
        read(file)


@pytest.mark.parametrize(
    ("data", "times", "words"),
    [
        (ACCEL_G, None, "--rate"),
        (ACCEL_G, TIME_S[1:], "one time for each row"),
        (ACCEL_G, 100, "shape"),
        (ACCEL_G[:, 0], TIME_S, "shape"),
        (ACCEL_G[:, :2], TIME_S, "no three axes"),
        (ACCEL_G * np.nan, TIME_S, "no three axes"),
        (ACCEL_G[:0], None, "no samples"),
        (pd.DataFrame(), None, "no samples"),
        ([[1, 2, 3], [1, 2]], None, "cannot be made into a table"),
        (None, None, "NoneType"),
        (io.StringIO(), TIME_S, "times go only with"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_data_that_is_no_recording_gets_a_clear_error(data, times, words):
    with pytest.raises(PocketstepError, match=words):
        read(data, times=times)
