"""Stands for Nordic's SoftDevice S140 6.1.1, which an image calls by SVC and does not contain.

The numbers are those of its headers: nrf_sdm.h, nrf_soc.h and nrf_error.h. A call takes no time.
"""

import random
import struct
from collections import deque
from collections.abc import Callable

from pocketstep.sim.emulator.bluetooth import INVALID_STATE, NOT_FOUND, SUCCESS, Bluetooth
from pocketstep.sim.emulator.flash import Flash
from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.state import SOFTDEVICE_IRQ

_NOT_ENABLED, _NOT_SUPPORTED = 2, 6
_FIRST_CALL_THAT_NEEDS_ENABLING = 0x2C
_FLASH_DONE, _USB_READY, _USB_DETECTED, _USB_REMOVED = 2, 9, 10, 11  # events
_APPLICATION_PRIORITY = 6 << 5  # An image refuses to unmask an interrupt of any higher one.
_RANDOM_POOL_BYTES = 64

# The datasheet's longest times. The processor halts meanwhile, and the radio causes no delay.
_ERASE_US = 85_000
_WORD_US = 41


class SoftDevice:
    """The flash, the supply of USB, sleep and events. The radio's calls go to `bluetooth`."""

    def __init__(self, processor: Processor, flash: Flash) -> None:
        self._processor, self._flash = processor, flash
        self.bluetooth = Bluetooth(processor)
        self._usb_supplied = True
        self._random = random.Random(0)
        # Each takes the first three arguments, and returns an error's number or None.
        self._calls: dict[int, Callable[[int, int, int], int | None]] = {
            0x10: lambda *_: self._enable(),
            0x11: lambda *_: self.disable(),
            0x12: lambda to, *_: processor.write(to, bytes([self.enabled])),
            0x28: lambda page, *_: self._erase(page),
            0x29: self._program,
            0x30: lambda to, *_: processor.write(to, bytes([_RANDOM_POOL_BYTES])),
            0x31: lambda to, size, _: processor.write(to, self._random.randbytes(size & 0xFF)),
            0x41: lambda *_: processor.wait_for_event(),
            0x42: lambda *_: self._set_fast_clock(True),
            0x43: lambda *_: self._set_fast_clock(False),
            0x44: lambda to, *_: self._write_word(to, self._fast_clock),
            0x4B: lambda to, *_: self._next_event(to),
            0x4D: lambda on, *_: self._subscribe(_USB_READY, on),
            0x4E: lambda on, *_: self._subscribe(_USB_DETECTED, on),
            0x4F: lambda on, *_: self._subscribe(_USB_REMOVED, on),
            0x50: lambda to, *_: self._write_word(to, self._usb_supplied),
            **self.bluetooth.calls,
        }
        self.disable()

    def call(self, number: int, first: int, second: int, third: int) -> int:
        """Serve an SVC, and return its result."""
        if number >= _FIRST_CALL_THAT_NEEDS_ENABLING and not self.enabled:
            return _NOT_ENABLED
        if number not in self._calls:
            return _NOT_SUPPORTED
        return self._calls[number](first, second, third) or SUCCESS

    def disable(self) -> None:
        """Stop, as at a reset. MicroPython also asks for this at a soft reset."""
        self.enabled = self._fast_clock = False
        self._events: deque[int] = deque()
        self._subscribed: set[int] = set()
        self._processor.state.enabled &= ~(1 << SOFTDEVICE_IRQ)
        self.bluetooth.reset()

    def set_usb_supply(self, supplied: bool) -> None:
        """Sense the cable going in or out."""
        self._usb_supplied = supplied
        self._post(_USB_DETECTED if supplied else _USB_REMOVED)

    def report_usb_ready(self) -> None:
        """Say that the USB controller's regulator has settled."""
        self._post(_USB_READY)

    def _enable(self) -> int:
        if self.enabled:
            return INVALID_STATE
        self.enabled = True
        self._subscribed = {_FLASH_DONE}
        self._processor.state.priorities[SOFTDEVICE_IRQ] = _APPLICATION_PRIORITY
        return SUCCESS

    def _erase(self, page: int) -> None:
        self._flash.erase(page)
        self._processor.stall(_ERASE_US, "flash")
        self._post(_FLASH_DONE)

    def _program(self, address: int, source: int, words: int) -> None:
        for at in range(0, 4 * words, 4):
            self._flash.program(address + at, self._processor.read(source + at, 4))
        self._processor.stall(_WORD_US * words, "flash")
        self._post(_FLASH_DONE)

    def _set_fast_clock(self, running: bool) -> None:
        self._fast_clock = running

    def _subscribe(self, event: int, on: int) -> None:
        (self._subscribed.add if on & 0xFF else self._subscribed.discard)(event)

    def _post(self, event: int) -> None:
        if event in self._subscribed:
            self._events.append(event)
            self._processor.set_pending(SOFTDEVICE_IRQ)

    def _next_event(self, to: int) -> int:
        if not self._events:
            return NOT_FOUND
        self._write_word(to, self._events.popleft())
        return SUCCESS

    def _write_word(self, address: int, value: int) -> None:
        self._processor.write(address, struct.pack("<I", value))
