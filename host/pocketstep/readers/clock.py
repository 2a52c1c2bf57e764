"""Finds the unit and the pace of a column of time stamps."""

from typing import NamedTuple

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits
from pocketstep.readers.cells import Values
from pocketstep.readers.options import SECONDS_PER

JUMP_S = 1.5  # a longer step is a gap or a reset, not jitter and not a clock of whole seconds
ASK_RATE = "Give the samples per second at which it was recorded with --rate."
UNIX_S = (9.4e8, 4.2e9)  # the years 2000 to 2100

# Units lie 1000 apart, so a rate from 9 to 900 Hz fits only one. Beyond, 1 Hz looks like 1 kHz.
_MAX_CLEAR_RATE_HZ = 900
_MAX_SECONDS_RATE_HZ = 9000  # no larger unit competes with seconds
_FEW_STAMPS = 10  # too few to show a pace: any two stamps are a fair rate in some unit
_SERIAL_DAYS = ((36_000, 73_000), (730_000, 767_000))  # 2000 to 2100: spreadsheets, MATLAB
_COUNTER_BITS = (16, 30, 31, 32)  # MicroPython's ticks have 30
_MIN_PERIOD_S = 60  # a counter that overflows sooner cannot be told from a reset
_SHORTEST_S = 1e-30  # so that an interval can be divided by
_ROW_NUMBER_SHARE = 0.9  # a column that rises by 1 in this share of its rows may only number them
_COARSE_TICK_S = 0.09  # a sensor at rest may repeat a reading within a tenth of a second
_ROWS_PER_BATCH = 2000  # at most; a step that recurs less often is a gap, and not a batch's
_BATCHED_SHARE = 0.25  # stamps come in batches if their median step is below this share of the mean
_FEWEST_RECURRENCES = 3  # of a step that is no gap
_GAP_FACTOR = 3  # a step so many times the largest recurring one is a gap


class UnusableTimes(PocketstepError):
    """A time column tells nothing of the rate, so one from the header may serve."""


class Clock(NamedTuple):
    """How a column tells the time."""

    unit: str
    interval_s: float  # from one sample to the next, on average, gaps aside
    together_s: float = 0.0  # stamps this close were given to one batch of samples
    coarse: bool = False  # it ticks so slowly that equal rows need not be duplicates

    @property
    def periods_s(self) -> tuple[float, ...]:
        """After how long clocks start over: a day, a 12-hour dial, an hour, and counters."""
        counters = (2**bits * SECONDS_PER[self.unit] for bits in _COUNTER_BITS)
        return (86400.0, 43200.0, 3600.0, *(s for s in counters if s > _MIN_PERIOD_S))


def read_clock(stamps: Values, unit: str, label: str) -> Clock:
    """Return the clock of a file that starts with `stamps`. `unit` is empty if none is stated."""
    steps = np.diff(stamps)
    if not steps.any():
        raise UnusableTimes(f"has times that never advance (column {label}).", ASK_RATE)
    unit = unit or _unit_from_data(stamps, steps, label)
    steps_s = steps * SECONDS_PER[unit]
    interval_s = _interval_s(steps_s)
    if limits.rate_too_low(1 / interval_s):
        limits.check_span(float(np.ptp(stamps)) * SECONDS_PER[unit])
    limits.check_rate(1 / interval_s)
    batched = np.median(np.abs(steps_s)) < _BATCHED_SHARE * interval_s
    ticks = np.flatnonzero(steps_s > interval_s / 2)
    if batched and len(ticks) > 2:  # the first and the last batch need not be whole
        interval_s = _interval_s(steps_s[ticks[0] + 1 : ticks[-1] + 1])
    coarse = np.median(np.abs(steps_s[steps_s != 0])) > _COARSE_TICK_S
    return Clock(unit, interval_s, interval_s / 2 if batched else 0.0, bool(batched and coarse))


def unix_unit(stamps: Values) -> str:
    """Return the unit in which `stamps` are Unix times, or "" if there is none.

    An uptime can be as large as one: 20 minutes in µs, or two weeks in ms. So the stamps must
    also advance at a fair rate in that unit.
    """
    stamps = stamps[~np.isnan(stamps)]
    if not len(stamps):
        return ""
    middle, steps = float(np.median(stamps)), np.diff(stamps)
    steps = steps[steps != 0]
    for unit in ("s", "ms", "µs", "ns"):
        if UNIX_S[0] < middle * SECONDS_PER[unit] < UNIX_S[1]:
            typical_s = np.median(np.abs(steps)) * SECONDS_PER[unit] if len(steps) else 0
            return unit if typical_s <= 1 else ""
    return ""


def _interval_s(steps_s: Values) -> float:
    """Return the mean step, gaps aside. Stamps that come in batches have a median step of zero."""
    sizes = np.sort(np.abs(steps_s))
    recurrences = max(_FEWEST_RECURRENCES, len(sizes) // _ROWS_PER_BATCH)
    recurring = sizes[-min(len(sizes), recurrences)] or sizes[-1]
    usual = steps_s[np.abs(steps_s) <= min(_GAP_FACTOR * recurring, JUMP_S)]
    if len(usual) * 2 < len(steps_s) or usual.sum() <= 0:
        usual = sizes
    return max(float(usual.mean()), _SHORTEST_S)


def _unit_from_data(stamps: Values, steps: Values, label: str) -> str:
    if np.mean(steps == 1) > _ROW_NUMBER_SHARE and np.median(stamps) < UNIX_S[0]:
        raise UnusableTimes(
            f"has no clear time: column {label} rises by 1 a row, so it may only number the rows. "
            "In seconds, that rate would be too low to count from.",
            f"{ASK_RATE} If it holds milliseconds, pass --units ms.",
        )
    units: tuple[str, ...] = ("ns", "µs", "ms", "s")
    if len(stamps) < _FEW_STAMPS:
        limits.check_span(float(np.ptp(stamps)))
        units = units[2:]
    rates = {unit: 1 / _interval_s(steps * SECONDS_PER[unit]) for unit in units}
    middle = float(np.median(stamps))
    for unit, rate_hz in rates.items():
        sure = unit == "s" or UNIX_S[0] < middle * SECONDS_PER[unit] < UNIX_S[1]
        clear = rate_hz < (_MAX_SECONDS_RATE_HZ if sure else _MAX_CLEAR_RATE_HZ)
        if clear and not limits.rate_too_low(rate_hz):
            return unit
    if any(low < middle < high for low, high in _SERIAL_DAYS) and rates["s"] > limits.MAX_RATE_HZ:
        return "days"
    slow = next((unit for unit, rate_hz in rates.items() if limits.rate_too_low(rate_hz)), None)
    if slow is None:
        raise UnusableTimes(
            f"has times in no usual unit (column {label}).",
            f"Name it with --units (s, ms, us, ns, min or days). Or: {ASK_RATE}",
        )
    raise UnusableTimes(
        f"does not name the unit of its times (column {label}). If it is {slow}, the rate is "
        f"{rates[slow]:.3g} Hz, too low to count steps from.",
        f"Record at {limits.MIN_RATE_HZ} Hz or more. If the unit is another, "
        "pass --units s, ms, us or ns, or give --rate.",
    )
