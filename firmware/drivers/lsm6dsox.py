"""ST LSM6DSOX, on the Nano RP2040 Connect or wired to a Pico. 104 Hz; seconds of FIFO."""

from stepcore.portable import const

from .frames import unpack_tagged
from .imu import OVERRUN, START_UP_MS, Imu, wait_ms

_FIFO_CTRL3 = const(0x09)
_FIFO_CTRL4 = const(0x0A)
_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_CTRL9_XL = const(0x18)
_FIFO_STATUS1 = const(0x3A)
_FIFO_DATA_OUT_TAG = const(0x78)


class Lsm6dsox(Imu):
    """The driver of the LSM6DSOX.

    Each frame is a tag byte and a sample. The gyroscope is off after a reset.
    """

    name = "lsm6dsox"
    identities = (0x6C,)
    nominal_hz = 104
    counts_per_g = 4098  # 0.244 mg each
    data_register = _FIFO_DATA_OUT_TAG
    frame_size = 7
    unpack = staticmethod(unpack_tagged)

    def start(self, stuck: bool) -> None:
        self.put(_CTRL3_C, 0x01)  # software reset; the bit clears when it is done
        for _ in range(10):
            wait_ms(10)
            if not self.get(_CTRL3_C) & 0x01:
                break
        else:
            raise OSError("reset failed")
        self.put(_CTRL9_XL, self.get(_CTRL9_XL) | 0x02)  # I3C off
        self.put(_CTRL3_C, 0x44)  # block update, auto-increment
        self.put(_CTRL1_XL, 0x4C)  # 104 Hz, ±8 g
        self.put(_FIFO_CTRL3, 0x04)  # batch the accelerometer at 104 Hz
        wait_ms(START_UP_MS)
        self.clear()

    def clear(self) -> None:
        self.put(_FIFO_CTRL4, 0x00)  # bypass
        self.put(_FIFO_CTRL4, 0x06)  # continuous

    def level(self) -> int:
        status = self.get_pair(_FIFO_STATUS1)
        return OVERRUN if status & 0x4800 else status & 0x3FF  # overrun now, or latched
