"""ST LSM6DSOX, with its FIFO of tagged words."""

from collections import deque
from typing import ClassVar

from pocketstep.sim.sensors.chip import SAMPLE_BYTES, Chip, Settings

_FIFO_CTRL3, _FIFO_CTRL4 = 0x09, 0x0A
_CTRL1_XL, _CTRL2_G, _CTRL3_C, _CTRL9_XL = 0x10, 0x11, 0x12, 0x18
_STATUS_REG, _OUTX_L_A = 0x1E, 0x28
_FIFO_STATUS1, _FIFO_STATUS2, _INTERNAL_FREQ_FINE = 0x3A, 0x3B, 0x63
_FIFO_DATA_OUT_TAG, _FIFO_DATA_OUT_Z_H = 0x78, 0x7E

# Codes 1 to 10 halve down from 6667 Hz, so "104 Hz" is 104.17. Code 11 is 1.6 Hz.
_RATES_HZ = (0, *(6667 / 2 ** (10 - code) for code in range(1, 11)), 1.6, 0, 0, 0, 0)
_RANGES = ((2, 0.061e-3), (16, 0.488e-3), (4, 0.122e-3), (8, 0.244e-3))
_BYPASS, _STOP_WHEN_FULL, _CONTINUOUS = 0, 1, 6
_GYRO_TAG, _ACCEL_TAG = 1, 2
_DEPTH = 512
_TRIM_STEP = 0.0015


class Lsm6dsox(Chip):
    ADDRESS = 0x6A
    IDENTITY = (0x0F, 0x6C)
    DEFAULTS: ClassVar = {_CTRL3_C: 0x04, _CTRL9_XL: 0xE0}
    READ_ONLY = frozenset({0x0F, *range(0x1A, 0x44), _INTERNAL_FREQ_FINE, *range(0x78, 0x7F)})
    reset_us = 150  # how long a software reset takes. Make it longer for a fault.

    @property
    def gyro_on(self) -> bool:
        return bool(self.registers[_CTRL2_G] >> 4)

    def _decode_settings(self) -> Settings:
        control = self.registers[_CTRL1_XL]
        rate_hz = _RATES_HZ[control >> 4]
        bandwidth_hz = rate_hz / 4 if control & 0x02 else 0
        return Settings(rate_hz, *_RANGES[control >> 2 & 3], 0.0006, bandwidth_hz)

    def _clear(self) -> None:
        self._fifo: deque[bytes] = deque(maxlen=_DEPTH)
        self._overrun = self._overrun_latched = False
        self._slot = 0
        self._batch = 0.0

    def _settling(self, index: int) -> bytes | None:
        return b"\xfd\x7f" * 3 if index < 2 else None

    def _collecting(self) -> bool:
        batched = bool(self.registers[_FIFO_CTRL3] & 0x0F)
        return batched and self.registers[_FIFO_CTRL4] & 7 in (_STOP_WHEN_FULL, _CONTINUOUS)

    def _collect(self, sample: bytes) -> None:
        # The FIFO has a rate of its own. Below the sensor's, it takes only some of the samples.
        rates = self.registers[_FIFO_CTRL3]
        self._batch += min(_RATES_HZ[rates & 0x0F] / self.settings.rate_hz, 1)
        if self._batch < 1:
            return
        self._batch -= 1
        self._slot = (self._slot + 1) % 4
        if rates >> 4 and self.gyro_on:
            self._append(_GYRO_TAG, bytes(SAMPLE_BYTES))
        self._append(_ACCEL_TAG, sample)

    def _append(self, sensor: int, data: bytes) -> None:
        if len(self._fifo) == _DEPTH:
            self.lost += 1
            if self.registers[_FIFO_CTRL4] & 7 == _STOP_WHEN_FULL:
                return
            self._overrun = self._overrun_latched = True
        tag = sensor << 3 | self._slot << 1
        self._fifo.append(bytes((tag | tag.bit_count() & 1,)) + data)

    def _burst(self, length: int) -> bytes:
        count, rest = divmod(length, 1 + SAMPLE_BYTES)
        plain = self._pointer == self._next_register(_FIFO_DATA_OUT_Z_H) == _FIFO_DATA_OUT_TAG
        if rest or not plain or count > len(self._fifo):
            return super()._burst(length)
        # The same as byte by byte, but quicker.
        self.delivered += count
        self._overrun = False
        return b"".join([self._fifo.popleft() for _ in range(count)])

    def _read(self, register: int) -> int:
        if _FIFO_DATA_OUT_TAG <= register <= _FIFO_DATA_OUT_Z_H:
            if not self._fifo:
                return 0
            if register < _FIFO_DATA_OUT_Z_H:
                return self._fifo[0][register - _FIFO_DATA_OUT_TAG]
            self.delivered += 1
            self._overrun = False
            return self._fifo.popleft()[-1]
        if register == _FIFO_STATUS1:
            return len(self._fifo) & 0xFF
        if register == _FIFO_STATUS2:
            latched, self._overrun_latched = self._overrun_latched, False
            full = len(self._fifo) == _DEPTH
            return len(self._fifo) >> 8 | latched << 3 | full << 5 | self._overrun << 6
        if 0 <= register - _OUTX_L_A < SAMPLE_BYTES:
            self._fresh = False
            return self._sample[register - _OUTX_L_A]
        if register == _STATUS_REG:
            return self._fresh
        if register == _INTERNAL_FREQ_FINE:
            return max(-128, min(127, round(self.rate_error / _TRIM_STEP))) & 0xFF
        if register == _CTRL3_C and self._clock.now_us < self._takes_writes_at_us:
            return self.registers[register] | 0x01  # The reset is still under way.
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == _CTRL3_C and value & 0x01:
            self._restart(ignores_writes_us=self.reset_us)
            return
        self.registers[register] = value
        if register == _FIFO_CTRL4 and value & 7 == _BYPASS:
            self._clear()

    def _next_register(self, register: int) -> int:
        if not self.registers[_CTRL3_C] & 0x04:
            return register
        return _FIFO_DATA_OUT_TAG if register == _FIFO_DATA_OUT_Z_H else register + 1
