"""What a program may give to `Recording`, and what it is told about values in other units."""

import numpy as np
import pandas as pd
import pytest

from pocketstep import PocketstepError, Recording, count
from pocketstep.recording import PocketstepWarning, synthetic

pytestmark = pytest.mark.filterwarnings("error::pocketstep.recording.PocketstepWarning")

TIME_S, ACCEL_G = synthetic.walk(steps=40)


@pytest.mark.parametrize(
    ("accel", "named"),
    [
        (ACCEL_G * 9.81, "in m/s²"),
        (ACCEL_G * 1000, "in mg"),
        (ACCEL_G * 16384, "raw counts"),
        (ACCEL_G - [0, 1, 0], "no gravity"),
        ((ACCEL_G - [0, 1, 0]) * 9.81, "no gravity"),
    ],
)
def test_acceleration_in_another_unit_warns_when_given_and_when_counted(accel, named):
    with pytest.warns(PocketstepWarning, match=named):
        recording = Recording(TIME_S, accel)
    with pytest.warns(PocketstepWarning) as caught:  # a refused rhythm may be named too
        count(recording)
    assert named in str(caught[0].message)


@pytest.mark.parametrize(
    ("times", "named"),
    [
        (TIME_S * 1e3, "in ms"),
        (TIME_S * 1e6, "in µs"),
        (np.rint(TIME_S * 1e9).astype(int) + 1_700_000_000 * 10**9, "in ns"),
        (np.arange(len(TIME_S)), "number the rows"),
        (0 * TIME_S, "do not advance"),
        (TIME_S % 10, "go back"),
        (np.r_[TIME_S[:-1], 1e15], "span"),
        (TIME_S[1:], "shape"),
        (["noon"] * len(TIME_S), "must be numbers"),
        (TIME_S * np.nan, "every row"),
    ],
)
def test_times_that_cannot_be_seconds_are_refused(times, named):
    with pytest.raises(PocketstepError, match=named):
        Recording(times, ACCEL_G)


def test_times_in_minutes_warn():
    with pytest.warns(PocketstepWarning, match="in minutes"):
        Recording(TIME_S / 60, ACCEL_G)


def test_columns_lists_and_dates_give_the_same_arrays():
    frame = pd.DataFrame(ACCEL_G, columns=list("xyz"), index=np.arange(len(TIME_S)) + 7)
    frame["t"] = TIME_S
    stamps = pd.Timestamp("2026-05-01 08:00", tz="Europe/Paris") + pd.to_timedelta(frame.t, "s")
    for times, accel in [
        (frame.t, frame[["x", "y", "z"]].astype("Float64")),
        (TIME_S.tolist(), [frame.x, frame.y, frame.z]),
        (stamps - stamps.min(), ACCEL_G.tolist()),
        (stamps.dt.tz_localize(None).to_numpy(), ACCEL_G),
        (stamps, ACCEL_G),
    ]:
        recording = Recording(times, accel)
        np.testing.assert_allclose(recording.time_s, TIME_S, atol=1e-6)
        np.testing.assert_array_equal(recording.accel_g, ACCEL_G)
    assert recording.info.start_text() == "2026-05-01 08:00:00 Europe/Paris"


def test_nans_are_gaps():
    accel_g = ACCEL_G.copy()
    accel_g[500, 0] = accel_g[1000:1300, 2] = np.nan
    with pytest.warns(PocketstepWarning) as caught:
        result = count(Recording(TIME_S, accel_g))
    assert "skipped 301 rows" in str(caught[0].message) and "10.0-13.0 s" in str(caught[1].message)
    assert not any((result.step_times_s > 10) & (result.step_times_s < 13))
    assert result.steps == pytest.approx(34, abs=4)
