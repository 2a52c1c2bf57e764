"""What the application needs of a board."""

from time import sleep_ms

from machine import I2C, Pin

from ..drivers.imu import Imu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..device import Device
    from ..radio.broadcast import Radio


class Board:
    """The base of all boards, with no watchdog and no radio. Each overrides what it has."""

    drivers: tuple[type[Imu], ...] = ()
    fat = False  # whether the filesystem is FAT, not littlefs
    capture_folder = ""  # what to put before the name of a capture's file
    capture_spare_blocks = 16  # to leave free there, for the records and for an upgrade
    watchdog = 0
    radio = "none"  # or what drives its Bluetooth: "softdevice", "nina" or "cyw43"

    def __init__(self, name: str, bus: int, sda: int, scl: int) -> None:
        self.name = name
        self._wiring = (bus, sda, scl)

    def open_bus(self, failures: int) -> I2C:
        """Return the sensor's bus. `failures` is how often in a row the sensor has failed."""
        bus, sda, scl = self._wiring
        if failures:
            # After a failed transfer the nrf port's I2C unit keeps the pins, until it is made anew.
            I2C(bus, scl=Pin(scl), sda=Pin(sda))
            # A sensor that was cut off in mid-byte holds SDA low until it has been clocked out.
            Pin(sda, Pin.IN)
            for _ in range(9):
                Pin(scl, Pin.OUT).value(0)
                sleep_ms(1)
                Pin(scl, Pin.IN)
                sleep_ms(1)
        else:
            sleep_ms(100)  # the slowest sensor takes so long to answer after power-on
        return I2C(bus, scl=Pin(scl), sda=Pin(sda), freq=400_000)

    def open_radio(self, device: "Device") -> "Radio":
        """Load the radio's code, and return the radio, not yet started."""
        raise ImportError

    def poll_around_erases(self, poll: "Callable[[], None]") -> None:
        """Have the filesystems call `poll`, if one of their calls can outlast the sensor's FIFO."""

    def note_sensor(self, imu: Imu) -> None:
        """Learn which sensor is fitted."""

    def serial(self) -> str:
        """Return the chip's unique number."""
        raise NotImplementedError

    def show_state(self, state: int, lit: int) -> None:
        """Light the LED for a state of the pedometer or 3 for no sensor, or put it out."""
        raise NotImplementedError

    def start_watchdog(self) -> None:
        """Make the board restart unless `feed_watchdog` is called every few seconds."""

    def stop_watchdog(self) -> None:
        """Undo `start_watchdog`."""

    def feed_watchdog(self) -> None:
        """Tell the watchdog that the loop is alive."""
