"""Steps by the calendar: local days and hours, wear, and peak cadence."""

import csv
import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pocketstep.core.replay import Block
from pocketstep.counting import Result, count
from pocketstep.counting.exports import to_json, write_csv
from pocketstep.counting.wear import wear_of
from pocketstep.recording import Info, Recording, synthetic
from pocketstep.recording.writer import RecordingWriter

HOUR = 3600
MINUTE = 6000  # samples


def result(step_times_s, duration_s, walking=(), **dates):
    times_s = np.array(step_times_s, float)
    return Result(times_s, list(walking), duration_s, [], "a", Info(**dates), "core", {})


def rows(results, table):
    text = io.StringIO()
    write_csv(results, table, text)
    return list(csv.DictReader(io.StringIO(text.getvalue())))


@pytest.mark.parametrize(
    ("zone", "start", "lengths_h"),
    [
        ("Europe/Paris", "2026-03-28", [24, 23, 24]),
        ("Europe/Paris", "2026-10-24", [24, 25, 24]),
        ("America/Santiago", "2026-04-03", [24, 25, 24]),  # it changes at midnight
        ("America/Santiago", "2026-09-05", [24, 23, 24]),  # and this day has no midnight
        ("Australia/Lord_Howe", "2026-10-03", [24, 23.5, 24]),
        ("Asia/Kathmandu", "2026-03-28", [24, 24, 24]),
    ],
)
def test_days_and_hours_are_those_of_pandas_across_summer_time(zone, start, lengths_h):
    duration_s = sum(lengths_h) * HOUR
    times_s = np.sort(np.random.default_rng(0).uniform(0, duration_s, 2000)).round(2)
    found = result(times_s, duration_s, started=start, timezone=zone)
    stamps = pd.Timestamp(start, tz=zone) + pd.to_timedelta(np.rint(times_s * 1000), "ms")

    assert [day.recorded_s / HOUR for day in found.by_day()] == lengths_h
    by_date = pd.Series(stamps.date).value_counts().to_dict()
    assert {day.date: day.steps for day in found.by_day()} == by_date
    by_hour = pd.Series(stamps.strftime("%F %H %z")).value_counts().to_dict()
    assert {f"{hour.start:%F %H %z}": hour.steps for hour in found.by_hour()} == by_hour
    assert (found.to_frame()["time"] == stamps).all()
    written = [row["time"] for row in rows([found], "steps")]
    assert written == [stamp.isoformat(timespec="milliseconds") for stamp in stamps]


@given(st.datetimes(), st.floats(0, 3 * 86400), st.sampled_from(["", "Europe/London", "-09:30"]))
def test_no_step_and_no_second_is_lost_between_the_days(start, duration_s, zone):
    started = start.replace(year=2024).isoformat()
    found = result(np.linspace(0, duration_s, 50), duration_s, started=started, timezone=zone)
    days = found.by_day()
    assert sum(day.steps for day in days) == 50
    assert sum(day.recorded_s for day in days) == pytest.approx(duration_s, abs=0.05)


def test_a_step_at_midnight_begins_the_new_day_and_a_bout_is_shared():
    found = result([9.89, 9.9], 30, [(5.9, 20)], started="2026-05-01T23:59:50.100")
    assert [(day.date, day.steps, day.walking_s) for day in found.by_day()] == [
        (date(2026, 5, 1), 1, 4),
        (date(2026, 5, 2), 1, 10.1),
    ]


def test_a_stated_zone_converts_an_instant_and_places_a_clock_reading():
    def first_day(started):
        line = to_json(result([1], 2, started=started, timezone="Asia/Tokyo"))
        return line["started"], line["timezone"], line["days"][0]["date"]

    tokyo = "Asia/Tokyo"
    assert first_day("2026-05-01T20:00Z") == ("2026-05-02T05:00:00+09:00", tokyo, "2026-05-02")
    assert first_day("2026-05-01T20:00") == ("2026-05-01T20:00:00+09:00", tokyo, "2026-05-01")


@pytest.mark.parametrize(
    ("before", "after", "zone"), [("+02:00", "+01:00", ""), ("", "", ""), ("", "", "Europe/Paris")]
)
def test_days_follow_a_files_own_clock_when_it_goes_back(before, after, zone):
    found = result(
        [24.5 * HOUR, 25.5 * HOUR],
        26 * HOUR,
        started=f"2026-10-25T00:00{before}",
        clock_changes=[(3 * HOUR, f"2026-10-25T02:00{after}")],
        timezone=zone,
    )
    assert [(day.steps, day.recorded_s / HOUR) for day in found.by_day()] == [(1, 25), (1, 1)]


def test_without_dates_there_are_no_dates_but_hours_still_count():
    found = result([1, 25 * HOUR], 26 * HOUR)
    assert (to_json(found)["started"], to_json(found)["days"]) == (None, [])
    assert [(row["date"], row["steps"]) for row in rows([found], "days")] == [("", "1")] * 2
    assert found.hours.set_index("hour").steps.loc[[0, 1, 25]].tolist() == [1, 0, 1]
    dated = result([1], 2, started="2026-05-01T08:00")
    assert [row["time"] for row in rows([found, dated], "steps")][1:] == [
        "",
        "2026-05-01T08:00:01.000",
    ]


@pytest.mark.parametrize(
    ("per_minute", "peaks"),
    [
        ([100, 110, 120, 90, 17], (None, None)),  # only four minutes of walking
        ([100, 110, 120, 90, 30, 17], (120, 90)),
        ([120] * 29 + [60] * 11 + [40], (120, 104)),  # all that tie for 30th place count
        ([50, 0, 130, 0] * 30, (130, 130)),
    ],
)
def test_peak_cadence_is_of_the_busiest_minutes_of_the_clock(per_minute, peaks):
    times_s = [30 + 60 * (at + np.arange(n) / max(n, 1)) for at, n in enumerate(per_minute)]
    (day,) = result(np.concatenate(times_s), 3 * HOUR, started="2026-05-01T08:29:30").by_day()
    assert (day.peak1_cadence_spm, day.peak30_cadence_spm) == peaks


def sway(minutes, stddev_g):
    """Samples whose x has that standard deviation, beside a y at the end of the core's range."""
    samples = np.tile(np.array([0, 8192, 0], np.int32), (round(minutes * MINUTE), 1))
    samples[:, 0] = np.resize([1, -1], len(samples)) * round(stddev_g * 1024)
    return samples


@pytest.mark.parametrize("size", [777, 12_000, 10**7])
def test_only_more_than_90_still_minutes_are_not_worn(size):
    parts = [(1, 0.1), (90, 0.014), (1, 0.016), (91, 0.014), (1, 0.016), (91, 0)]
    samples = np.concatenate([sway(*part) for part in parts])
    wear = wear_of(Block(at, samples[at : at + size]) for at in range(0, len(samples), size))
    assert wear.recorded == [(0, 275 * 60)]
    assert wear.worn == [(0, 92 * 60), (183 * 60, 184 * 60)]


def test_a_gap_is_neither_recorded_nor_worn_and_does_not_end_a_rest():
    starts = {0: sway(1, 0.1), 2: sway(10, 0), 100: sway(10, 0), 110: sway(1, 0.1)}
    wear = wear_of(Block(minute * MINUTE, samples) for minute, samples in starts.items())
    assert wear == ([(0, 60), (120, 720), (6000, 6660)], [(0, 60), (6600, 6660)])


def test_the_command_counts_a_recording_by_day(cli, tmp_path):
    walk = Recording(*synthetic.walk(steps=30))
    (block,), steps = walk.blocks(), count(walk).steps
    with RecordingWriter.create(tmp_path / "a.csv", started="2026-05-01T23:00:00-04:00") as writer:
        for hours in (0, 26, 27):
            writer.write(Block(hours * 60 * MINUTE, block.samples))
    line = json.loads(cli("count", tmp_path / "a.csv", "--json").stdout)
    assert line["started"] == "2026-05-01T23:00:00-04:00"
    length_s = len(block.samples) / 100
    assert [(day["date"], day["steps"], day["recorded_s"]) for day in line["days"]] == [
        ("2026-05-01", steps, length_s),
        ("2026-05-02", 0, 0),
        ("2026-05-03", 2 * steps, 2 * length_s),
    ]
    text = cli("count", tmp_path / "a.csv").stdout
    assert text.splitlines()[-1].split()[:3] == ["Sun", "2026-05-03", str(2 * steps)]
    last = cli("count", tmp_path / "a.csv", "--csv", "hours").stdout.splitlines()[-1]
    assert f",core,2026-05-03,2,{steps}," in last and last.endswith("T02:00:00.000-04:00")
