"""Checks the values that a program gives to `Recording`, which must be seconds and g."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketstep.errors import PocketstepError
from pocketstep.recording.info import GAPS_KEPT, Info
from pocketstep.recording.resample import GAP_S
from pocketstep.recording.zones import zone_name

Floats = NDArray[np.float64]

_FEWEST_JUDGED = 10  # fewer samples show neither a rate nor a scale
_USUAL_RATES_HZ = (9, 1700)  # from the slowest that shows steps to a motion sensor's fastest
_TIME_UNITS = {"ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "minutes": 60, "hours": 3600, "days": 86400}
_MOST_LATE_S = 1.5  # a row that comes later than this was not delayed: the clock was set back
_LONGEST_S = 10 * 366 * 86400  # a longer span comes from a damaged time
_USUAL_G = (0.4, 3.5)  # median lengths; running in a pocket reaches about 2 g
_ACCEL_UNITS = {"m/s²": 9.80665, "ft/s²": 32.174, "mg": 1000}
_UNIT_MATCH = (0.75, 1.5)  # gravity that measures this much of a unit's 1 g is in that unit
_LEAST_STEADY_SHARE = 0.2  # of the median length: gravity does not average out over seconds
_STEADY_S = 2.0
_SPOT_CHECKS = 100
_LET_DETECT = "pocketstep.count(values, times=times) finds the units itself."


def checked_samples(times: Any, accel: Any, info: Info) -> tuple[Floats, Floats, Info]:
    """Return times and acceleration as arrays, in order and without NaNs.

    If there is anything to note, the `Info` that is returned is a copy with the notes in it.
    """
    time_s, noted = _seconds(times)
    accel_g = _floats(accel, "acceleration")
    if accel_g.shape == (3, time_s.size) and time_s.size != 3:  # given as [x, y, z]
        accel_g = accel_g.T
    if not accel_g.size and not time_s.size:
        return time_s.reshape(0), accel_g.reshape(0, 3), info
    if time_s.ndim != 1 or accel_g.shape != (len(time_s), 3):
        raise PocketstepError(
            f"a Recording cannot be made of times of shape {time_s.shape} "
            f"and acceleration of shape {accel_g.shape}.",
            "Give n times, and n rows of x, y and z.",
        )
    if not np.isfinite(time_s.sum() + accel_g.sum()):
        whole = np.isfinite(time_s) & np.isfinite(accel_g).all(axis=1)
        if not whole.any():
            raise PocketstepError(
                "every row of the Recording has a NaN.", "Give times and all three axes."
            )
        noted["skipped_rows"] = info.skipped_rows + int(np.sum(~whole))
        time_s, accel_g = time_s[whole], accel_g[whole]

    remarks = _doubts_of_time(time_s)
    if np.any(time_s[1:] < time_s[:-1]):
        order = _time_order(time_s)
        time_s, accel_g = time_s[order], accel_g[order]
        remarks.append("some rows were out of order, and were sorted by time.")
    remarks += _doubts_of_scale(time_s, accel_g)
    if remarks := [text for text in remarks if text not in info.remarks]:
        noted["remarks"] = [*info.remarks, *remarks]
    if "started" in noted:
        noted["started"] = _stamp_after(noted["started"], float(time_s[0]))
        noted["timezone"] = info.timezone or noted["timezone"]
    if not info.samples:  # else a reader has found the gaps
        noted |= _gaps(time_s)
    return time_s, accel_g, replace(info, **noted) if noted else info


def _floats(values: Any, what: str) -> Floats:
    try:
        if type(values).__module__.startswith("pandas"):  # its missing value is not a float
            values = values.to_numpy(float, na_value=np.nan)
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise PocketstepError(
            f"a Recording's {what} must be numbers: {str(error)[:100]}.",
            "pocketstep.count(frame) finds the columns of a data frame, and reads dates in text.",
        ) from None


def _seconds(times: Any) -> tuple[Floats, dict[str, Any]]:
    """Return `times` in seconds and, if they are dates, the fields of `Info` that they give."""
    if np.asarray(times.head(1) if hasattr(times, "head") else times).dtype.kind not in "MmO":
        return _floats(times, "times"), {}
    import pandas as pd  # late: plain arrays do not need it

    index = pd.Index(times.to_numpy() if hasattr(times, "to_arrow") else times)
    if zone := getattr(getattr(times, "dtype", None), "time_zone", None):  # polars gave UTC
        index = pd.DatetimeIndex(index, tz="UTC").tz_convert(zone)
    if isinstance(index, pd.TimedeltaIndex):
        return _floats(index / pd.Timedelta(seconds=1), "times"), {}
    if not isinstance(index, pd.DatetimeIndex):
        return _floats(index, "times"), {}
    first = index.min()
    time_s = _floats((index - first) / pd.Timedelta(seconds=1), "times")
    return time_s, {"started": first, "timezone": zone_name(index.tz)}


def _stamp_after(first: Any, seconds: float) -> str:
    later = first + np.timedelta64(round(seconds * 1e6), "us")
    return str(later.to_pydatetime(warn=False).isoformat())


def _time_order(time_s: Floats) -> NDArray[np.intp]:
    late_s = np.maximum.accumulate(time_s) - time_s
    if late_s.max() > _MOST_LATE_S:
        raise PocketstepError(
            f"the Recording's times go back by {late_s.max():.4g} s at row {late_s.argmax()}.",
            "Sort the rows, or use pocketstep.count(values, times=times), which follows a clock "
            "that was set back.",
        )
    return np.argsort(time_s, kind="stable")


def _doubts_of_time(time_s: Floats) -> list[str]:
    """Judge the rate. Raise if every interval would be a gap, so that nothing could be counted."""
    if len(time_s) >= _FEWEST_JUDGED:
        firsts = np.linspace(0, len(time_s) - 2, _SPOT_CHECKS).astype(np.intp)
        lasts = np.minimum(firsts + max(min(100, len(time_s) // 10), 1), len(time_s) - 1)
        interval = float(np.median(np.abs(time_s[lasts] - time_s[firsts]) / (lasts - firsts)))
        if not interval:
            raise PocketstepError(
                "the Recording's times do not advance.",
                "Give each sample its own time, or use pocketstep.count(values, rate_hz=...).",
            )
        if not _is_usual_rate(1 / interval):
            doubt = f"times are {interval:.3g} apart, which in seconds is {1 / interval:.3g} Hz."
            doubt += _likely_time_unit(interval)
            if interval > GAP_S:
                raise PocketstepError(f"the Recording's {doubt}", f"Give seconds. {_LET_DETECT}")
            return [f"its {doubt} The count is in doubt; a Recording takes seconds."]
    if np.ptp(time_s) > _LONGEST_S:
        raise PocketstepError(
            f"the Recording's times span {np.ptp(time_s):.3g} s.", "Remove the rows that are wrong."
        )
    return []


def _is_usual_rate(rate_hz: float) -> bool:
    return _USUAL_RATES_HZ[0] <= rate_hz <= _USUAL_RATES_HZ[1]


def _likely_time_unit(interval: float) -> str:
    if interval == 1:
        return " They may number the rows, or be in ms."
    for unit, unit_s in _TIME_UNITS.items():
        if _is_usual_rate(rate_hz := 1 / (interval * unit_s)):
            return f" They are probably in {unit} ({rate_hz:.4g} Hz)."
    return ""


def _doubts_of_scale(time_s: Floats, accel_g: Floats) -> list[str]:
    """Judge the size of gravity, from short stretches spread over the recording."""
    if len(time_s) < _FEWEST_JUDGED:
        return []
    firsts = np.linspace(0, len(time_s) - _FEWEST_JUDGED, _SPOT_CHECKS).astype(np.intp)
    ends = np.maximum(np.searchsorted(time_s, time_s[firsts] + _STEADY_S), firsts + 1)
    stretches = [accel_g[first:end] for first, end in zip(firsts, ends, strict=True)]
    length = float(np.median(np.linalg.norm(np.concatenate(stretches), axis=1)))
    steady = float(np.median([np.linalg.norm(one.mean(axis=0)) for one in stretches]))
    if length < _USUAL_G[0] or steady < _LEAST_STEADY_SHARE * length:
        likely = f"averages {steady:.2f}, not 1 g: it probably has no gravity in it"
    elif length > _USUAL_G[1]:
        low, high = _UNIT_MATCH
        units = (unit for unit, one_g in _ACCEL_UNITS.items() if low < steady / one_g < high)
        unit = next(units, "a sensor's raw counts")
        likely = f"averages {steady:.4g}, not 1 g: it is probably in {unit}"
    else:
        return []
    return [f"its acceleration {likely}, and then the count is wrong. {_LET_DETECT}"]


def _gaps(time_s: Floats) -> dict[str, Any]:
    """Return the fields of `Info` that describe the gaps, if there are any."""
    before = np.flatnonzero(np.diff(time_s) > GAP_S)
    if not len(before):
        return {}
    spans_s = np.column_stack([time_s[before], time_s[before + 1]]) - time_s[0]
    return {
        "gaps": [(start_s, end_s) for start_s, end_s in spans_s[:GAPS_KEPT].tolist()],
        "gap_count": len(before),
        "gap_total_s": float(np.diff(spans_s).sum()),
    }
