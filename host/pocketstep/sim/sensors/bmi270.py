"""Bosch BMI270, which measures nothing until it has been given its configuration."""

import zlib
from collections import deque
from collections.abc import Iterator
from itertools import cycle
from typing import ClassVar

from pocketstep.sim.sensors.chip import SAMPLE_BYTES, Chip, Settings

_STATUS, _DATA_8, _SENSORTIME, _INT_STATUS_1, _INTERNAL_STATUS = 0x03, 0x0C, 0x18, 0x1D, 0x21
_FIFO_LENGTH_0, _FIFO_LENGTH_1, _FIFO_DATA = 0x24, 0x25, 0x26
_ACC_CONF, _ACC_RANGE, _FIFO_CONFIG_0, _FIFO_CONFIG_1 = 0x40, 0x41, 0x48, 0x49
_INT_MAP_DATA, _INIT_CTRL, _INIT_ADDR_0, _INIT_ADDR_1, _INIT_DATA = 0x58, 0x59, 0x5B, 0x5C, 0x5E
_PWR_CONF, _PWR_CTRL, _CMD = 0x7C, 0x7D, 0x7E

_FIFO_BYTES = 2016  # as a user has read it from a full one; the datasheet says 2048
_FULL_TO_A_PIN = 0x11  # in INT_MAP_DATA. Bosch maps the flag before polling it.
_HEADERS, _FIFO_ACCEL, _FIFO_GYRO = 0x10, 0x40, 0x80
_FILLER = b"\x01\x7f\x00\x80\x00\x80"
_EMPTY = b"\x00\x80"
_SENSORTIME_US = 39.0625

# Stands for Bosch's 8 KiB, which is not ours to ship. runtime/frozen_bmi270.py sends the same.
CONFIGURATION = bytes(index % 251 for index in range(8192))
_ACCEPTED_CRCS = (zlib.crc32(CONFIGURATION), 0x229A1189)  # the second is of Bosch's own


class Bmi270(Chip):
    """A BMI270."""

    ADDRESS = 0x68
    IDENTITY = (0x00, 0x24)
    DEFAULTS: ClassVar = {
        _ACC_CONF: 0xA8,
        _ACC_RANGE: 0x02,
        _FIFO_CONFIG_0: 0x02,
        _FIFO_CONFIG_1: _HEADERS,
        _PWR_CONF: 0x03,
    }
    READ_ONLY = frozenset(range(0x2F))
    POWER_ON_US = 2000

    @property
    def gyro_on(self) -> bool:
        return bool(self.registers[_PWR_CTRL] & 0x02)

    @property
    def _saving_power(self) -> bool:
        return bool(self.registers[_PWR_CONF] & 0x01)

    def _decode_settings(self) -> Settings:
        configuration, range_g = self.registers[_ACC_CONF], 2 << (self.registers[_ACC_RANGE] & 3)
        code = configuration & 0x0F
        running = self._load_result == 1 and self.registers[_PWR_CTRL] & 0x04 and 1 <= code <= 12
        rate_hz = 100 * 2.0 ** (code - 8) if running else 0
        if not configuration & 0x80:
            # The power-saving filter only averages 2**n of the converter's samples.
            noise_g = 0.0045 / 2 ** ((configuration >> 4) / 2)
            return Settings(rate_hz, range_g, range_g / 32768, noise_g)
        bandwidth_hz = {0: rate_hz / 10, 1: rate_hz / 5}.get(configuration >> 4 & 7, 0)
        return Settings(rate_hz, range_g, range_g / 32768, 0.0011, bandwidth_hz)

    def _clear(self) -> None:
        self._loaded = bytearray(len(CONFIGURATION))
        self._load_at = 0
        self._load_result = 0
        self._load_done_us = 0
        self._empty_fifo()

    def _empty_fifo(self) -> None:
        self._fifo: deque[bytes] = deque()
        self._level = 0
        self._skipped = 0
        self._was_full = False

    def _collecting(self) -> bool:
        return bool(self.registers[_FIFO_CONFIG_1] & _FIFO_ACCEL)

    def _collect(self, sample: bytes) -> None:
        options = self.registers[_FIFO_CONFIG_1]
        gyro = bool(options & _FIFO_GYRO) and self.gyro_on
        frame = bytes(SAMPLE_BYTES) + sample if gyro else sample
        if options & _HEADERS:
            frame = (b"\x8c" if gyro else b"\x84") + frame
        if self._since_start == 1:
            self._append(b"\x48\x01\x00\x00\x00" if options & _HEADERS else _FILLER)
        self._append(frame)

    def _append(self, frame: bytes) -> None:
        while self._level + len(frame) > _FIFO_BYTES:
            self.lost += 1
            self._skipped += 1
            self._was_full |= bool(self.registers[_INT_MAP_DATA] & _FULL_TO_A_PIN)
            if self.registers[_FIFO_CONFIG_0] & 0x01:
                return
            self._level -= len(self._fifo.popleft())
        self._fifo.append(frame)
        self._level += len(frame)

    def read_bytes(self) -> Iterator[int]:
        return self._fifo_bytes() if self._pointer == _FIFO_DATA else super().read_bytes()

    def _fifo_bytes(self) -> Iterator[int]:
        headers = self.registers[_FIFO_CONFIG_1] & _HEADERS
        skipped, self._skipped = self._skipped, 0
        if headers and skipped:
            yield from (0x40, min(skipped, 255))
        asleep = self.registers[_PWR_CONF] & 0x03 == 0x01  # and not to be woken by the FIFO
        while self._fifo and not asleep:
            # A frame that is read in part comes again, whole, with the next read.
            yield from self._fifo[0][:-1]
            frame = self._fifo.popleft()
            self._level -= len(frame)
            self.delivered += 1
            yield frame[-1]
        if headers and self.registers[_FIFO_CONFIG_0] & 0x02:
            yield from b"\x44" + self._sensor_time()
        yield from cycle(b"\x80\x00" if headers else _EMPTY)

    def _sensor_time(self) -> bytes:
        count = int(self._clock.now_us * (1 + self.rate_error) / _SENSORTIME_US)
        return (count & 0xFFFFFF).to_bytes(3, "little")

    def _read(self, register: int) -> int:
        if register in (_FIFO_LENGTH_0, _FIFO_LENGTH_1):
            return self._level.to_bytes(2, "little")[register - _FIFO_LENGTH_0]
        if register == _INT_STATUS_1:
            full, self._was_full = self._was_full, False
            return full
        if 0 <= register - _DATA_8 < SAMPLE_BYTES:
            self._fresh = False
            return self._sample[register - _DATA_8]
        if 0 <= register - _SENSORTIME < 3:
            return self._sensor_time()[register - _SENSORTIME]
        if register == _STATUS:
            return self._fresh << 7 | 0x10
        if register == _INTERNAL_STATUS:
            return self._load_result if self._clock.now_us >= self._load_done_us else 0
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == _INIT_DATA:
            if not self._saving_power and self._load_at < len(self._loaded):
                self._loaded[self._load_at] = value
            self._load_at += 1
            return
        if self._saving_power:
            self._takes_writes_at_us = self._clock.now_us + 450  # It sleeps again after each write.
        if register == _CMD:
            if value == 0xB6:
                self._restart(silent_us=2000)
            elif value == 0xB0:
                self._empty_fifo()
            return
        self.registers[register] = value
        if register in (_INIT_ADDR_0, _INIT_ADDR_1):
            words = self.registers[_INIT_ADDR_1] << 4 | self.registers[_INIT_ADDR_0] & 0x0F
            self._load_at = 2 * words
        elif register == _INIT_CTRL and value & 0x01:
            self._load_result = 1 if zlib.crc32(self._loaded) in _ACCEPTED_CRCS else 2
            self._load_done_us = self._clock.now_us + 20_000

    def _next_register(self, register: int) -> int:
        return register if register in (_FIFO_DATA, _INIT_DATA) else register + 1
