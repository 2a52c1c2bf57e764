"""`pocketstep.count` as a program or a notebook calls it."""

import io
import pickle
import warnings
from datetime import datetime, timedelta, timezone
from html.parser import HTMLParser
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import pocketstep
from pocketstep.recording import Info, PocketstepWarning, Recording, synthetic, warn_about

pytestmark = pytest.mark.filterwarnings("error::pocketstep.recording.PocketstepWarning")

TIME_S, ACCEL_G = synthetic.walk(steps=40)
STEPS = pocketstep.count(Recording(TIME_S, ACCEL_G)).steps
FRAME = pd.DataFrame({"time_s": TIME_S} | dict(zip("xyz", 9.81 * ACCEL_G.T, strict=True)))
STAMPS = pd.date_range("2026-05-01 23:59:45", periods=len(TIME_S), freq="10ms", tz="Asia/Tokyo")


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        (FRAME, {}),
        (io.StringIO(FRAME.to_csv(index=False)), {}),
        (FRAME.set_axis(list("tabc"), axis=1), {"columns": ["t", "a", "b", "c"]}),
        (ACCEL_G, {"rate_hz": 100}),
        (ACCEL_G * 9.81, {"times": TIME_S * 1000}),
        (ACCEL_G * 3000, {"times": STAMPS.tz_localize(None).to_numpy(), "units": 3000}),
    ],
)
def test_every_kind_of_data_gives_the_same_count(data, keywords):
    result = pocketstep.count(data, **keywords)
    assert result.steps == STEPS == pytest.approx(40, abs=2)
    assert len(repr(result)) < 100 and f"{STEPS} steps" in repr(result)


def test_a_polars_frame_and_its_columns_are_counted():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame(ACCEL_G, list("xyz")).with_columns(
        time=polars.Series(STAMPS.tz_localize(None).to_numpy()).dt.replace_time_zone("Asia/Tokyo")
    )
    for data in (frame, Recording(frame["time"], frame["x", "y", "z"])):
        result = pocketstep.count(data)
        assert (result.steps, result.started.isoformat()) == (STEPS, STAMPS[0].isoformat())


def test_the_frames_agree_with_the_count_and_carry_the_zone():
    result = pocketstep.count(ACCEL_G, times=STAMPS)
    steps = result.to_frame()
    assert steps.time_s.tolist() == pytest.approx(result.step_times_s)
    assert steps.time.tolist() == STAMPS[np.rint(result.step_times_s * 100).astype(int)].tolist()
    assert result.days.steps.tolist() == steps.groupby(steps.time.dt.date).size().tolist()
    assert result.hours.hour.tolist() == [23, 0]
    assert result.bouts.steps.sum() == STEPS
    assert pickle.loads(pickle.dumps(result)).days.equals(result.days)
    nothing = pocketstep.count(ACCEL_G[:200], times=STAMPS[:200])
    assert nothing.bouts.empty and nothing.bouts.dtypes.equals(result.bouts.dtypes)


@pytest.mark.parametrize("zone", [ZoneInfo("Europe/Paris"), timezone(timedelta(hours=2)), "+02"])
def test_dates_can_be_stated_for_an_array_and_for_a_recording(zone):
    dates = {"start": datetime(2026, 5, 1, 8), "timezone": zone}
    for data, keywords in ((ACCEL_G, {"rate_hz": 100}), (Recording(TIME_S, ACCEL_G), {})):
        started = pocketstep.count(data, **keywords, **dates).started
        assert started.isoformat() == "2026-05-01T08:00:00+02:00"


def test_errors_speak_of_keywords():
    with pytest.raises(pocketstep.PocketstepError, match="rate_hz="):
        pocketstep.count(ACCEL_G)
    with pytest.raises(pocketstep.PocketstepError, match="Count its arrays"):
        pocketstep.count(Recording(TIME_S, ACCEL_G), units="mg")


def test_a_gap_warns_once_at_the_callers_line_and_once_on_the_command_line(cli, tmp_path):
    FRAME.drop(range(1000, 1200)).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(PocketstepWarning, match="1 gap") as caught:
        pocketstep.count(tmp_path / "a.csv")
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(PocketstepWarning, match="1 gap"):
        warn_about(pocketstep.read(tmp_path / "a.csv").info)
    assert cli("count", tmp_path / "a.csv").stderr.count("1 gap") == 1


def test_in_a_notebook_a_name_stays_text():
    name = "<img src=x onerror=alert(1)> $x$ &amp;"
    info = Info(name, remarks=["</p><script>"], started="2026-05-01T23:59:45")
    with warnings.catch_warnings(action="ignore"):
        html = pocketstep.count(Recording(TIME_S, ACCEL_G, info))._repr_html_()
    parser, tags, texts = HTMLParser(), set(), []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(html)
    assert not tags & {"img", "script"}
    assert all(text in "".join(texts) for text in (f"{name}: </p><script>", "Sat 2026-05-02"))
