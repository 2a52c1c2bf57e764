"""ST LSM9DS1, the accelerometer and gyroscope half (datasheet DocID025715)."""

from collections import deque
from typing import ClassVar

from pocketstep.sim.sensors.chip import SAMPLE_BYTES, Chip, Settings

_CTRL_REG1_G, _STATUS_REG, _OUT_X_G = 0x10, 0x17, 0x18
_CTRL_REG5_XL, _CTRL_REG6_XL, _CTRL_REG8, _CTRL_REG9 = 0x1F, 0x20, 0x22, 0x23
_STATUS_REG_XL, _OUT_X_XL, _OUT_Z_H_XL, _FIFO_CTRL, _FIFO_SRC = 0x27, 0x28, 0x2D, 0x2E, 0x2F

_ACCEL_HZ = (0, 10, 50, 119, 238, 476, 952, 0)
_GYRO_HZ = (0, 14.9, 59.5, 119, 238, 476, 952, 0)
_RANGES = ((2, 0.061e-3), (16, 0.732e-3), (4, 0.122e-3), (8, 0.244e-3))
_BYPASS, _STOP_WHEN_FULL, _CONTINUOUS = 0, 1, 6
_DEPTH = 32
_UNSETTLED = b"\x00\x40\x00\xc0\x00\x00"  # any value will do that is far from the truth


class Lsm9ds1(Chip):
    ADDRESS = 0x6B
    IDENTITY = (0x0F, 0x68)
    DEFAULTS: ClassVar = {_CTRL_REG5_XL: 0x38, _CTRL_REG8: 0x04}
    READ_ONLY = frozenset({0x0F, *range(0x14, 0x1E), *range(0x26, 0x2E), _FIFO_SRC})
    USUAL_RATE_ERROR = 116.3 / 119 - 1  # as users have measured it

    @property
    def gyro_on(self) -> bool:
        return bool(self.registers[_CTRL_REG1_G] >> 5)

    def _decode_settings(self) -> Settings:
        control, enabled = self.registers[_CTRL_REG6_XL], self.registers[_CTRL_REG5_XL]
        # While the gyroscope runs, it sets the rate of both.
        rate_hz = _GYRO_HZ[self.registers[_CTRL_REG1_G] >> 5] or _ACCEL_HZ[control >> 5]
        axes = (bool(enabled & 0x08), bool(enabled & 0x10), bool(enabled & 0x20))
        return Settings(rate_hz, *_RANGES[control >> 3 & 3], noise_g=0.002, axes=axes)

    def _clear(self) -> None:
        self._fifo: deque[bytes] = deque(maxlen=_DEPTH)
        self._overrun = False
        self._first = True
        self._shown = self._sample

    def _settling(self, index: int) -> bytes | None:
        return _UNSETTLED if index < 2 else None

    def _collecting(self) -> bool:
        mode = self.registers[_FIFO_CTRL] >> 5
        return bool(self.registers[_CTRL_REG9] & 0x02) and mode in (_STOP_WHEN_FULL, _CONTINUOUS)

    def _collect(self, sample: bytes) -> None:
        if len(self._fifo) == _DEPTH:
            self.lost += 1
            if self.registers[_FIFO_CTRL] >> 5 == _STOP_WHEN_FULL:
                return
            self._overrun = True
        self._fifo.append(_UNSETTLED if self._first else sample)
        self._first = False

    def _burst(self, length: int) -> bytes:
        count, rest = divmod(length, SAMPLE_BYTES)
        plain = (
            self._pointer == self._next_register(_OUT_Z_H_XL) == _OUT_X_XL and self._collecting()
        )
        if rest or not plain or count > len(self._fifo):
            return super()._burst(length)
        # The same as byte by byte, but quicker.
        data = b"".join([self._fifo.popleft() for _ in range(count)])
        self.delivered += count
        self._shown, self._overrun, self._fresh = data[-SAMPLE_BYTES:], False, False
        return data

    def _read(self, register: int) -> int:
        if _OUT_X_XL <= register <= _OUT_Z_H_XL:
            if not self._collecting():
                self._shown = self._sample
            elif self._fifo:
                self._shown = self._fifo[0]
                if register == _OUT_Z_H_XL:
                    self._fifo.popleft()
                    self.delivered += 1
                    self._overrun = False
            self._fresh = False
            return self._shown[register - _OUT_X_XL]
        if register == _FIFO_SRC:
            return len(self._fifo) | self._overrun << 6
        if register in (_STATUS_REG, _STATUS_REG_XL):
            return self._fresh
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == _CTRL_REG8 and value & 0x01:
            self._restart(ignores_writes_us=10_000)
            return
        self.registers[register] = value
        if register == _FIFO_CTRL and value >> 5 == _BYPASS:
            self._clear()

    def _next_register(self, register: int) -> int:
        if not self.registers[_CTRL_REG8] & 0x04:
            return register
        if register == _OUT_Z_H_XL:
            return _OUT_X_G if self.gyro_on else _OUT_X_XL
        return _OUT_X_XL if register == _OUT_X_G + 5 else register + 1
