"""InvenSense MPU-6050, wired to a Pico. 100 Hz; 1.7 s of FIFO, or 0.85 s on a look-alike."""

from stepcore.portable import const

from .imu import OVERRUN, START_UP_MS, Imu, wait_ms

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG_2 = const(0x1D)
_FIFO_EN = const(0x23)
_INT_ENABLE = const(0x38)
_INT_STATUS = const(0x3A)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_PWR_MGMT_2 = const(0x6C)
_FIFO_COUNT_H = const(0x72)
_FIFO_R_W = const(0x74)
_WHO_AM_I = const(0x75)

_FIFO_OVERFLOW = const(0x10)
_GENUINE = const(0x68)


class Mpu6050(Imu):
    """The driver of the MPU-6050.

    Runs on its internal clock, which is off by some percent but lets the gyroscopes sleep.
    """

    name = "mpu6050"
    addresses = (0x68, 0x69)
    identity_register = _WHO_AM_I
    # Modules sold under this name also carry the MPU-6500, -9250, -9255 and the ICM-20689.
    identities = (_GENUINE, 0x70, 0x71, 0x73, 0x98)
    offset_mg = 80  # of z; x and y have 50
    data_register = _FIFO_R_W
    little_endian = 0

    def start(self, stuck: bool) -> None:
        self.put(_PWR_MGMT_1, 0x80)  # reset
        wait_ms(100)
        self.put(_PWR_MGMT_1, 0x08)  # awake, internal clock, thermometer off
        self.put(_PWR_MGMT_2, 0x07)  # gyroscopes off
        self.put(_CONFIG, 0x03)  # 44 Hz filter, which makes the base rate 1 kHz
        if self.get(_WHO_AM_I) != _GENUINE:  # On those chips, _CONFIG filters only the gyroscope.
            self.put(_ACCEL_CONFIG_2, 0x03)
        self.put(_SMPLRT_DIV, 9)  # 1 kHz / (9 + 1)
        self.put(_ACCEL_CONFIG, 0x10)  # ±8 g
        self.put(_INT_ENABLE, _FIFO_OVERFLOW)
        self.put(_FIFO_EN, 0x08)  # accelerometer only
        wait_ms(START_UP_MS)
        self.clear()

    def clear(self) -> None:
        self.put(_USER_CTRL, 0x04)  # FIFO off and reset
        self.put(_USER_CTRL, 0x40)  # FIFO on
        self.get(_INT_STATUS)  # reading clears the overflow flag

    def level(self) -> int:
        # An overflow drops bytes, not frames, so what is left has its axes shifted.
        size = self.get_pair(_FIFO_COUNT_H)
        return OVERRUN if self.get(_INT_STATUS) & _FIFO_OVERFLOW else size // 6
