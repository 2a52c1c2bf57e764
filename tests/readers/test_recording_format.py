"""pocketstep's own recording: written, read back, converted to."""

import csv
import gzip
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from pocketstep.core.replay import Block
from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions, read
from pocketstep.readers.convert import convert, set_true_steps
from pocketstep.recording.writer import RecordingWriter
from tests.readers import shapes

FROZEN = Path(__file__).with_name("data") / "recording-v1.csv"
FROZEN_BLOCKS = [
    (0, [[1, 1024, -1], [8192, -8192, 0], [512, 256, 128]], False),
    (3, [[2, 1023, 3]], True),
    (50, [[0, 1025, 0], [-101, 1234, 342]], True),
]


def blocks(path):
    return [(b.start, b.samples.tolist(), b.restart) for b in read(path).blocks()]


def test_version_1_is_read():
    info = read(FROZEN).info
    assert blocks(FROZEN) == FROZEN_BLOCKS
    assert (info.board, info.calibration) == ({"name": "Nano 33, #1"}, {"zero_g": "3/-2/10"})
    assert info.params_at == {
        0: {"walk_threshold": 0.1, "energy_only": 0},
        3: {"walk_threshold": 0.6, "energy_only": 0},
    }
    assert (info.true_steps, info.board_steps, info.board_step_samples) == (2, 2, [1, 50])
    assert info.gaps == [(0.03, 0.03), (0.03, 0.5)]


def test_version_1_is_written(tmp_path):
    first, second, third = (Block(900 + at, np.array(rows), new) for at, rows, new in FROZEN_BLOCKS)
    with RecordingWriter.create(
        tmp_path / "a.csv",
        board={"name": "Nano 33, #1"},
        calibration={"zero_g": (3, -2, 10)},
        params={"walk_threshold": 0.1, "energy_only": 0},
        true_steps=2,
        started="2026-03-01T09:30:00+01:00",
        board_counts=True,
    ) as writer:
        writer.write(first, steps=[901])
        writer.params({"walk_threshold": 0.6})
        writer.write(second)
        writer.write(third, steps=[950])
    assert (tmp_path / "a.csv").read_text() == FROZEN.read_text()


def test_any_tool_reads_it_without_options():
    assert pd.read_csv(FROZEN).shape == (6, 6)
    assert np.loadtxt(FROZEN, delimiter=",", skiprows=1, usecols=range(5)).shape == (6, 5)
    assert {len(row) for row in csv.reader(FROZEN.read_text().splitlines())} == {6}


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_every_integer_comes_back(tmp_path, name):
    every = np.arange(-8192, 8193)
    samples = np.column_stack([every, every[::-1], np.roll(every, 99)])
    with RecordingWriter.create(tmp_path / name) as writer:
        for at in range(0, len(samples), 5000):
            writer.write(Block(at, samples[at : at + 5000]))
    assert blocks(tmp_path / name) == [(0, samples.tolist(), False)]


def test_it_survives_a_spreadsheet_in_another_locale(saved):
    rows = [line.split(",") for line in FROZEN.read_text().splitlines()]
    lines = [";".join([*(cell.replace(".", ",") for cell in row[:5]), row[5]]) for row in rows]
    assert blocks(saved("\r\n".join([*lines, ""]).encode("utf-16"))) == FROZEN_BLOCKS


def test_a_later_version_is_refused(refusal):
    assert "Upgrade" in refusal(FROZEN.read_text().replace("version=1", "version=2"))


def test_changes_by_hand_are_refused_with_a_way_out(load, refusal):
    swapped = FROZEN.read_text().replace("0.02,0.5", "0.01,0.5")
    assert "--columns" in refusal(swapped)
    assert not load(swapped, columns="time_s,x_g,y_g,z_g").info.exact
    assert "damaged note" in refusal(FROZEN.read_text().replace("true_steps=2", "true_steps=two"))


def test_an_unknown_parameter_is_dropped_with_a_warning(load):
    info = load(FROZEN.read_text().replace("energy_only", "bygone")).info
    assert info.params == {"walk_threshold": 0.1}
    assert "bygone" in info.warnings()[0]


def test_a_torn_last_line_never_gives_a_wrong_value(load):
    whole = FROZEN.read_text()
    expected = read(FROZEN)
    for cut in range(1, len(whole.splitlines()[-1]) + 1):
        recording = load(whole[:-cut])
        rows = len(recording.time_s)
        assert rows >= 5
        np.testing.assert_array_equal(recording.accel_g, expected.accel_g[:rows])
        assert recording.info.board_step_samples in ([1], [1, 50])


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_a_process_that_dies_leaves_all_that_it_wrote(tmp_path, name):
    script = """
import os, sys
from pocketstep.recording.writer import Block, RecordingWriter
writer = RecordingWriter.create(sys.argv[1])
for start in range(0, 200, 10):
    writer.write(Block(start, [[start, 1024, 0]] * 10), steps=[start])
os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / name]).returncode == 9
    info = read(tmp_path / name).info
    assert (info.samples, info.board_steps) == (200, 20)


def test_an_existing_file_stays_unless_forced_and_samples_arrive(saved):
    path = saved("precious")
    with pytest.raises(PocketstepError, match="--force"):
        RecordingWriter.create(path)
    with RecordingWriter.create(path, force=True):
        pass
    assert path.read_text() == "precious"


def test_converting_a_recording_changes_nothing(tmp_path):
    convert(FROZEN, tmp_path / "a.csv")
    before, after = read(FROZEN).info, read(tmp_path / "a.csv").info
    assert blocks(tmp_path / "a.csv") == FROZEN_BLOCKS
    assert vars(after) | {"name": ""} == vars(before) | {"name": ""}


def test_a_converted_file_gives_the_core_the_same_integers(saved, tmp_path):
    kept = (shapes.TIME_S < 4) | (shapes.TIME_S > 5)
    source = saved(shapes.plain(shapes.TIME_S[kept] * 1.07, shapes.ACCEL_G[kept] - [0, 1, 0]))
    convert(source, tmp_path / "a.csv.gz", true_steps=16)
    info = read(tmp_path / "a.csv.gz").info
    assert blocks(tmp_path / "a.csv.gz") == blocks(source)
    assert (info.true_steps, info.gravity, info.board_steps) == (16, False, None)


def test_a_failed_conversion_leaves_the_old_output(saved):
    out = saved("precious")
    with pytest.raises(PocketstepError, match="cut off"):
        convert(saved(shapes.zipped({"a.csv": shapes.plain()})[:-20]), out, force=True)
    assert [path.read_text() for path in out.parent.iterdir()] == ["precious"]


def test_convert_works_in_a_pipe_and_guards_its_files(cli, saved):
    piped = cli("convert", "-", "-", "--steps", 16, input=shapes.plain())
    assert read(saved(piped.stdout)).info.true_steps == 16
    assert piped.stderr.startswith("standard input: CSV")

    source = saved(shapes.plain())
    refused = cli("convert", source, source, "--force")
    assert (refused.returncode, source.read_text()) == (1, shapes.plain())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_true_count_is_replaced_in_place_and_nothing_else(tmp_path, pack):
    path = tmp_path / "a.csv.gz" if pack is gzip.compress else tmp_path / "a.csv"
    text = FROZEN.read_text().replace("restart", "restart true_steps=7", 1)  # the last one holds
    path.write_bytes(pack(text.encode()))
    set_true_steps(path, 120)
    after = gzip.decompress(path.read_bytes()) if pack is gzip.compress else path.read_bytes()
    assert after.decode() == FROZEN.read_text().replace("true_steps=2", "true_steps=120")
    assert read(path).info.true_steps == 120


def test_no_other_file_gets_a_true_count_in_place(saved):
    cut = gzip.compress(FROZEN.read_bytes())[:-9]
    later = FROZEN.read_bytes().replace(b"version=1", b"version=12")
    for content in (shapes.plain().encode(), cut, later):
        path = saved(content)
        with pytest.raises(PocketstepError, match="convert FILE OUT --steps 5"):
            set_true_steps(path, 5)
        assert path.read_bytes() == content


def test_a_start_its_zone_and_changes_of_the_clock_survive_conversion(tmp_path):
    started = datetime(2026, 10, 25, 2, 30, 0, 250_000, ZoneInfo("Europe/Paris"), fold=1)
    with RecordingWriter.create(tmp_path / "a.csv", core_version=7) as writer:
        writer.start(started)
        writer.write(Block(0, [[0, 1024, 0]] * 5))
        writer.clock_change(0.05, datetime(2026, 10, 26, 8))
        writer.write(Block(5, [[0, 1024, 0]] * 5))
    convert(tmp_path / "a.csv", tmp_path / "b.csv")
    info = read(tmp_path / "b.csv").info
    assert (info.started, info.timezone) == ("2026-10-25T02:30:00.250000+01:00", "Europe/Paris")
    assert info.clock_changes == [(0.05, "2026-10-26T08:00:00+01:00")]
    assert (info.core_version, read(FROZEN).info.core_version) == (7, None)
    stated = read(tmp_path / "b.csv", ReadOptions(start="2030-01-01 12:00", timezone="+05:00")).info
    assert (stated.start.isoformat(), stated.clock_changes) == ("2030-01-01T12:00:00+05:00", [])


@pytest.mark.parametrize("note", ["started=noon", "started=9999-12-31", "timezone=Mars/Olympus"])
def test_a_date_that_is_not_understood_costs_no_samples(load, note):
    recording = load(FROZEN.read_text().replace("true_steps=2", note))
    assert len(recording.time_s) == 6
    assert recording.info.start.isoformat() == "2026-03-01T09:30:00+01:00"
    assert note in recording.info.warnings()[0]
