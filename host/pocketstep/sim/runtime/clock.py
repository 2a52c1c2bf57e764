"""The `time` module and the timers of each port, on the virtual clock."""

import time

from . import codes
from .hardware import TICKS_MS, TICKS_US, call, config, last_answer, module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MASK = codes.TICKS_PERIOD - 1
_HALF = codes.TICKS_PERIOD // 2
_RTC_START_S = 1609459200  # An RP2040's calendar starts on 2021-01-01 at every power-on.

_running: "list[_Timer]" = []
after_sleep: "list[Callable[[], None]]" = []  # deliver the radio's events
_in_callback = False
_calendar = [_RTC_START_S, -1]  # seconds, at these ticks_ms


def ticks_ms() -> int:
    return last_answer(TICKS_MS)


def ticks_us() -> int:
    return last_answer(TICKS_US)


def ticks_diff(end: int, start: int) -> int:
    # In this order no value leaves the small integers of a 32-bit interpreter.
    difference = (end - start) & _MASK
    return difference if difference < _HALF else difference - _MASK - 1


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return ((ticks - _MASK - 1) + (delta & _MASK)) & _MASK


def sleep_ms(duration_ms: int) -> None:
    end = (ticks_ms() - _MASK - 1 + duration_ms) & _MASK
    while _running and not _in_callback and duration_ms > 0:
        for timer in _running:
            duration_ms = min(duration_ms, ticks_diff(timer._due, ticks_ms()))
        call(codes.WAIT, max(duration_ms, 1))
        _run_callbacks()
        duration_ms = ticks_diff(end, ticks_ms())
    call(codes.WAIT, max(duration_ms, 0))
    if after_sleep:
        _run_callbacks()


def _run_callbacks() -> None:
    """Do as MicroPython's scheduler does, which never runs one callback inside another."""
    global _in_callback
    if not _in_callback:
        _in_callback = True
        try:
            for timer in _running:
                timer._tick()
            for callback in after_sleep:
                callback()
        finally:
            _in_callback = False


def sleep_us(duration_us: int) -> None:
    call(codes.WAIT, 0, max(duration_us, 0))


def sleep(duration_s: float) -> None:
    sleep_ms(int(duration_s * 1000))


class _Timer:
    """What both ports' timers share. Callbacks run during sleeps, to the millisecond."""

    def _start(self, period_ms: int, repeat: bool, callback: "Callable[..., None] | None") -> None:
        self.deinit()
        self._period_ms, self._repeat, self._callback = max(period_ms, 1), repeat, callback
        self._due = ticks_add(ticks_ms(), self._period_ms)
        _running.append(self)

    def _tick(self) -> None:
        if ticks_diff(ticks_ms(), self._due) >= 0:
            self._due = ticks_add(self._due, self._period_ms)
            if not self._repeat:
                self.deinit()
            if self._callback:
                self._callback(self)

    def deinit(self) -> None:
        if self in _running:
            _running.remove(self)


class Rp2Timer(_Timer):
    """The rp2 port's machine.Timer."""

    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, id: int = -1, **settings: "Any") -> None:
        if id != -1:
            raise ValueError("Timer doesn't exist")
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = 1,
        period: int = 0,
        freq: float = 0,
        callback: "Callable[..., None] | None" = None,
        hard: bool = False,
    ) -> None:
        self._start(round(1000 / freq) if freq else period, mode == 1, callback)


class NrfTimer(_Timer):
    """The nrf port's machine.Timer."""

    ONESHOT, PERIODIC = 0, 1

    def __init__(
        self,
        id: int,
        *,
        period: int = 1000000,
        mode: int = 1,
        callback: "Callable[..., None] | None" = None,
    ) -> None:
        if not 1 <= id <= 4:
            raise ValueError("Timer reserved by Bluetooth LE stack" if id == 0 else "bad Timer")
        if callback and type(callback) is not type(sleep):
            raise ValueError("callback must be a function")
        self._settings = ((period & 0xFFFFFF) // 1000, mode == 1, callback)

    def start(self) -> None:
        self._start(*self._settings)

    def stop(self) -> None:
        self.deinit()


def _seconds() -> int:
    if _calendar[1] < 0:
        _calendar[1] = config["power_on_ticks_ms"]
    return _calendar[0] + ((ticks_ms() - _calendar[1]) & _MASK) // 1000


def _gmtime(seconds: "int | None" = None) -> "tuple[int, ...]":
    return time.gmtime(_seconds() if seconds is None else seconds)[:8]


def _mktime(date: "Any") -> int:
    # The interpreter's own mktime works in the computer's time zone; a board has none.
    guess = time.mktime(date)
    shifted: Any = time.gmtime(guess)[:8]
    return int(2 * guess - time.mktime(shifted))


class RTC:
    """The rp2 port's machine.RTC."""

    def datetime(self, date: "tuple[int, ...] | None" = None) -> "tuple[int, ...] | None":
        if date is None:
            now = _gmtime()
            return now[:3] + now[6:7] + now[3:6] + (0,)
        _calendar[:] = [_mktime(date[:3] + date[4:7] + (0, 0)), ticks_ms()]
        return None


def time_module() -> object:
    """Return the port's `time`: only the rp2 port has a calendar."""
    names: dict[str, Any] = {"ticks_cpu": ticks_us}
    for function in (ticks_ms, ticks_us, ticks_diff, ticks_add, sleep, sleep_ms, sleep_us):
        names[function.__name__] = function
    if config["port"] == "rp2":
        names.update(time=_seconds, gmtime=_gmtime, localtime=_gmtime, mktime=_mktime)
        names["time_ns"] = lambda: _seconds() * 1000000000
    return module("time", **names)
