"""An emulated Pico (rp2040py) with an LSM6DSOX model. It runs only when it is told to."""

from collections.abc import Callable
from pathlib import Path

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals.usb import SOF_RD
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from pocketstep.bundle.build import build_bundle, runs_viper
from pocketstep.errors import PocketstepError
from pocketstep.sim.emulator.repl import RawRepl
from pocketstep.sim.motion import Motion, Signal
from pocketstep.sim.sensors.lsm6dsox import Lsm6dsox
from pocketstep.sim.setup import Setup

_USB_FRAME_NUMBERS = 2048
_CLOCK_HZ = 125_000_000
_LEVEL_REGISTER = b"\x3a"


class EmulatedPico:
    """The chip at 125 MHz, and the host's end of its USB serial port. I2C takes no time."""

    def __init__(self, image: Path) -> None:
        if not image.is_file() or image.read_bytes()[:4] != b"UF2\n":
            raise PocketstepError(
                f"{image} is not a UF2 file.",
                "Get the Raspberry Pi Pico's from https://micropython.org/download/RPI_PICO/.",
            )
        self.resets = 0  # by the watchdog, or by machine.reset()
        self.fifo_reads_s: list[float] = []  # when the program asked for the FIFO's level
        self._received, self._unsent = bytearray(), bytearray()
        self._simulator = Simulator()
        self._mcu = mcu = self._simulator.rp2040
        mcu.logger = ConsoleLogger(LogLevel.ERROR)
        mcu.load_bootrom(BOOTROM_B1)
        load_uf2(image, mcu)
        mcu.watchdog.on_watchdog_trigger = self._count_reset
        self._timeout = self._simulator.clock.create_alarm(self._pause)
        self._motion = Motion()
        self._sensor = Lsm6dsox(Setup(board="pico", sensor="lsm6dsox"), self, self._motion)
        self._attach_sensor()
        self._count_usb_frames()
        self._usb = USBCDC(mcu.usb_ctrl)
        self._usb.on_serial_data = self._on_output
        # Left to itself, rp2040py sends empty packets without end, and the CPU never sleeps.
        self._wanted: tuple[int, int] | None = None
        mcu.usb_ctrl.on_endpoint_read = self._note_wanted
        connected: list[bool] = []
        self._usb.on_device_connected = lambda: connected.append(True)
        mcu.core.pc = FLASH_START_ADDRESS
        self._run_until(lambda: bool(connected), 10)
        if not connected:
            raise PocketstepError(f"{image} does not start USB.", "Name an image for the Pico.")

    def _count_usb_frames(self) -> None:
        """Make SOF_RD advance each millisecond, as a host does. rp2040py leaves it at 0."""
        usb = self._mcu.usb_ctrl
        read = usb.read_uint32
        usb.read_uint32 = lambda offset: (  # type: ignore[method-assign]
            self.now_us // 1000 % _USB_FRAME_NUMBERS if offset == SOF_RD else read(offset)
        )

    def install(self) -> RawRepl:
        """Put the firmware on the board, and return its raw REPL."""
        repl = RawRepl(self)
        mpy = int(repl.execute("import sys\nprint(sys.implementation._mpy)"))
        for name, data in build_bundle("pico", native=runs_viper("pico", mpy)).files.items():
            repl.write_file(name, data)
        return repl

    @property
    def time_s(self) -> float:
        """The emulated time."""
        return float(self._simulator.clock.nanos) / 1e9

    @property
    def now_us(self) -> int:
        """The same, for the sensor."""
        return round(self.time_s * 1e6)

    @property
    def busy_s(self) -> float:
        """How much of that time went on executing."""
        return float(self._mcu.core.cycles) / _CLOCK_HZ

    def run(self, seconds: float) -> None:
        """Let emulated time pass."""
        self._run_until(lambda: False, seconds)

    def send(self, data: bytes) -> None:
        """Write to the serial port."""
        self._unsent += data

    def receive(self) -> bytes:
        """Return what the board has sent since the last call."""
        data = bytes(self._received)
        self._received.clear()
        return data

    def read_until(self, ending: bytes, timeout_s: float = 30) -> bytes:
        """Return what the board sends up to `ending`, which is left out."""
        self._run_until(lambda: ending in self._received, timeout_s)
        if ending not in self._received:
            raise PocketstepError(f"waited for {ending!r}; got {bytes(self._received[-300:])!r}")
        text, _, self._received[:] = self._received.partition(ending)
        return bytes(text)

    def play(self, walk: Signal) -> float:
        """Start to move as in a recording, and return its length in seconds."""
        self._sensor.motion_changes()
        self._motion.play(walk, self.time_s)
        return float(walk[0][-1])

    def _run_until(self, done: Callable[[], bool], timeout_s: float) -> None:
        end_s = self.time_s + timeout_s
        self._timeout.schedule(timeout_s * 1e9 + 1000)
        while self.time_s < end_s and not done():
            if self._unsent and self._wanted:
                (endpoint, size), self._wanted = self._wanted, None
                self._mcu.usb_ctrl.endpoint_read_done(endpoint, self._unsent[:size])
                del self._unsent[:size]
            self._simulator.stopped = False
            execute_batch(self._simulator, 1)
        self._timeout.cancel()

    def _pause(self) -> None:
        """End the batch of instructions: asleep, the chip would skip days in one."""
        self._simulator.stopped = True

    def _on_output(self, data: bytes | bytearray) -> None:
        self._received += data
        self._pause()

    def _note_wanted(self, endpoint: int, size: int) -> None:
        if endpoint:
            self._wanted = (endpoint, size)
            self._pause()

    def _count_reset(self) -> None:
        self.resets += 1

    def _attach_sensor(self) -> None:
        bus, sensor = self._mcu.i2c[0], self._sensor
        written = bytearray()

        def deliver() -> bool:
            if written == _LEVEL_REGISTER:
                self.fifo_reads_s.append(self.time_s)
            answer = sensor.transfer(bytes(written), 0)
            written.clear()
            return answer is not None

        def write(value: int) -> None:
            written.append(value)
            bus.complete_write(True)

        def stop() -> None:
            deliver()
            bus.complete_stop()

        bus.on_connect = lambda to, _: bus.complete_connect(deliver() and to == sensor.ADDRESS)
        bus.on_read_byte = lambda _: bus.complete_read(next(sensor.read_bytes()))
        bus.on_write_byte, bus.on_stop = write, stop
