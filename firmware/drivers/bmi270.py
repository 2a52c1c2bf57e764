"""Bosch BMI270, on the Nano 33 BLE Rev2. 100 Hz; 3.3 s of FIFO."""

import gc

from stepcore.portable import const

from .frames import unpack_without_fillers
from .imu import OVERRUN, START_UP_MS, Imu, wait_ms

_INT_STATUS_1 = const(0x1D)
_INTERNAL_STATUS = const(0x21)
_FIFO_LENGTH_0 = const(0x24)
_FIFO_DATA = const(0x26)
_ACC_CONF = const(0x40)
_ACC_RANGE = const(0x41)
_FIFO_CONFIG_0 = const(0x48)
_FIFO_CONFIG_1 = const(0x49)
_INT_MAP_DATA = const(0x58)
_PWR_CONF = const(0x7C)
_PWR_CTRL = const(0x7D)
_CMD = const(0x7E)

# In frames. A full FIFO has 341 by the datasheet, but a user has read 336.
_NEARLY_FULL = const(330)
_HALF_FULL = const(170)  # below this, the full flag is not worth a transfer


class Bmi270(Imu):
    """The driver of the BMI270.

    Needs 8 KB of Bosch's code after each reset, which only the frozen driver has.
    """

    name = "bmi270"
    addresses = (0x68, 0x69)
    identity_register = 0x00
    identities = (0x24,)
    data_register = _FIFO_DATA
    unpack = staticmethod(unpack_without_fillers)

    def start(self, stuck: bool) -> None:
        if stuck or self.get(_INTERNAL_STATUS) & 0x0F != 1:
            # The constructor resets the chip and loads the code, in about 2 s. It leaves the
            # gyroscope on and, through a slip in its bit mask, the accelerometer at 400 Hz.
            __import__("bmi270").BMI270(self.bus, address=self.address)
            gc.collect()  # or every later call that needs the heap searches past its garbage
        self.put(_PWR_CONF, 0x00)  # no power saving
        wait_ms(1)  # it takes 450 µs to end
        self.put(_PWR_CTRL, 0x04)  # accelerometer only
        self.put(_ACC_CONF, 0xA8)  # 100 Hz, normal filter
        self.put(_ACC_RANGE, 0x02)  # ±8 g
        self.put(_FIFO_CONFIG_0, 0x00)  # overwrite the oldest; no time frames
        self.put(_FIFO_CONFIG_1, 0x40)  # accelerometer, no headers
        self.put(_INT_MAP_DATA, 0x01)  # the full flag may be set only if it is mapped to a pin
        wait_ms(START_UP_MS)
        self.clear()

    def clear(self) -> None:
        self.put(_CMD, 0xB0)  # flush
        self.get(_INT_STATUS_1)  # reading clears the full flag

    def level(self) -> int:
        frames = (self.get_pair(_FIFO_LENGTH_0) & 0x3FFF) // 6
        if frames > _HALF_FULL and (frames >= _NEARLY_FULL or self.get(_INT_STATUS_1) & 0x01):
            return OVERRUN
        return frames
