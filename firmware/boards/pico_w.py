"""Raspberry Pi Pico W and Pico 2 W, with a sensor wired to them."""

from ..app import run
from ..device import Device
from .pico import Pico
from .rp2 import is_rp2350

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..radio.broadcast import Radio


class PicoW(Pico):
    """A Pico with a radio chip."""

    radio = "cyw43"

    def open_radio(self, device: Device) -> "Radio":
        from ..radio.cyw43 import Cyw43Radio

        return Cyw43Radio(device)


def main(sda: int, scl: int) -> None:
    """Run the pedometer, with the sensor on these GPIO numbers."""
    run(PicoW("pico2-w" if is_rp2350() else "pico-w", sda, scl))
