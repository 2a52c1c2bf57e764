"""ST LSM9DS1, on the first Nano 33 BLE. 119 Hz; its FIFO holds only 32 samples, 269 ms."""

from stepcore.portable import const

from .imu import OVERRUN, START_UP_MS, Imu, wait_ms

_CTRL_REG6_XL = const(0x20)
_CTRL_REG8 = const(0x22)
_CTRL_REG9 = const(0x23)
_OUT_X_L_XL = const(0x28)
_FIFO_CTRL = const(0x2E)
_FIFO_SRC = const(0x2F)


class Lsm9ds1(Imu):
    """The driver of the LSM9DS1.

    With the gyroscope off, as after a reset, a burst read wraps from one sample to the next.
    """

    name = "lsm9ds1"
    identities = (0x68,)
    nominal_hz = 119
    counts_per_g = 4098  # 0.244 mg each
    offset_mg = 90
    data_register = _OUT_X_L_XL

    def start(self, stuck: bool) -> None:
        self.put(_CTRL_REG8, 0x05)  # software reset
        wait_ms(10)
        self.put(_CTRL_REG8, 0x44)  # block update, auto-increment
        self.put(_CTRL_REG6_XL, 0x7F)  # 119 Hz, ±8 g, 50 Hz anti-alias filter
        self.put(_CTRL_REG9, 0x02)  # FIFO on
        wait_ms(START_UP_MS)
        self.clear()

    def clear(self) -> None:
        self.put(_FIFO_CTRL, 0x00)  # bypass
        self.put(_FIFO_CTRL, 0xC0)  # continuous

    def level(self) -> int:
        status = self.get(_FIFO_SRC)
        return OVERRUN if status & 0x40 else status & 0x3F
