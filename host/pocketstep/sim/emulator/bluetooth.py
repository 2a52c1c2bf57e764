"""The SoftDevice's Bluetooth calls, as far as advertising goes. Nothing ever connects.

Numbers, layouts and refusals are those of its headers: ble.h, ble_gap.h and ble_err.h.
"""

from collections.abc import Callable
from dataclasses import dataclass

from pocketstep.sim.emulator.processor import Processor

SUCCESS, NOT_FOUND, INVALID_STATE = 0, 5, 8
_NO_MEMORY, _INVALID_LENGTH, _INVALID_HANDLE = 4, 9, 0x3004

ADDRESS = bytes.fromhex("c60504030201")  # random and static, most significant byte first
_RANDOM_STATIC = 1 << 1
_HANDLE, _NO_HANDLE = 0, 0xFF  # There is one advertising set.
_MAX_DATA_BYTES = 31
_CONNECTABLE_TYPES = (1, 2, 3, 6, 7)
_INTERVAL_UNIT_MS = 0.625


@dataclass
class Advertisement:
    """One period of advertising. Times are the board's."""

    data: bytes
    interval_ms: float
    connectable: bool
    start_s: float
    end_s: float | None = None  # None while it lasts


class Bluetooth:
    """The SoftDevice's advertising.

    `advertisements` has all that the board has advertised, across resets.
    """

    def __init__(self, processor: Processor) -> None:
        self._processor = processor
        self.advertisements: list[Advertisement] = []
        self._configured: tuple[bytes, float, bool] | None = None
        self.calls: dict[int, Callable[[int, int, int], int | None]] = {
            # Enable, configure, transmit power, connection parameters, name: none changes anything.
            **dict.fromkeys((0x60, 0x69, 0x77, 0x7A, 0x7C), lambda *_: SUCCESS),
            0x61: lambda *_: NOT_FOUND,  # the next event
            0x6D: lambda to, *_: processor.write(to, bytes([_RANDOM_STATIC]) + ADDRESS[::-1]),
            0x72: self._configure,
            0x73: lambda handle, *_: self._start(handle),
            0x74: lambda handle, *_: self._stop(handle),
        }

    @property
    def advertising(self) -> Advertisement | None:
        """What is on the air now."""
        last = self.advertisements[-1] if self.advertisements else None
        return last if last and last.end_s is None else None

    def reset(self) -> None:
        """Fall silent, and forget the advertising set."""
        self._stop(_HANDLE)
        self._configured = None

    def _configure(self, handle_at: int, data_at: int, parameters_at: int) -> int:
        processor = self._processor
        (handle,) = processor.unpack("B", handle_at)
        if handle == _NO_HANDLE and self._configured:
            return _NO_MEMORY
        if handle != _NO_HANDLE and not self._is_set(handle):
            return _INVALID_HANDLE
        if self.advertising:  # New data alone would be allowed, but MicroPython gives both.
            return INVALID_STATE
        data = processor.read(*processor.unpack("<IH", data_at))
        if len(data) > _MAX_DATA_BYTES or not _is_whole(data):
            return _INVALID_LENGTH
        kind, interval = processor.unpack("<B7xI", parameters_at)
        self._configured = data, interval * _INTERVAL_UNIT_MS, kind in _CONNECTABLE_TYPES
        processor.write(handle_at, bytes([_HANDLE]))
        return SUCCESS

    def _start(self, handle: int) -> int:
        if not (self._configured and self._is_set(handle)):
            return _INVALID_HANDLE
        if self.advertising:
            return INVALID_STATE
        self.advertisements.append(Advertisement(*self._configured, self._processor.now_us / 1e6))
        return SUCCESS

    def _stop(self, handle: int) -> int:
        if not self._is_set(handle):
            return _INVALID_HANDLE
        if not self.advertising:
            return INVALID_STATE
        self.advertising.end_s = self._processor.now_us / 1e6
        return SUCCESS

    def _is_set(self, handle: int) -> bool:
        return handle & 0xFF == _HANDLE and self._configured is not None


def _is_whole(data: bytes) -> bool:
    """Return whether the last of the structures, each led by its length, ends with the data."""
    at = 0
    while at < len(data):
        at += 1 + data[at]
    return at == len(data)
