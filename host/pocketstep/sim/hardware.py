"""The models of a board's parts, put together to answer the interpreter's requests."""

import struct
from contextlib import ExitStack
from typing import NamedTuple

from pocketstep.sim.bus import Bus
from pocketstep.sim.clock import NEVER_US, Clock
from pocketstep.sim.flash import ERASE_MS, Flash
from pocketstep.sim.motion import Motion
from pocketstep.sim.processor import Request
from pocketstep.sim.profiles import RADIO_PINS
from pocketstep.sim.radio.chip import RadioChip
from pocketstep.sim.registers import NRF_PIN_22_CNF, UNIQUE_ID, Registers
from pocketstep.sim.runtime import codes
from pocketstep.sim.sensors import CHIPS
from pocketstep.sim.setup import Setup
from pocketstep.sim.usb import FRAME_REGISTERS, Usb

_EIO = 5
_SENSOR_SUPPLY_PIN = 22  # of a Nano 33. Setting its mode undoes the high drive.
_STANDARD_DRIVE = 0x003
_RADIO_COMMAND_US = 1000


class Answer(NamedTuple):
    """What the processor will be told, and how long it has to wait for that."""

    result: int = 0
    data: bytes = b""
    duration_us: int = 0
    wake: int = 0  # flags that end the wait early
    flags: int = 0


class Hardware:
    """The sensor, bus, flash, USB, registers and radio. They outlast a reset of the processor."""

    def __init__(self, setup: Setup, interpreter: str, cleanup: ExitStack) -> None:
        self._setup = setup
        self.clock = Clock(setup.profile.port)
        self.motion = Motion()
        chip = CHIPS.get(setup.chip)
        self.sensor = chip(setup, self.clock, self.motion) if chip else None
        self.bus = Bus(setup, self.sensor)
        self.flash = Flash(setup, interpreter, cleanup)
        self.usb = Usb(sense_cable=setup.profile.port == "nrf")
        self.registers = Registers(self.clock, setup.profile.watchdog_address)
        self.radio = RadioChip(setup.profile.radio, self.clock)
        self._power_on_ticks_ms = 0

    def hard_reset(self, cause: str, uptime_us: int = 0) -> None:
        """Reset what a reset of the whole processor resets."""
        self.clock.started_us = self.clock.now_us - uptime_us
        self._power_on_ticks_ms = self.clock.ticks()[0]
        self.usb.stop()
        self.registers.reset(cause)
        self.bus.reset_pins()
        # A Nano 33 feeds its sensor from a pin, which drops during the reset.
        if self.sensor and (cause == "power" or self._setup.profile.supply_pins):
            self.sensor.reset()

    def description(self) -> dict[str, object]:
        """Return what runtime/ needs to know of the board."""
        setup = self._setup
        return {
            **{name: value for name, value in vars(setup.profile).items() if name != "neighbours"},
            "version": setup.version,
            "image_end": setup.image_end,
            "banner": f"MicroPython v{'.'.join(map(str, setup.version))} on a simulated board",
            "unique_id": list(UNIQUE_ID),
            "erase_ms": ERASE_MS[setup.profile.port],
            "reset_cause": self.registers.reset_cause,
            "power_on_ticks_ms": self._power_on_ticks_ms,
        }

    def serve(self, request: Request, counted: bool = True) -> Answer:
        """Carry out a request. Unless it is `counted`, the flash neither wears nor fails."""
        operation, a, b, c, _, _, payload = request
        match operation:
            case codes.WAIT:
                duration_us = NEVER_US if a == codes.FOREVER else self.clock.sleep_us(a) + b
                return Answer(0, b"", duration_us, c | codes.INTERRUPTED)
            case codes.I2C:
                return Answer(*self.bus.transfer(b, a, payload, c))
            case codes.I2C_SETUP:
                return Answer(self.bus.connect(a, b, c))
            case codes.PIN:
                if (
                    a == _SENSOR_SUPPLY_PIN
                    and b != codes.KEEP
                    and NRF_PIN_22_CNF in self.registers.words
                ):
                    self.registers.words[NRF_PIN_22_CNF] = _STANDARD_DRIVE
                self.radio.note_pin(a, c)
                return Answer(self.bus.pin(a, b, c), b"", _RADIO_COMMAND_US * (a >= RADIO_PINS))
            case codes.RADIO:
                return Answer(*self.radio.serve(a, b, c, payload))
            case codes.USB_READ:
                data = self.usb.read(a, bool(b))
                return Answer(len(data), data)
            case codes.INTERRUPT_CHAR:
                self.usb.interrupt_char, self.usb.interrupted = a, False
            case codes.FLASH_READ:
                return Answer(0, self.flash.image[a : a + b])
            case codes.FLASH_ERASE | codes.FLASH_PROGRAM if counted and self.flash.failing:
                return Answer(-_EIO)
            case codes.FLASH_ERASE:
                return Answer(0, b"", self.flash.erase(a, counted))
            case codes.FLASH_PROGRAM:
                return Answer(0, b"", self.flash.program(a, payload, counted))
            case codes.REGISTER:
                return self._register(bool(a), *struct.unpack("<II", payload))
            case codes.WATCHDOG:
                self.registers.start_watchdog(1000 * a)
        return Answer()

    def _register(self, write: bool, address: int, value: int) -> Answer:
        if address == FRAME_REGISTERS[self.clock.port] and not write:
            return Answer(self.usb.frame(self.clock.now_us))
        if not (self.registers.write(address, value) if write else address in self.registers.words):
            return Answer(flags=codes.REFUSED)
        word = 0 if write else self.registers.words[address]
        return Answer(word - (word >> 31 << 32))  # mem32 is signed
