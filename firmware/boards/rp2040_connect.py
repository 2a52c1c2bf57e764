"""Arduino Nano RP2040 Connect. Its RGB LED is wired to the radio, so the plain one is used."""

from machine import Pin

from stepcore.portable import const

from ..app import run
from ..device import Device
from ..drivers.lsm6dsox import Lsm6dsox
from .rp2 import Rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..radio.broadcast import Radio

_NINA_RESET = const(3)  # the NINA module is held in reset while this pin is low


class Rp2040Connect(Rp2):
    """A Nano RP2040 Connect. Its filesystem is FAT, so that a computer can mount it."""

    drivers = (Lsm6dsox,)
    fat = True
    radio = "nina"

    def __init__(self, name: str, sda: int, scl: int) -> None:
        super().__init__(name, sda, scl)
        # MicroPython starts the module's own processor at every reset. Bluetooth restarts it.
        Pin(_NINA_RESET, Pin.OUT, value=0)

    def open_radio(self, device: Device) -> "Radio":
        from ..radio.nina import NinaRadio

        return NinaRadio(device)


def main() -> None:
    """Run the pedometer."""
    run(Rp2040Connect("rp2040-connect", 12, 13))
