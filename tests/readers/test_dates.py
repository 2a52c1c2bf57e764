"""The start and its zone, clocks that are set, and changes of summer time."""

import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions
from tests.readers import shapes
from tests.readers.shapes import ACCEL_G, TIME_S, assert_is_the_walk, plain, said, text, zipped

LONDON = ZoneInfo("Europe/London")
NOON = datetime(2024, 5, 16, 12, 0, 0, 250_000, LONDON)
UNIX = NOON.timestamp()
WALL, INSTANT, IN_UTC = (
    "2024-05-16T12:00:00.250000",
    "2024-05-16T12:00:00.250000+01:00",
    "2024-05-16T11:00:00.250000+00:00",
)


def at(t, start=NOON):
    return (start.astimezone(UTC) + timedelta(seconds=float(t))).astimezone(start.tzinfo)


def written(layout, header="time,x,y,z", start=NOON):
    return timed(lambda t: at(t, start).strftime(layout), header)


def timed(stamp, header="time,x,y,z"):
    return text(lambda t, x, y, z: f"{stamp(t)},{x},{y},{z}", [header] if header else [])


ISO = "%Y-%m-%d %H:%M:%S.%f"
STARTS = {
    "no zone": (written(ISO), WALL, ""),
    "offset": (written("%Y-%m-%dT%H:%M:%S.%f%z"), INSTANT, ""),
    "offset apart": (written(f"{ISO} %z"), INSTANT, ""),
    "Z": (written("%Y-%m-%dT%H:%M:%S.%fZ", start=NOON.astimezone(UTC)), IN_UTC, ""),
    "offset and name": (written(f"{ISO}%z [Europe/London]"), INSTANT, "Europe/London"),
    "Java": (timed(lambda t: f"{at(t).isoformat()}[Europe/London]"), INSTANT, "Europe/London"),
    "name alone": (written(f"{ISO} Europe/London"), WALL, "Europe/London"),
    "abbreviation": (written(f"{ISO} %Z"), INSTANT, ""),
    "unclear abbreviation": (written(f"{ISO} IST"), WALL, ""),
    "GMT and offset": (written(f"{ISO} GMT+01:00"), INSTANT, ""),
    "year last": (written("%a %b %d %H:%M:%S.%f %Z %Y"), INSTANT, ""),
    "day first": (written("%d/%m/%Y %H:%M:%S.%f"), WALL, ""),
    "twelve hours": (written("%m/%d/%Y %I:%M:%S.%f %p"), WALL, ""),
    "date apart": (written("%d.%m.%Y,%H:%M:%S.%f", "Date,Time,x,y,z"), WALL, ""),
    "date apart, blanks": (written(ISO, "").replace(",", " "), WALL, ""),
    "zone in a column": (written(f"{ISO},Europe/London", "time,tz,x,y,z"), WALL, "Europe/London"),
    "offset in the header": (written(ISO, "timestamp (+0100),x,y,z"), INSTANT, ""),
    "Unix s": (timed(lambda t: f"{UNIX + t:.3f}"), IN_UTC, ""),
    "Unix ms": (timed(lambda t: round((UNIX + t) * 1e3), ""), IN_UTC, ""),
    "Unix ns": (timed(lambda t: round((UNIX + t) * 1e3) * 10**6), IN_UTC, ""),
    "Unix beside local": (
        timed(lambda t: f"{UNIX + t:.3f},{at(t):%Y-%m-%d %H:%M:%S}", "epoch (s),date,x,y,z"),
        INSTANT,
        "",
    ),
    "dates beside an uptime": (
        timed(lambda t: f"{at(t // 0.1 / 10):{ISO}},{round(t * 1000) + 77}", "rtc,millis,x,y,z"),
        WALL,
        "",
    ),
    "labels": (text(lambda t, x, y, z: f"{at(t):{ISO}} INFO x={x} y={y} z={z}"), WALL, ""),
    "start in a comment": (f"# Recording started at: {WALL}\n{plain()}", WALL, ""),
    "start and zone in titles": (
        f"Start Date,16 May 2024\nStart Time,12:00:00.25\nTime Zone,GMT +01:00\n{plain()}",
        WALL,
        "GMT+01:00",
    ),
    "Unix start": (f"# startTime:{round(UNIX * 1000)}\n{plain()}", IN_UTC, ""),
    "date above times of day": (f"Date: 2024-05-16\n{written('%H:%M:%S.%f')}", WALL, ""),
    "times of day alone": (written("%H:%M:%S.%f"), "", ""),
    "an export's date": (f"Export date,2024-05-16 12:00\n{plain()}", "", ""),
    "uptime as large as a Unix time": (timed(lambda t: round(1.7e9 + t * 1e6)), "", ""),
    "1970": (written(ISO, start=datetime(1970, 1, 1, tzinfo=UTC)), "", ""),
}


@pytest.mark.parametrize("case", STARTS)
def test_the_start_and_its_zone_are_kept(load, case):
    content, started, zone = STARTS[case]
    recording = load(content)
    assert_is_the_walk(recording)
    assert (recording.info.started, recording.info.timezone, said(recording)) == (started, zone, "")


@pytest.mark.parametrize("days_to_1970", [25_569, 719_529], ids=["spreadsheet", "MATLAB"])
def test_serial_days_are_dates(load, days_to_1970):
    info = load(timed(lambda t: repr(float(days_to_1970 + (UNIX + 3600 + t) / 86400)))).info
    assert abs(info.start - NOON.replace(tzinfo=None)) < timedelta(milliseconds=1)


def test_flags_state_the_zone_and_the_start(load):
    assert load(STARTS["Unix s"][0], timezone="Asia/Tokyo").info.start.hour == 20
    assert load(written(ISO), timezone="Europe/London").info.start == NOON
    assert load(written(ISO), rate_hz=50).info.started == WALL
    for content in plain(), written(ISO):
        assert load(content, start="2026-05-01 08:00").info.started == "2026-05-01T08:00:00"
    for flags in {"timezone": "Europe/Londn"}, {"start": "yesterday"}:
        with pytest.raises(PocketstepError, match=r"Europe/London|--start"):
            ReadOptions(**flags)


def test_a_date_that_reads_both_ways_is_flagged_until_something_settles_it(load):
    start = datetime(2024, 2, 1, 12, tzinfo=UTC)
    content = written("%d/%m/%Y %H:%M:%S.%f", start=start)
    assert "01/02/2024 was read with the month first" in said(load(content))
    settled = load(content, units="day-first")
    assert (settled.info.start.month, said(settled)) == (2, "")
    overnight = load(written("%d/%m/%Y %H:%M:%S.%f", start=start + timedelta(seconds=43195)))
    assert_is_the_walk(overnight)
    assert (overnight.info.started, said(overnight)) == ("2024-02-01T23:59:55", "")


SPRING = datetime(2024, 3, 31, 0, 59, 55, tzinfo=LONDON)
AUTUMN = datetime(2024, 10, 27, 1, 59, 55, tzinfo=LONDON)


@pytest.mark.parametrize("start", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_summer_time_is_no_gap_when_the_zone_is_known(load, start):
    for recording in (
        load(written(ISO, start=start), timezone="Europe/London"),
        load(written(f"{ISO} Europe/London", start=start)),
        load(written(f"{ISO}%z", start=start)),
        load(written(f"{ISO} %Z", start=start)),
        load(written(ISO, start=start.replace(tzinfo=UTC)), timezone="Europe/London"),  # no change
    ):
        assert_is_the_walk(recording)
        assert recording.info.start.timestamp() == start.timestamp()
        assert said(recording) == ""
    changes = load(written(f"{ISO}%z", start=start)).info.clock_changes
    assert changes == [(5, at(5, start).isoformat())]
    assert "--timezone" in said(load(written(ISO, start=start)))


@pytest.mark.parametrize("start", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_a_gap_over_a_change_of_summer_time_has_its_true_length(load, start):
    content = timed(lambda t: f"{at(t + 7200 * (t > 2), start):{ISO}}")
    assert load(content, timezone="Europe/London").info.gap_total_s == pytest.approx(7200.01)


def unset(year):
    return lambda t: f"{datetime(year, 1, 1) + timedelta(seconds=t):{ISO}}"


def right(t):
    return f"{at(t):{ISO}}"


@pytest.mark.parametrize(
    ("before", "after", "started"),
    [
        (unset(2000), right, WALL),
        (unset(1970), right, WALL),
        (unset(2021), right, WALL),
        (lambda t: f"{t:.2f}", lambda t: f"{UNIX + t:.2f}", IN_UTC),
        (lambda t: round(t * 1e3), lambda t: round((UNIX + t) * 1e3), IN_UTC),
    ],
)
@pytest.mark.parametrize("set_s", [2, 9])
def test_a_clock_that_is_set_dates_the_rows_before_it(load, before, after, started, set_s):
    recording = load(timed(lambda t: before(t) if t < set_s else after(t)))
    assert_is_the_walk(recording, 1e-5)
    error = recording.info.start - datetime.fromisoformat(started)
    assert abs(error) < timedelta(milliseconds=1)
    assert "was set" in said(recording)
    assert recording.info.gap_count == 0


def test_a_clock_that_loses_its_setting_and_regains_it_keeps_its_dates(load):
    recording = load(timed(lambda t: unset(2000)(t) if 4 < t < 6 else right(t + 600 * (t > 4))))
    assert recording.info.started == WALL
    assert recording.duration_s == pytest.approx(TIME_S[-1] + 600)


def test_a_garbled_last_stamp_does_not_move_the_start(load):
    info = load(written(ISO) + "2042-05-16 12:00:12.000000,0,1,0\n").info
    assert (info.started, info.skipped_rows) == (WALL, 1)


def test_dates_beside_an_uptime_show_how_long_the_board_was_off(load):
    def stamps(t):
        return f"{right(t // 0.1 / 10 + 7200 * (t >= 6))},{round(t % 6 * 1000) + 90_000 * (t < 6)}"

    info = load(timed(stamps, "rtc,millis,x,y,z")).info
    assert info.gap_total_s == pytest.approx(7200, abs=0.2)


def test_phyphox_dates_its_start_and_the_end_of_each_pause(load):
    events = [("START", 0, "12:00:00"), ("PAUSE", 6, "12:00:06"), ("START", 6, "15:30:00")]
    times = '"event","experiment time","system time","system time text"\n' + "".join(
        f'"{name}",{stamp},0,"2024-05-16 {clock}.250 UTC+01:00"\n' for name, stamp, clock in events
    )
    info = load(zipped({"Raw Data.csv": text(*shapes.phyphox()), "meta/time.csv": times})).info
    assert info.started == INSTANT
    assert info.clock_changes == [(6, "2024-05-16T15:30:00.250000+01:00")]


def test_sensor_logger_names_its_zone_in_its_metadata(load):
    metadata = "version,device name,recording epoch time,recording timezone\n3,Pixel,1,Asia/Tokyo\n"
    members = {"TotalAcceleration.csv": text(*shapes.SENSOR_LOGGER), "Metadata.csv": metadata}
    start = load(zipped(members)).info.start
    assert (start.timestamp(), start.tzinfo.key) == (shapes.EPOCH_S, "Asia/Tokyo")


def test_a_mat_file_with_a_zone_holds_utc(load, monkeypatch):
    matio = pytest.importorskip("matio")
    import pandas as pd
    from matio.utils.converters.mattimes import mat_to_datetime

    def loaded(_):  # mat-io cannot write a zone, so its own converter is given one
        stamps = {"data": (UNIX + TIME_S) * 1000, "tz": np.array(["Europe/London"])}
        return {"Acceleration": pd.DataFrame(ACCEL_G, mat_to_datetime(stamps), list("XYZ"))}

    monkeypatch.setattr(matio, "load_from_mat", loaded)
    with warnings.catch_warnings(action="error"):
        info = load(b"MATLAB 5.0".ljust(126) + b"IM").info
    assert (info.started, info.timezone) == (INSTANT, "Europe/London")
