"""What the boards with an RP2040 or an RP2350 share: a plain LED and a watchdog."""

import os
from binascii import hexlify

from machine import WDT, Pin, mem32, unique_id

from stepcore.portable import const

from .board import Board

_WATCHDOG_MS = const(8000)  # near the chip's limit, and far beyond the slowest save
# WATCHDOG_CTRL, through the alias that clears bits. On the other chip each is another register.
_RP2040_WATCHDOG_CLEAR = const(0x4005B000)
_RP2350_WATCHDOG_CLEAR = const(0x400DB000)
_WATCHDOG_ENABLE = const(1 << 30)


def is_rp2350() -> bool:
    """Tell whether the chip is an RP2350, as on a Pico 2, and not an RP2040."""
    return "RP2350" in os.uname().machine


class Rp2(Board):
    """A board of MicroPython's rp2 port."""

    watchdog = 1

    def __init__(self, name: str, sda: int, scl: int) -> None:
        super().__init__(name, sda >> 1 & 1, sda, scl)  # pairs of pins take the two buses in turn
        try:
            # Beside a CYW43 the LED is a pin of that radio chip. Using it would power the chip for
            # good, and block the loop whenever the chip stalls.
            self._led = None if self.radio == "cyw43" else Pin("LED", Pin.OUT)
        except ValueError:  # a Pico-like board without one
            self._led = None

    def serial(self) -> str:
        return hexlify(unique_id()).decode()

    def show_state(self, state: int, lit: int) -> None:
        if self._led is not None:
            self._led.value(lit)

    def start_watchdog(self) -> None:
        self._wdt = WDT(timeout=_WATCHDOG_MS)

    def stop_watchdog(self) -> None:
        # machine.WDT cannot stop, and would reset the board in the middle of an mpremote copy.
        # This is the write that the Pico SDK's watchdog_disable() makes.
        mem32[_RP2350_WATCHDOG_CLEAR if is_rp2350() else _RP2040_WATCHDOG_CLEAR] = _WATCHDOG_ENABLE

    def feed_watchdog(self) -> None:
        self._wdt.feed()
