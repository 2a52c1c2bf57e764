"""Archives, folders, workbooks and MAT-files, and the limits on all files."""

import gzip
import io
import sys
import tracemalloc
import warnings
import zipfile
from unittest.mock import patch

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions, containers, limits, open_recording, read
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, SENSOR_LOGGER, TIME_S, G, phyphox, plain, text, zipped

GRAVITY_G = np.column_stack([0.01 * TIME_S, np.ones(len(TIME_S)), -0.02 * TIME_S])
LINEAR_G = ACCEL_G - GRAVITY_G
PHYPHOX = {
    "Gyroscope.csv": text(*phyphox(sensor="Gyroscope", unit="rad/s")),
    "Linear Acceleration.csv": text(*phyphox(sensor="Linear Acceleration"), accel_g=LINEAR_G),
    "Accelerometer.csv": text(*phyphox()),
    "meta/device.csv": '"property","value"\n"version","1.1.11"\n',
}
IOS = {
    "Accelerometer.csv": text(*SENSOR_LOGGER, accel_g=LINEAR_G),
    "Gravity.csv": text(*SENSOR_LOGGER, accel_g=GRAVITY_G),
    "Gyroscope.csv": text(*SENSOR_LOGGER, accel_g=LINEAR_G),
    "Annotation.csv": "",
    "Metadata.csv": "version,device name\n3,iPhone\n",
}
EXPORTS = {
    "phyphox": PHYPHOX,
    "iOS": IOS,
    "iOS, zipped again on a Mac": {f"walk/{name}": IOS[name] for name in IOS}
    | {"__MACOSX/walk/._Gravity.csv": "\0\5"},
    "Android": IOS | {"TotalAcceleration.csv": text(*SENSOR_LOGGER), "Gravity.csv": ""},
    "Android, gravity at half the rate": IOS
    | {"Gravity.csv": text(*SENSOR_LOGGER, TIME_S[::2], GRAVITY_G[::2])},
}


def workbook(sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def timetable(accel_g):
    index = pd.DatetimeIndex([shapes.moment(t) for t in TIME_S], name="Timestamp")
    return pd.DataFrame(accel_g * G, index.as_unit("ns"), list("XYZ"))


def mat_file(path, **variables):
    with warnings.catch_warnings(action="ignore"):
        matio = pytest.importorskip("matio")
        matio.save_to_mat(str(path), variables, version="v7")
    return path.read_bytes()


@pytest.mark.parametrize("export", EXPORTS)
def test_a_zip_or_its_folder_gives_acceleration_with_gravity(load, tmp_path, export):
    data = zipped(EXPORTS[export])
    zipfile.ZipFile(io.BytesIO(data)).extractall(tmp_path)
    with patch.object(containers, "CHUNK_BYTES", 9000):
        for recording in load(data, "walk.zip"), read(tmp_path):
            np.testing.assert_allclose(recording.accel_g, ACCEL_G, atol=1e-3)
            assert recording.info.gravity


def test_gravity_is_not_added_to_fast_data_that_has_it(load):
    time_s = np.arange(2000) / 500
    swinging = np.column_stack([np.sin(5 * time_s), 1 + np.sin(10 * time_s), 0 * time_s])
    members = {
        "Accelerometer.csv": text(*phyphox(), time_s, swinging),
        "Gravity.csv": text(*phyphox(sensor="Gravity"), accel_g=GRAVITY_G),
    }
    np.testing.assert_allclose(load(zipped(members)).accel_g, swinging, atol=1e-6)


def test_table_chooses_a_member(load, refusal):
    info = load(zipped(PHYPHOX), table="linear acceleration").info
    assert (info.table, info.gravity) == ("Linear Acceleration.csv", False)
    assert "Accelerometer.csv" in refusal(zipped(PHYPHOX), table="nothing")
    assert "gyroscope" in refusal(zipped(PHYPHOX), table="Gyroscope")


def test_two_recordings_in_one_archive_need_a_choice(load, refusal):
    data = zipped({"monday/Accelerometer.csv": IOS["Accelerometer.csv"], "friday/a.csv": plain()})
    assert "--table" in refusal(data)
    assert load(data, table="friday").info.table == "friday/a.csv"


def test_an_archive_without_acceleration_lists_what_it_has(refusal):
    message = refusal(zipped({name: IOS[name] for name in ("Gravity.csv", "Gyroscope.csv")}))
    assert "no acceleration, only: Gravity.csv, Gyroscope.csv" in message
    assert "no table" in refusal(zipped({"photo.jpg": "x"}))


@pytest.mark.parametrize("marks", [(",", "."), (";", ",")])
def test_a_pause_in_phyphox_restarts_the_core(load, marks):
    events = [("START", 0, 100), ("PAUSE", 6.005, 106), ("START", 6.005, 160), ("PAUSE", 12, 166)]
    rows = ['"event","experiment time","system time","system time text"'] + [
        f'"{name}",{at:.9E},{wall:.3f},"2024-01-31 12:00:00.000 UTC+01:00"'
        for name, at, wall in events
    ]
    times = "\n".join(rows).replace(",", marks[0]).replace(".", marks[1])
    recording = load(zipped({"Raw Data.csv": text(*phyphox(*marks)), "meta/time.csv": times}))
    assert [(block.start, block.restart) for block in recording.blocks()] == [(0, 0), (601, 1)]
    assert "a break at 6.0 s" in recording.info.warnings()[0]


@pytest.mark.parametrize("time", [float, shapes.moment], ids=["seconds", "dates"])
def test_a_workbook_gives_the_sheet_with_gravity(load, time):
    def sheet(accel_g):
        rows = ([time(t), *axes] for t, axes in zip(TIME_S, (accel_g * G).tolist(), strict=True))
        return [["My walk"], [], ["Time", "X (m/s²)", "Y (m/s²)", "Z (m/s²)"], *rows]

    recording = load(workbook({"Linear": sheet(LINEAR_G), "Sheet 3": sheet(ACCEL_G)}), "a.xlsx")
    np.testing.assert_allclose(recording.accel_g, ACCEL_G, atol=1e-9)
    np.testing.assert_allclose(recording.time_s, TIME_S, atol=1.1e-3)
    assert recording.info.start == (None if time is float else shapes.moment(0))


def test_a_mat_file_gives_its_acceleration_timetable(load, refusal, tmp_path):
    path = tmp_path / "log.mat"
    data = mat_file(path, AngularVelocity=timetable(LINEAR_G), Acceleration=timetable(ACCEL_G))
    recording = load(gzip.compress(data))
    np.testing.assert_allclose(recording.accel_g, ACCEL_G)
    np.testing.assert_allclose(recording.time_s, TIME_S, atol=1e-5)
    assert recording.info.start == shapes.moment(0)
    assert "cut off" in refusal(data[:-200])

    data = mat_file(path, walk=timetable(ACCEL_G), run=timetable(ACCEL_G[::-1]))
    assert all(word in refusal(data) for word in ("walk", "run", "--table"))
    np.testing.assert_allclose(load(data, table="run").accel_g, ACCEL_G[::-1])


@pytest.mark.parametrize("timing", [{"t": TIME_S}, {"Fs": 100}], ids=["times", "rate"])
def test_a_mat_file_may_hold_a_plain_matrix_and_its_times(load, timing):
    scipy.io.savemat(data := io.BytesIO(), {"a": ACCEL_G * G, **timing})
    np.testing.assert_allclose(load(data.getvalue()).time_s, TIME_S)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
@pytest.mark.parametrize("kind", ["zip", "xlsx"])
def test_a_cut_off_archive_is_refused(refusal, kind, share):
    data = {
        "zip": lambda: zipped(PHYPHOX),
        "xlsx": lambda: workbook({}),
    }[kind]()
    assert "cut off" in refusal(data[: int(len(data) * share)])


@pytest.mark.parametrize("lost", [1, 8, 20, 3000])
def test_a_gzip_that_is_cut_off_gives_its_whole_rows_and_a_warning(load, lost):
    recording = load(gzip.compress(plain().encode())[:-lost])
    rows = len(recording.time_s)
    assert rows > len(TIME_S) - lost / 4 - 1
    np.testing.assert_allclose(recording.accel_g, ACCEL_G[:rows])
    assert "cut off" in recording.info.warnings()[0]


def test_a_gzip_with_nothing_to_read_or_a_wrong_checksum_is_refused(refusal):
    packed = gzip.compress(plain().encode())
    assert "cut off" in refusal(packed[:12])
    assert "damaged" in refusal(packed[:-8] + bytes(8))


@pytest.mark.parametrize("blank", [b"\n", b"\r\n", b" \n"])
@pytest.mark.parametrize("start", ["", plain()], ids=["alone", "after rows"])
def test_a_gzip_of_blank_lines_is_refused_in_little_memory(refusal, start, blank):
    packed = gzip.compress(start.encode()) + gzip.compress(blank * (1 << 20)) * 10_000
    tracemalloc.start()
    try:
        with patch.object(limits, "MAX_BLANK_BYTES", 4 << 20):
            assert "past a limit" in refusal(packed)
        assert tracemalloc.get_traced_memory()[1] < 80e6
    finally:
        tracemalloc.stop()


def test_without_mat_io_plain_matrices_are_still_read(load, refusal, tmp_path, monkeypatch):
    tables = mat_file(tmp_path / "log.mat", Acceleration=timetable(ACCEL_G))
    scipy.io.savemat(data := io.BytesIO(), {"a": ACCEL_G * G, "t": TIME_S})
    monkeypatch.setitem(sys.modules, "matio", None)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    np.testing.assert_allclose(load(data.getvalue()).accel_g, ACCEL_G)
    assert "needs mat-io" in refusal(tables)
    assert "needs python-calamine" in refusal(workbook({}))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PocketstepError, match=r"cannot read .*nothing\.csv"):
        read(tmp_path / "nothing.csv")


def test_the_limits_lie_above_two_weeks_at_100_hz(load):
    rows = 14 * 86400 * 100
    assert rows < limits.MAX_ROWS
    assert rows * 200 < limits.MAX_TEXT_BYTES
    assert load(plain(TIME_S + (TIME_S > 5) * 15 * 86400)).duration_s > 15 * 86400


@pytest.mark.parametrize(
    "content",
    [
        "time,x,y,z\n0,0,1,0\n100000000,0,1,0\n",
        "time,x,y,z\n2020-01-01 00:00:00,0,1,0\n2024-01-01 00:00:00,0,1,0\n",
        plain(TIME_S + (TIME_S > 5) * 1e8),
        plain(TIME_S + (TIME_S < 5) * 1e8),
    ],
    ids=["two rows", "two dates", "forward", "backward"],
)
def test_stamps_years_apart_are_refused(refusal, content):
    assert "at most 31" in refusal(content)


def test_an_endless_line_is_refused(refusal):
    assert "line of more than" in refusal(plain() + "1" * (5 << 20))


@pytest.mark.parametrize("kind", ["zip", "gzip", "mat"])
def test_an_archive_that_unpacks_to_far_more_is_refused(refusal, kind):
    rows = b"0.01,0,1,0\n" * 4_000_000
    if kind == "mat":
        scipy.io.savemat(data := io.BytesIO(), {"a": np.zeros(5_000_000)}, do_compression=True)
        packed = data.getvalue()
    else:
        packed = zipped({"a.csv": rows}) if kind == "zip" else gzip.compress(rows)
    assert "unpacks to more than" in refusal(packed, rate_hz=100, columns="2,3,4")


def test_a_sheet_with_one_far_cell_is_refused(refusal):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(data := io.BytesIO())
    assert "cells" in refusal(data.getvalue())


def test_too_many_rows_are_refused(refusal):
    with patch.object(limits, "MAX_ROWS", 1000):
        assert "more than 1,000 rows" in refusal(plain())


def test_memory_does_not_grow_with_the_length_of_a_text(saved):
    def peak_bytes(repeats):
        path = saved("".join(f"{x},{y},{z}\n" for x, y, z in ACCEL_G) * repeats)
        tracemalloc.start()
        try:
            with open_recording(path, ReadOptions(rate_hz=100)) as stream:
                assert sum(len(block.samples) for block in stream.blocks()) == len(TIME_S) * repeats
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    with patch.object(containers, "CHUNK_BYTES", 1 << 17):
        assert peak_bytes(1000) < 1.3 * peak_bytes(150)
