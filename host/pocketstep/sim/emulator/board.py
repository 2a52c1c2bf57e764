"""The emulated Nano 33 BLE: the chip's parts wired together, with the sensor and the cable."""

from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.sim.base_board import START_S, BaseBoard
from pocketstep.sim.emulator import gpio, rtc, system, twi, usbd
from pocketstep.sim.emulator.flash import Flash, read_image
from pocketstep.sim.emulator.install import install
from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.repl import RawRepl
from pocketstep.sim.emulator.softdevice import SoftDevice
from pocketstep.sim.emulator.state import CLOCK_HZ
from pocketstep.sim.emulator.usb_host import UsbHost
from pocketstep.sim.flash import PowerCut
from pocketstep.sim.motion import Motion
from pocketstep.sim.sensors import CHIPS
from pocketstep.sim.setup import Setup

_MAX_CYCLE_SCALE = 10
_SENSOR_SUPPLY, _PULL_UP_SUPPLY = 22, 32  # pins
_PAGE = 0x1000  # of registers
_PLAIN_RANGES = (  # around the peripherals that are modelled
    (0x40000000, twi.BASE),
    (twi.BASE + _PAGE, rtc.BASE),
    (rtc.BASE + _PAGE, usbd.BASE),
    (usbd.BASE + _PAGE, 0x40080000),
    (0xE0000000, system.SYSTEM_CONTROL_BASE),  # the debug units
    (0xF0000000, 0xF0000000 + _PAGE),  # read by the checks for errata
)
_IDLE_BUS_US = 2_000_000  # the firmware looks for its sensor every second, even if there is none


class EmulatedBoard(BaseBoard):
    """A Nano 33 BLE that runs a MicroPython image, on a clock that moves only in `run`.

    It starts powered, with the cable in and the port closed. `cycle_scale` multiplies the time
    of every instruction, to stand for flash wait states. The same calls give the same run.
    """

    def __init__(self, setup: Setup, image: str | PathLike[str], cycle_scale: float = 1) -> None:
        if setup.profile.port != "nrf":
            raise PocketstepError(
                f"A {setup.board} cannot run an image.", "Choose nano33 or nano33-rev2."
            )
        self.setup = setup
        self.interpreter = f"{Path(image).name} on an emulated nRF52840"
        self.processor = processor = Processor()
        self.cycle_scale = cycle_scale
        self.flash = Flash(processor.flash, read_image(Path(image)))
        self.resets: list[str] = []  # power, pin or hard. A soft one cannot be seen from outside.
        self.powered = False
        self._motion = Motion()
        chip = CHIPS.get(setup.chip)
        self._sensor = chip(setup, processor, self._motion) if chip else None
        self.bus = twi.Twi(processor, setup, self._sensor)
        self._softdevice = SoftDevice(processor, self.flash)
        self.bluetooth = self._softdevice.bluetooth
        self.usb = UsbHost(processor, self._softdevice)
        self._gpio = gpio.Gpio(setup.sensor_pins, self._update_supplies)
        self._plain_registers: dict[int, int] = {}
        self._attach_peripherals()
        with ExitStack() as cleanup:
            if setup.flash_dir is not None:
                self.flash.keep_in(Path(setup.flash_dir), setup.board, cleanup)
            self.power_on()
            if setup.files or not setup.blank:
                install(self.repl(), setup)
                self.power_cycle()
                self.resets[:] = ["power"]
            self._cleanup = cleanup.pop_all()

    def _attach_peripherals(self) -> None:
        processor = self.processor
        processor.on_svc = self._softdevice.call
        processor.attach(twi.BASE, _PAGE, self.bus)
        processor.attach(usbd.BASE, _PAGE, self.usb.controller)
        processor.attach(gpio.BASE, _PAGE, self._gpio)
        processor.attach(system.INFORMATION_BASE, 2 * _PAGE, system.Information())
        control = system.SystemControl(processor, lambda: self._reset("hard"))
        processor.attach(system.SYSTEM_CONTROL_BASE, _PAGE, control)
        for start, end in _PLAIN_RANGES:
            processor.attach(
                start, end - start, system.PlainRegisters(start, self._plain_registers)
            )

    def _update_supplies(self) -> None:
        drives_high = self._gpio.drives_high
        self.bus.supply(drives_high(_SENSOR_SUPPLY), drives_high(_PULL_UP_SUPPLY))

    def close(self) -> None:
        """Cut the power for good."""
        self.power_off()
        self._cleanup.close()

    @property
    def time_s(self) -> float:
        """The virtual time since the board was made."""
        return float(self.processor.state.now) / CLOCK_HZ

    @property
    def busy_s(self) -> float:
        """How much of that time went on executing: not asleep, nor waiting for I2C or the flash."""
        return float(self.processor.state.busy) / CLOCK_HZ

    @property
    def cycle_scale(self) -> float:
        """How many times longer than estimated each instruction takes. It can be changed."""
        return float(self.processor.state.cycle_scale)

    @cycle_scale.setter
    def cycle_scale(self, scale: float) -> None:
        if not 1 / _MAX_CYCLE_SCALE <= scale <= _MAX_CYCLE_SCALE:
            raise PocketstepError(
                f"A cycle scale of {scale:g} is out of range.",
                f"Give a number from {1 / _MAX_CYCLE_SCALE:g} to {_MAX_CYCLE_SCALE}.",
            )
        self.processor.state.cycle_scale = scale

    def run(self, seconds: float, stop_if_blocked: bool = False) -> None:
        """Let virtual time pass; if so asked, only while the board is not `blocked`."""
        self.run_until(lambda: stop_if_blocked and self.blocked, seconds)

    def run_until(self, done: Callable[[], bool], timeout_s: float) -> None:
        """Let time pass until `done`, which is asked after whatever happens on the USB."""
        end_s = self.time_s + timeout_s
        try:
            self.processor.run(timeout_s, done)
        except PowerCut:
            self.power_off()
            self.processor.run(end_s - self.time_s)

    def send(self, data: bytes) -> None:
        """Open the port, and write to the board."""
        self.usb.open()
        self.usb.send(data)

    def read_until(self, ending: bytes, timeout_s: float = 30) -> bytes:
        """Return what the board sends up to `ending`, which is left out."""
        received = self.usb.received
        self.run_until(lambda: ending in received, timeout_s)
        if ending not in received:
            raise PocketstepError(
                f"The emulated board did not send {ending!r} within {timeout_s:g} s.",
                f"Its last bytes were {bytes(received[-300:])!r}.",
            )
        text, _, received[:] = received.partition(ending)
        return bytes(text)

    def ask(self, command: str, seconds: float = 0.3) -> list[str]:
        """Open the port, type a line, and return the lines that have arrived `seconds` later."""
        self.send(command.encode() + b"\r\n")
        self.run(seconds)
        return self.usb.receive().decode(errors="replace").splitlines()

    def repl(self) -> RawRepl:
        """Stop the program with Ctrl-C, and enter the raw REPL."""
        self.usb.open()
        self.run_until(lambda: self.usb.is_open, START_S)
        return RawRepl(self)

    def lit_leds(self) -> set[str]:
        """Return the colours that shine."""
        levels, leds = self._gpio.levels(), self.setup.profile.leds
        return {colour for colour, (pin, lit) in leds.items() if levels.get(pin) == lit}

    @property
    def at_repl(self) -> bool:
        """Whether the firmware seems not to run. From outside, only the idle I2C bus shows it."""
        return self.powered and self.processor.now_us - self.bus.last_used_us > _IDLE_BUS_US

    @property
    def blocked(self) -> bool:
        """Whether the program does nothing until it gets input. From outside, that is `at_repl`."""
        return self.at_repl

    def power_off(self) -> None:
        """Cut the power. Time goes on passing in `run`."""
        self.powered = False
        self.processor.halt()
        self.usb.detach()
        for part in (self.usb.controller, self.bus, self._gpio):
            part.reset()
        self._softdevice.disable()
        self._plain_registers.clear()

    def power_on(self) -> None:
        """Start, unless the board is running."""
        if not self.powered:
            self._reset("power")

    def power_cycle(self) -> None:
        """Cut the power and bring it back."""
        self._reset("power")

    def reset(self) -> None:
        """Press the reset button."""
        self._reset("pin")

    def _reset(self, cause: str) -> None:
        self.power_off()
        self.powered = True
        self.resets.append(cause)
        self._plain_registers[system.RESETREAS] = system.RESET_REASONS[cause]
        self.bus.last_used_us = self.processor.now_us
        self.processor.reset()
