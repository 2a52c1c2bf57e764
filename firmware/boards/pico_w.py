"""Raspberry Pi Pico W and Pico 2 W, with a sensor wired to them."""

from ..app import run
from .pico import Pico
from .rp2 import is_rp2350


class PicoW(Pico):
    """A Pico with a radio chip."""

    radio = "cyw43"


def main(sda: int, scl: int) -> None:
    """Run the pedometer, with the sensor on these GPIO numbers."""
    run(PicoW("pico2-w" if is_rp2350() else "pico-w", sda, scl))
