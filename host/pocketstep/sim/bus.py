"""The pins, and the I2C bus that runs over two of them."""

from typing import Literal

from pocketstep.sim.runtime import codes
from pocketstep.sim.sensors import Chip
from pocketstep.sim.setup import Setup

_TIMEOUT_US = {"rp2": 50_000, "nrf": 90_000}  # the nrf port gives up after 100,000 polls
_CLOCKS_PER_BYTE = 9
_SENSOR, _PULL_UPS = range(2)  # in a profile's supply_pins


class Bus:
    """Carries transfers to the sensor, if it is powered and on the pins that the program chose."""

    def __init__(self, setup: Setup, sensor: Chip | None) -> None:
        self._profile, self._wiring, self._sensor = setup.profile, setup.sensor_pins, sensor
        usual = sensor.ADDRESS if sensor else None
        self._address = setup.address or self._profile.sensor_address or usual
        # A fault. "stuck" is a sensor that holds SDA low until SCL is pulsed by hand.
        self.failing: Literal["nack", "timeout", "stuck"] | None = None
        self.longest_read = 0  # bytes
        self.reset_pins()

    def reset_pins(self) -> None:
        """Make every pin an input, but for those that the board's start-up drives high."""
        self.levels = dict.fromkeys(self._profile.supply_pins or (), 1)  # of the outputs
        self._latches = dict(self.levels)
        self._buses: list[tuple[int, int, int]] = []
        self._taken: set[int] = set()  # by an I2C peripheral
        self._unit_enabled = False  # after a failed transfer the nrf port leaves it so
        self._pulses = 0

    def pin(self, number: int, mode: int, level: int) -> int:
        """Set a pin's mode and level, each unless it is KEEP, and return its level."""
        powered, before = self._supplied(_SENSOR), self.levels.get(number)
        if level != codes.KEEP:
            self._latches[number] = level
        if mode != codes.KEEP:
            self._taken.discard(number)
        if mode == codes.INPUT:
            self.levels.pop(number, None)
        elif mode != codes.KEEP or number in self.levels:
            self.levels[number] = self._latches.get(number, 0)
        if self._sensor and not powered and self._supplied(_SENSOR):
            self._sensor.reset()
        rose = before == 0 and self.levels.get(number) != 0
        if number == self._wiring[1] and rose and not self._unit_enabled:  # which overrides a pin
            self._pulses += 1
            if self.failing == "stuck" and self._pulses >= _CLOCKS_PER_BYTE - 1:
                self.failing = None
        held_low = self.failing == "stuck" and number == self._wiring[0]
        return self.levels.get(number, int(number in self._wiring and not held_low))

    def _supplied(self, which: int) -> bool:
        """Tell whether the sensor, or the pull-ups, have power."""
        pins = self._profile.supply_pins
        return not pins or self.levels.get(pins[which]) == 1

    def connect(self, sda: int, scl: int, frequency_hz: int) -> int:
        """Hand two pins to an I2C peripheral, and return its number."""
        self._taken |= {sda, scl}
        self._unit_enabled = False
        self._pulses = 0
        for number in (sda, scl):
            self.levels.pop(number, None)
        bus = (sda, scl, max(frequency_hz, 1))
        if bus not in self._buses:
            self._buses.append(bus)
        return self._buses.index(bus)

    def transfer(
        self, bus: int, address: int, written: bytes, length: int
    ) -> tuple[int, bytes, int]:
        """Return 0 or what went wrong, the bytes read, and the time taken in microseconds."""
        sda, scl, frequency_hz = self._buses[bus]
        byte_us = _CLOCKS_PER_BYTE * 1_000_000 / frequency_hz
        duration_us = round((len(written) + length + 2) * byte_us)
        wired = (sda, scl) == self._wiring and sda in self._taken and scl in self._taken
        jammed = self.failing in ("timeout", "stuck") or not self._supplied(_PULL_UPS)
        self._unit_enabled = self._profile.port == "nrf"
        timeout_us = _TIMEOUT_US[self._profile.port]
        if duration_us > timeout_us or (wired and jammed):
            return codes.TIMED_OUT, b"", timeout_us
        data = None
        if wired and not self.failing and self._supplied(_SENSOR):
            if self._sensor and address == self._address:
                data = self._sensor.transfer(written, length)
            elif address in self._profile.neighbours:
                register, identity = self._profile.neighbours[address]
                data = bytes([identity if written == bytes([register]) else 0] * length)
        if data is None:
            return codes.NO_ANSWER, b"", round(byte_us)
        self._unit_enabled = False
        self.longest_read = max(self.longest_read, length)
        return 0, data, duration_us
