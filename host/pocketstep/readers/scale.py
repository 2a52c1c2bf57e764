"""Finds the unit of acceleration, and whether gravity is in it, from the header or from the data.

Over a second or two a body's own accelerations cancel, and gravity does not. So the mean over
such windows keeps a steady length, which is 1 g, or else there is no gravity in the data. Only at
rest is it exactly 1 g: a swinging limb adds a steady pull.
"""

from typing import NamedTuple

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers.cells import Values
from pocketstep.readers.options import PER_G, STANDARD_GRAVITY, Units

_COUNTS_PER_G = (1000, *(2**bits for bits in range(6, 17)))  # milli-g, and what sensors deliver
_GIVE_UNITS = "Give the unit with --units: g, m/s2, mg, or the counts per g."
_WINDOW_S = 1.5  # longer than a stride
_GARBLED_FACTOR = 10  # a value so many times larger than nearly all others is no reading
_REST_SHARE = 0.04  # at rest, the spread is less than this share of the mean
_STEADY_WITHIN = 0.35  # of the usual mean, and the least share of the signal that the mean is
_STEADY_SHARE = 0.7  # of all windows
_PHYSICAL = (0.7, 1.35)  # gravity that reads so many g or 9.81 m/s² is in that unit
_AT_REST_WITHIN = 0.12  # how far from its nominal scale an uncalibrated sensor reads
_IN_MOTION = (0.8, 1.4)  # the mean in g of a sensor that never rests
_MIN_COUNTS = 50  # per g
_MAX_FIELD_UT = 200  # a magnetometer holds steady too, at 25 to 65 µT, but not in whole numbers
_TRUE_1_G = 0.07  # how close to 1 g overrules a header that says "linear"
_TOO_STRONG_G = 1.5
_WRONG_UNIT_FACTOR = 3  # the units that a header can name lie further apart than this factor
_GRAVITY_ALONE = 1e-3  # real acceleration never keeps its length as exactly as this
_ANALOGUE_FLOOR, _ANALOGUE_TOP = 0.4, 4096  # of the highest axis; the counts of 12 bits
_GAIT_G, _GAIT_MS2 = (0.1, 1.3), (2.5, 35)  # without gravity; between them either unit may be meant
_RHYTHM_WINDOW_S = 5
_STEP_TO_STRIDE_S = (0.45, 1.6)
_REPEATS = 0.25  # the autocorrelation from which a window has a rhythm
_USUAL_PERCENTILE, _CALM_PERCENTILE, _LIVELY_PERCENTILE = 99, 25, 95
_TURN_FACTOR = 5  # gravity alone turns by so many times more than its length varies
_LEAST_STEADY_LEVEL = 0.5  # a steady level above this is no mere offset, in any unit
_LIVELY_SHARE = 0.25  # of the highest power, for a window to count as lively


class Level(NamedTuple):
    """Measures of three columns, in their own unit."""

    mean: float  # the length of the mean vector, in the calmer windows
    steady: bool  # that length holds throughout, and is much of the signal
    motion: float  # the root mean square in the liveliest windows
    whole: bool  # all values are integers
    rests: bool = True  # `mean` was measured at rest


class Scale(NamedTuple):
    """What was decided, and a remark if the data could not settle it."""

    per_g: float
    gravity: bool
    remark: str = ""

    @property
    def unit(self) -> str:
        """The unit's name."""
        named = (name for name, per_g in PER_G.items() if per_g == self.per_g)
        return next(named, f"counts, {self.per_g:.6g} per g")


def measure(axes: Values, window: int = 100) -> Level:
    """Return the level of `axes`, shape (3, n), over windows of so many rows."""
    axes = _nonzero_rows(axes)
    if not axes.size:
        return Level(0.0, False, 0.0, False)
    sizes = np.abs(axes).max(axis=0)
    axes = axes[:, sizes <= _GARBLED_FACTOR * np.percentile(sizes, _USUAL_PERCENTILE)]
    window = min(window, axes.shape[1])
    windows = axes[:, : axes.shape[1] // window * window].reshape(3, -1, window)
    means = np.linalg.norm(windows.mean(axis=2), axis=0)
    spreads = np.sqrt(windows.var(axis=2).sum(axis=0))
    totals = np.hypot(means, spreads)
    calm = spreads <= np.percentile(spreads, _CALM_PERCENTILE)
    resting = calm & (spreads < _REST_SHARE * means)
    mean = float(np.median(means[resting if resting.any() else calm]))
    near = np.abs(means - mean) < _STEADY_WITHIN * mean
    steady = np.mean(near & (means > _STEADY_WITHIN * totals)) >= _STEADY_SHARE
    whole = bool(np.all(axes == np.rint(axes)))
    motion = float(np.percentile(totals, _LIVELY_PERCENTILE))
    return Level(mean, bool(steady), motion, whole, bool(resting.any()))


def is_gravity_alone(axes: Values) -> bool:
    """Tell whether `axes` turn but keep their length, as a phone's gravity sensor does."""
    axes = _nonzero_rows(axes)
    if not axes.size:
        return False
    lengths = np.linalg.norm(axes, axis=0)
    turning = np.linalg.norm(axes.std(axis=1))
    spread = lengths.std()
    return bool(spread < _GRAVITY_ALONE * lengths.mean() and spread <= turning / _TURN_FACTOR)


def gravity_scale(level: Level) -> float | None:
    """Return the units per g, if the level is that of gravity in a unit that is in use."""
    if not level.steady:
        return None
    for per_g in (1.0, STANDARD_GRAVITY):
        if _PHYSICAL[0] < level.mean / per_g < _PHYSICAL[1]:
            return per_g
    usual = _COUNTS_PER_G if level.whole or level.mean > _MAX_FIELD_UT else ()
    low, high = (1 - _AT_REST_WITHIN, 1 + _AT_REST_WITHIN) if level.rests else _IN_MOTION
    if fitting := [counts for counts in usual if low < level.mean / counts < high]:
        return float(min(fitting, key=lambda counts: abs(level.mean / counts - 1)))
    return float(round(level.mean)) if level.whole and level.mean > _MIN_COUNTS else None


def decide(
    axes: Values, rate_hz: float, stated: Units, header_unit: str, app_unit: str, linear: bool
) -> Scale:
    """Return the scale of `axes`: the user's, else the header's, else the one that the data shows.

    `app_unit` is what the app that wrote the file uses where gravity cannot show it. `linear` means
    that the header rules gravity out.
    """
    level = measure(axes, max(2, round(_WINDOW_S * rate_hz)))
    if not level.motion and stated.per_g is None:
        raise PocketstepError(
            "starts with nothing but zeros.", "Check the sensor. To count it anyway, give --units."
        )
    seen = gravity_scale(level) if stated.gravity is not False else None
    remark = ""
    per_g = stated.per_g
    if per_g is None and header_unit:
        per_g = PER_G[header_unit]
        _check_header(level, seen, header_unit)
    elif per_g is None and seen:
        _check_centred(axes, level)
        per_g = seen
        plain = seen in (1, STANDARD_GRAVITY) and abs(level.mean / seen - 1) < _AT_REST_WITHIN
        if not (level.rests or plain or PER_G.get(app_unit) == seen):
            remark = (
                f"it names no unit, and has no rest at its start to confirm the scale. "
                f"{Scale(seen, True).unit.removeprefix('counts, ')} is a guess: if it is wrong, "
                "pass --units."
            )
    elif per_g is None:
        unit = app_unit or _without_gravity(level, stated, _has_rhythm(axes, rate_hz))
        per_g = PER_G[unit]
        if not app_unit:
            other = "m/s2" if unit == "g" else "g"
            remark = f"it names no unit; {unit} fits its size. If not, pass --units {other}."
    if level.steady and level.mean > _TOO_STRONG_G * per_g:
        remark = f"it reads {level.mean / per_g:.3g} g at rest. Check --units."
    # A swung arm pulls steadily towards the shoulder, so only a true 1 g overrules the header.
    shown = abs(level.mean / per_g - 1) < _TRUE_1_G if linear else level.mean > per_g / 2
    return Scale(per_g, shown if stated.gravity is None else stated.gravity, remark)


def _nonzero_rows(axes: Values) -> Values:
    """Return the whole rows, less the zeros that a sensor gives until it has started."""
    axes = axes[:, ~np.isnan(axes).any(axis=0)]
    return axes[:, axes.any(axis=0)]


def _check_header(level: Level, seen: float | None, unit: str) -> None:
    """Refuse a header whose unit does not fit the gravity that is measured.

    An offset could mimic 1 g in a smaller unit, but hardly to within a sensor's tolerance.
    """
    ratio = level.mean / PER_G[unit]
    exactly = seen and abs(level.mean / seen - 1) < _AT_REST_WITHIN
    too_strong = level.steady and ratio > _WRONG_UNIT_FACTOR
    if too_strong or (exactly and ratio < 1 / _WRONG_UNIT_FACTOR):
        raise PocketstepError(
            f"has a header that says {unit}, but gravity measures {level.mean:.4g} in it.",
            _GIVE_UNITS,
        )


def _check_centred(axes: Values, level: Level) -> None:
    floor = _ANALOGUE_FLOOR * np.median(axes, axis=1).max()
    if level.whole and axes.min() > floor > 0 and axes.max() < _ANALOGUE_TOP:
        raise PocketstepError(
            "looks like readings of an analogue sensor: all three axes lie far above zero.",
            "Subtract each axis's reading at 0 g, or give the counts per g with --units.",
        )


def _without_gravity(level: Level, stated: Units, rhythm: bool) -> str:
    """Return the unit that the size of the motion suggests.

    Motion without a rhythm is taken in m/s², the unit that does not enlarge it into steps.
    """
    if (level.steady and level.mean > _LEAST_STEADY_LEVEL) or stated.gravity:
        raise PocketstepError(
            f"names no unit, and its steady level of {level.mean:.4g} is not 1 g in any usual one.",
            f"Check that it is acceleration. {_GIVE_UNITS}",
        )
    if level.motion > _GAIT_MS2[1] or (rhythm and _GAIT_G[1] < level.motion < _GAIT_MS2[0]):
        raise PocketstepError("names no unit, and has no gravity to tell the unit by.", _GIVE_UNITS)
    return "g" if rhythm and _GAIT_G[0] < level.motion <= _GAIT_G[1] else "m/s²"


def _has_rhythm(axes: Values, rate_hz: float) -> bool:
    """Tell whether most of the livelier windows repeat after a step or a stride."""
    window = min(round(_RHYTHM_WINDOW_S * rate_hz), axes.shape[1])
    windows = axes[:, : axes.shape[1] // window * window].reshape(3, -1, window)
    windows = windows - windows.mean(axis=2, keepdims=True)
    power = np.abs(np.fft.rfft(windows, 2 * window)) ** 2
    likeness = np.fft.irfft(power.sum(axis=0))
    lively = likeness[likeness[:, 0] >= _LIVELY_SHARE * likeness[:, 0].max()]
    shortest, longest = (round(seconds * rate_hz) for seconds in _STEP_TO_STRIDE_S)
    again = lively[:, shortest:longest].max(axis=1, initial=0)
    return bool(np.mean(again > _REPEATS * lively[:, 0]) >= 0.5)
