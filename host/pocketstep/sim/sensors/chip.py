"""What all accelerometers share: registers, a sample clock of their own, and a converter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from pocketstep.sim.motion import Motion
from pocketstep.sim.setup import Setup

SAMPLE_BYTES = 6
_BATCH = 512  # samples converted in one go
_DEEPEST_FIFO = 1024  # samples; more than any of the chips holds
_FILTER_TAPS = 8


class Clock(Protocol):
    """The board's virtual time."""

    @property
    def now_us(self) -> int: ...


class Settings(NamedTuple):
    """How the chip measures, as its registers say."""

    rate_hz: float  # nominal; 0 while it is off
    range_g: int
    g_per_count: float
    noise_g: float
    bandwidth_hz: float = 0.0  # of a low-pass filter narrow enough to matter
    axes: tuple[bool, bool, bool] = (True, True, True)


class Chip(ABC):
    """An accelerometer on the I2C bus.

    It makes its samples only when it is accessed: all that fell due since the last access.
    """

    ADDRESS: ClassVar[int]
    IDENTITY: ClassVar[tuple[int, int]]  # register and value
    DEFAULTS: ClassVar[dict[int, int]]
    READ_ONLY: ClassVar[frozenset[int]]
    BYTE_ORDER: ClassVar[str] = "<"
    USUAL_RATE_ERROR: ClassVar[float] = 0.0
    POWER_ON_US: ClassVar[int] = 10_000  # until it answers

    def __init__(self, setup: Setup, clock: Clock, motion: Motion) -> None:
        self._setup, self._clock, self._motion = setup, clock, motion
        self._random = np.random.default_rng(setup.seed)
        self.rate_error = self.USUAL_RATE_ERROR if setup.rate_error is None else setup.rate_error
        self.produced = 0  # samples converted
        self.delivered = 0  # read from the FIFO
        self.lost = 0  # overwritten in the FIFO, or turned away by a full one
        self._frozen = False
        self._next_us = 0.0
        self._ahead: list[bytes] = []  # the coming samples, the next one last
        self.settings = Settings(0, 0, 1, 0)
        self.reset()

    @property
    def rate_hz(self) -> float:
        """The true data rate."""
        return self.settings.rate_hz * (1 + self.rate_error)

    @property
    def range_g(self) -> int:
        """Where the converter clips."""
        return self.settings.range_g

    @property
    def frozen(self) -> bool:
        """A fault: while it is set, the chip repeats its last sample."""
        return self._frozen

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        self.catch_up()
        self._frozen = frozen

    def latch_up(self) -> None:
        """Repeat the last sample until the chip is reset, as a fault."""
        self.catch_up()
        self._latched = True

    def reset(self) -> None:
        """Lose power for a moment, and with it all settings."""
        self._restart(silent_us=self.POWER_ON_US)

    def _restart(self, silent_us: int = 0, ignores_writes_us: int = 0) -> None:
        """Go back to the defaults; then do not answer for a while, or ignore writes."""
        self.registers = bytearray(256)
        for register, value in self.DEFAULTS.items():
            self.registers[register] = value
        register, value = self.IDENTITY
        self.registers[register] = value if self._setup.identity is None else self._setup.identity
        self._answers_at_us = self._clock.now_us + silent_us
        self._takes_writes_at_us = self._clock.now_us + ignores_writes_us
        self._pointer = 0
        self._latched = False
        self._fresh = False
        self._sample = bytes(SAMPLE_BYTES)
        self._clear()
        self._apply_settings()

    def transfer(self, written: bytes, length: int) -> bytes | None:
        """Take a register's address and values for it, then read on. None is no answer."""
        if self._clock.now_us < self._answers_at_us:
            return None
        self.catch_up()
        if written:
            self._pointer = written[0]
        for value in written[1:]:
            register = self._pointer
            self._pointer = self._next_register(register) & 0xFF
            if self._clock.now_us >= self._takes_writes_at_us and register not in self.READ_ONLY:
                self._write(register, value)
        if len(written) > 1:
            self._apply_settings()
        return self._burst(length) if length else b""

    def read_bytes(self) -> Iterator[int]:
        """Yield the bytes of one read, for a bus that does not know its length beforehand."""
        while True:
            register = self._pointer
            self._pointer = self._next_register(register) & 0xFF
            yield self._read(register)

    def _burst(self, length: int) -> bytes:
        return bytes(islice(self.read_bytes(), length))

    def _apply_settings(self) -> None:
        before, self.settings = self.settings, self._decode_settings()
        if self.settings != before:
            self._ahead = []
        if self.settings.rate_hz != before.rate_hz and self.settings.rate_hz:
            self._next_us = self._clock.now_us + 1e6 / self.rate_hz
            self._since_start = 0

    def motion_changes(self) -> None:
        """Drop the samples that were converted ahead. Call it before the motion changes."""
        self.catch_up()
        self._ahead = []

    def catch_up(self) -> None:
        """Make the samples that are due."""
        if not self.settings.rate_hz or self._clock.now_us < self._next_us:
            return
        period_us = 1e6 / self.rate_hz
        due = int((self._clock.now_us - self._next_us) / period_us) + 1
        self.produced += due
        if due > _DEEPEST_FIFO:
            skipped, due = due - _DEEPEST_FIFO, _DEEPEST_FIFO
            self._next_us += skipped * period_us
            self._since_start += skipped
            self.lost += skipped if self._collecting() else 0
            self._ahead = []
        collecting = self._collecting()
        for _ in range(due):
            if not self._ahead:
                self._ahead = self._convert(period_us)
            sample = self._ahead.pop()
            if not (self._frozen or self._latched):
                self._sample = self._settling(self._since_start) or sample
            self._since_start += 1
            self._next_us += period_us
            if collecting:
                self._collect(self._sample)
        self._fresh = True

    def _convert(self, period_us: float) -> list[bytes]:
        settings = self.settings
        times_s = (self._next_us + period_us * np.arange(_BATCH)) / 1e6
        if settings.bandwidth_hz:
            # A moving average over 0.44 / bandwidth is 3 dB down at that bandwidth.
            delays_s = np.arange(_FILTER_TAPS) / _FILTER_TAPS * 0.44 / settings.bandwidth_hz
            felt_g = np.mean([self._motion.at(times_s - delay) for delay in delays_s], axis=0)
        else:
            felt_g = self._motion.at(times_s)
        felt_g = felt_g * self._setup.gain + self._setup.offset_g
        if self._setup.noise:
            felt_g += self._random.normal(0, settings.noise_g, felt_g.shape)
        counts = np.clip(np.rint(felt_g / settings.g_per_count), -32768, 32767) * settings.axes
        data = counts.astype(f"{self.BYTE_ORDER}i2").tobytes()
        return [data[end - SAMPLE_BYTES : end] for end in range(len(data), 0, -SAMPLE_BYTES)]

    def _settling(self, index: int) -> bytes | None:
        """Return what the chip gives in place of this sample since it started, if anything."""
        return None

    def _take_fresh(self) -> bool:
        fresh, self._fresh = self._fresh, False
        return fresh

    @property
    @abstractmethod
    def gyro_on(self) -> bool:
        """Whether the gyroscope draws current."""

    @abstractmethod
    def _decode_settings(self) -> Settings: ...

    @abstractmethod
    def _clear(self) -> None:
        """Reset what the chip holds beside its registers."""

    @abstractmethod
    def _collecting(self) -> bool:
        """Return whether samples go to the FIFO."""

    @abstractmethod
    def _collect(self, sample: bytes) -> None: ...

    @abstractmethod
    def _read(self, register: int) -> int: ...

    @abstractmethod
    def _write(self, register: int, value: int) -> None: ...

    @abstractmethod
    def _next_register(self, register: int) -> int:
        """Return the register that a burst goes on to."""
