"""Arduino Nano 33 BLE, first revision and Rev2, with or without Sense: one MicroPython image.

The port has no machine.WDT, and the chip's watchdog could not be stopped for mpremote.
"""

from time import sleep_ms

from machine import I2C, Pin, mem32

from stepcore.portable import const

from ..app import run
from ..device import Device
from ..drivers.bmi270 import Bmi270
from ..drivers.imu import Imu
from ..drivers.lsm9ds1 import Lsm9ds1
from ..second_filesystem import FOLDER
from .board import Board
from .nano33_flash import remount_with_polling

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..radio.broadcast import Radio

_SENSOR_SUPPLY = const(22)
_PULL_UP_SUPPLY = const(32)
_RED = const(24)
_GREEN = const(16)
_BLUE = const(6)

# Registers of the nRF52840.
_PIN_CNF_22 = const(0x50000758)
_DEVICEID = const(0x10000060)
_HIGH_DRIVE_OUTPUT = const(0x303)  # in PIN_CNF


class Nano33(Board):
    """A Nano 33. Its program and captures are on the second filesystem."""

    drivers = (Lsm9ds1, Bmi270)
    radio = "softdevice"
    capture_folder = FOLDER + "/"
    capture_spare_blocks = 4  # for the block that littlefs copies, and for a larger program

    def __init__(self) -> None:
        super().__init__("nano33", 1, 14, 15)
        red, green, blue = (Pin(number, Pin.OUT) for number in (_RED, _GREEN, _BLUE))
        self._leds = (blue, blue, green, red)  # still, moving, walking, no sensor

    def open_bus(self, failures: int) -> I2C:
        supplies = (Pin(_SENSOR_SUPPLY, Pin.OUT), Pin(_PULL_UP_SUPPLY, Pin.OUT))
        # High drive, as Arduino's start-up code sets it: a Rev2's rail sags otherwise.
        mem32[_PIN_CNF_22] = _HIGH_DRIVE_OUTPUT
        for level in (0, 1) if failures > 1 else (1,):  # a reset did not help: cut the power
            for supply in supplies:
                supply.value(level)
            sleep_ms(100 if failures > 1 else 0)
        return super().open_bus(failures)

    def poll_around_erases(self, poll: "Callable[[], None]") -> None:
        remount_with_polling(poll)

    def note_sensor(self, imu: Imu) -> None:
        self.name = "nano33-rev2" if isinstance(imu, Bmi270) else "nano33"

    def serial(self) -> str:
        # machine.unique_id() is empty on this port.
        return f"{mem32[_DEVICEID + 4] & 0xFFFFFFFF:08x}{mem32[_DEVICEID] & 0xFFFFFFFF:08x}"

    def show_state(self, state: int, lit: int) -> None:
        for led in self._leds:
            led.value(not (lit and led is self._leds[state]))  # lit when low

    def open_radio(self, device: Device) -> "Radio":
        from ..radio.softdevice import SoftDeviceRadio

        return SoftDeviceRadio(device)


def main() -> None:
    """Run the pedometer."""
    run(Nano33())
