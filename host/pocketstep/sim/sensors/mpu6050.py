"""InvenSense MPU-6050, whose FIFO is a ring of bytes that knows nothing of frames.

With another identity it is one of the later chips that are sold under its name, such as the
MPU-6500. Their FIFO is half the size, and their accelerometer has a filter of its own.
"""

from collections import deque
from typing import ClassVar

from pocketstep.sim.sensors.chip import SAMPLE_BYTES, Chip, Settings

_SMPLRT_DIV, _CONFIG, _ACCEL_CONFIG, _ACCEL_CONFIG_2, _FIFO_EN = 0x19, 0x1A, 0x1C, 0x1D, 0x23
_INT_ENABLE, _INT_STATUS, _ACCEL_XOUT_H = 0x38, 0x3A, 0x3B
_USER_CTRL, _PWR_MGMT_1, _PWR_MGMT_2 = 0x6A, 0x6B, 0x6C
_FIFO_COUNT_H, _FIFO_COUNT_L, _FIFO_R_W = 0x72, 0x73, 0x74

_SLEEP, _FIFO_ON, _FIFO_RESET, _FIFO_OVERFLOW = 0x40, 0x40, 0x04, 0x10
_BANDWIDTHS_HZ = (260, 184, 94, 44, 21, 10, 5, 260)
_LATER_BANDWIDTHS_HZ = (218, 218, 99, 45, 21, 10, 5, 420)
_NOISE_G_PER_ROOT_HZ = 400e-6
_FIFO_BYTES, _LATER_FIFO_BYTES = 1024, 512


class Mpu6050(Chip):
    ADDRESS = 0x68
    IDENTITY = (0x75, 0x68)
    DEFAULTS: ClassVar = {_PWR_MGMT_1: _SLEEP}
    READ_ONLY = frozenset({*range(0x3A, 0x61), *range(0x72, 0x76)})
    BYTE_ORDER = ">"
    POWER_ON_US = 100_000

    @property
    def gyro_on(self) -> bool:
        return not self.registers[_PWR_MGMT_1] & _SLEEP and self.registers[_PWR_MGMT_2] & 7 != 7

    @property
    def _is_later_chip(self) -> bool:
        register, identity = self.IDENTITY
        return self.registers[register] != identity

    def _decode_settings(self) -> Settings:
        filter_code, standby = self.registers[_CONFIG] & 7, self.registers[_PWR_MGMT_2]
        base_hz = 8000 if filter_code in (0, 7) else 1000
        asleep = self.registers[_PWR_MGMT_1] & _SLEEP
        range_g = 2 << (self.registers[_ACCEL_CONFIG] >> 3 & 3)
        bandwidth_hz = _BANDWIDTHS_HZ[filter_code]
        if self._is_later_chip:
            bandwidth_hz = _LATER_BANDWIDTHS_HZ[self.registers[_ACCEL_CONFIG_2] & 7]
        return Settings(
            rate_hz=0 if asleep else base_hz / (1 + self.registers[_SMPLRT_DIV]),
            range_g=range_g,
            g_per_count=range_g / 32768,
            noise_g=_NOISE_G_PER_ROOT_HZ * bandwidth_hz**0.5,
            bandwidth_hz=bandwidth_hz if bandwidth_hz < 50 else 0,
            axes=(not standby & 0x20, not standby & 0x10, not standby & 0x08),
        )

    def _clear(self) -> None:
        self._capacity = _LATER_FIFO_BYTES if self._is_later_chip else _FIFO_BYTES
        self._fifo: deque[int] = deque(maxlen=self._capacity)
        self._overflow = False
        self._last_byte = b"\0"
        self._bytes_read = 0

    def _collecting(self) -> bool:
        return bool(self.registers[_USER_CTRL] & _FIFO_ON and self.registers[_FIFO_EN] & 0x08)

    def _collect(self, sample: bytes) -> None:
        # The temperature and each axis of the gyroscope add two bytes, if they are chosen.
        frame = sample + bytes(2 * (self.registers[_FIFO_EN] >> 4).bit_count())
        if len(self._fifo) + len(frame) > self._capacity:
            self.lost += 1
            self._overflow |= bool(self.registers[_INT_ENABLE] & _FIFO_OVERFLOW)
        self._fifo.extend(frame)

    def _burst(self, length: int) -> bytes:
        if self._pointer != _FIFO_R_W:
            return super()._burst(length)
        data = bytes([self._fifo.popleft() for _ in range(min(length, len(self._fifo)))])
        self._last_byte = data[-1:] or self._last_byte
        frames, self._bytes_read = divmod(self._bytes_read + len(data), SAMPLE_BYTES)
        self.delivered += frames
        return data.ljust(length, self._last_byte)

    def _read(self, register: int) -> int:
        if register == _FIFO_R_W:
            return self._burst(1)[0]
        if register in (_FIFO_COUNT_H, _FIFO_COUNT_L):
            return len(self._fifo).to_bytes(2, "big")[register - _FIFO_COUNT_H]
        if register == _INT_STATUS:
            overflow, self._overflow = self._overflow, False
            return overflow * _FIFO_OVERFLOW | self._take_fresh()
        if 0 <= register - _ACCEL_XOUT_H < SAMPLE_BYTES:
            return self._sample[register - _ACCEL_XOUT_H]
        return self.registers[register]

    def _write(self, register: int, value: int) -> None:
        if register == _PWR_MGMT_1 and value & 0x80:
            self._restart(ignores_writes_us=50_000)
            return
        if register == _USER_CTRL and value & _FIFO_RESET:
            if not value & _FIFO_ON:  # The reset acts only while the FIFO is off.
                self._fifo.clear()
                self._bytes_read = 0
            value &= ~_FIFO_RESET
        self.registers[register] = value

    def _next_register(self, register: int) -> int:
        return register if register == _FIFO_R_W else register + 1
