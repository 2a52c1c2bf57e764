"""TWI1, the I2C unit that MicroPython polls byte by byte, and the sensor on its bus."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Literal

from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.sensors import Chip
from pocketstep.sim.setup import Setup

BASE = 0x40004000

_TASKS_STARTRX, _TASKS_STARTTX, _TASKS_STOP, _TASKS_RESUME = 0x000, 0x008, 0x014, 0x020
_EVENTS_STOPPED, _EVENTS_RXDREADY, _EVENTS_TXDSENT, _EVENTS_ERROR = 0x104, 0x108, 0x11C, 0x124
_SHORTS, _ERRORSRC, _PSEL_SCL, _PSEL_SDA = 0x200, 0x4C4, 0x508, 0x50C
_RXD, _TXD, _FREQUENCY, _ADDRESS = 0x518, 0x51C, 0x524, 0x588

_STOP_AFTER_BYTE = 0x2  # in SHORTS
_ADDRESS_NACK = 0x2  # in ERRORSRC
_CLOCK_US = {0x01980000: 10.0, 0x04000000: 4.0}  # by FREQUENCY: 100 and 250 kHz
_FASTEST_CLOCK_US = 2.5
_CLOCKS_PER_BYTE = 9


class Twi:
    """The I2C unit's registers.

    The driver's polling is not executed: the processor stalls until the awaited event.
    """

    def __init__(self, processor: Processor, setup: Setup, sensor: Chip | None) -> None:
        self._processor, self._sensor, self._pins = processor, sensor, setup.sensor_pins
        self._address = setup.address or setup.profile.sensor_address
        self.failing: Literal["nack", "timeout"] | None = None  # a fault
        self.last_used_us = 0
        self.longest_pause_us = 0  # between two reads of the sensor's FIFO; set it to 0 at will
        self.reset()

    def reset(self) -> None:
        """Clear the registers, and leave the sensor and the pull-ups without power."""
        self._registers: defaultdict[int, int] = defaultdict(int)
        self._coming: deque[tuple[int, int]] = deque()  # clocks on the bus, and the event after
        self._written: bytearray | None = None  # during a write
        self._reading: Iterator[int] | None = None  # during a read
        self._sensor_powered = self._pulled_up = False
        self._fifo_read_us: int | None = None

    def supply(self, sensor: bool, pull_ups: bool) -> None:
        """Switch the two supplies."""
        if self._sensor and sensor and not self._sensor_powered:
            self._sensor.reset()
        self._sensor_powered, self._pulled_up = sensor, pull_ups

    def read(self, offset: int) -> int:
        if offset == _EVENTS_ERROR and self._coming:  # Each turn of the driver's loop starts here.
            clock_us = _CLOCK_US.get(self._registers[_FREQUENCY], _FASTEST_CLOCK_US)
            clocks, event = self._coming.popleft()
            self._processor.stall(clocks * clock_us, "i2c")
            self._registers[event] = 1
        return self._registers[offset]

    def write(self, offset: int, value: int) -> None:
        if offset in (_TASKS_STARTRX, _TASKS_STARTTX):
            self._start(offset == _TASKS_STARTRX)
        elif offset == _TASKS_RESUME:  # which the driver also triggers before every start
            self._receive(_CLOCKS_PER_BYTE)
        elif offset == _TXD and self._written is not None:
            clocks = _CLOCKS_PER_BYTE if self._written else 1 + 2 * _CLOCKS_PER_BYTE
            self._coming.append((clocks, _EVENTS_TXDSENT))
            self._written.append(value)
        elif offset == _TASKS_STOP:
            self._stop()
        elif offset == _ERRORSRC:
            self._registers[offset] &= ~value
        else:
            self._registers[offset] = value

    @property
    def _jammed(self) -> bool:
        return self.failing == "timeout" or not self._pulled_up

    def _start(self, reading: bool) -> None:
        self._end_transfer()
        self._coming.clear()
        self.last_used_us = self._processor.now_us
        registers, sensor = self._registers, self._sensor
        if self._jammed:
            return
        wired = (registers[_PSEL_SDA], registers[_PSEL_SCL]) == self._pins
        there = wired and self._sensor_powered and registers[_ADDRESS] == self._address
        if self.failing or not (sensor and there) or sensor.transfer(b"", 0) is None:
            registers[_ERRORSRC] |= _ADDRESS_NACK
            self._coming.append((1 + _CLOCKS_PER_BYTE, _EVENTS_ERROR))
        elif reading:
            self._reading = self._timed(sensor)
            self._receive(1 + 2 * _CLOCKS_PER_BYTE)  # the start and the address come first
        else:
            self._written = bytearray()

    def _timed(self, sensor: Chip) -> Iterator[int]:
        """Yield the bytes of a read, and note when it is one that takes samples from the FIFO."""
        delivered, now_us = sensor.delivered, self._processor.now_us
        for byte in sensor.read_bytes():
            if sensor.delivered != delivered:
                pause_us = now_us - (self._fifo_read_us or now_us)
                self.longest_pause_us = max(self.longest_pause_us, pause_us)
                self._fifo_read_us = now_us
            yield byte

    def _receive(self, clocks: int) -> None:
        if self._reading:
            self._registers[_RXD] = next(self._reading)
            self._coming.append((clocks, _EVENTS_RXDREADY))
            if self._registers[_SHORTS] & _STOP_AFTER_BYTE:
                self._stop()

    def _stop(self) -> None:
        self._end_transfer()
        if not self._jammed:
            self._coming.append((1, _EVENTS_STOPPED))

    def _end_transfer(self) -> None:
        if self._sensor and self._written:
            self._sensor.transfer(bytes(self._written), 0)
        self._written = self._reading = None
