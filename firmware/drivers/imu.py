"""What the drivers share: registers, and reading a FIFO in whole frames without allocating."""

from time import sleep_ms

from machine import I2C

from stepcore.portable import const, ptr32

from .frames import unpack_plain

OVERRUN = const(-1)  # in place of a FIFO level
START_UP_MS = const(50)  # for a chip's first, unsettled samples to pass

_LONGEST_READ = const(16)  # frames: far below the 256 bytes at which some buses split a read


def wait_ms(least_ms: int) -> None:
    """Sleep for at least so long. The nrf port's sleep_ms can be just over 1 ms short."""
    sleep_ms(least_ms + 2)


class Imu:
    """An accelerometer on an I2C bus. Every method raises OSError when the bus fails."""

    name = "none"
    addresses = (0x6A, 0x6B)
    identity_register = 0x0F
    identities: tuple[int, ...] = ()
    nominal_hz = 100
    counts_per_g = 4096
    offset_mg = 20  # the zero-g offset of an axis, typical by the datasheet
    data_register = 0
    frame_size = 6
    little_endian = 1
    unpack = staticmethod(unpack_plain)  # one of frames.py

    def __init__(self, bus: I2C, address: int) -> None:
        self.bus = bus
        self.address = address
        self.byte = bytearray(1)
        self.pair = bytearray(2)
        self.frames = bytearray(self.frame_size * _LONGEST_READ)
        # Slicing allocates, so there is a view for each number of frames.
        view = memoryview(self.frames)
        self._views = [view[: self.frame_size * count] for count in range(_LONGEST_READ + 1)]

    def start(self, stuck: bool) -> None:
        """Set the chip up and start its FIFO. `stuck` says that it had stopped measuring."""
        raise NotImplementedError

    def clear(self) -> None:
        """Empty the FIFO."""
        raise NotImplementedError

    def level(self) -> int:
        """Return how many whole frames wait in the FIFO, or OVERRUN if it has lost some."""
        raise NotImplementedError

    def read(self, count: int, raw: ptr32, held: int) -> int:
        """Append the next `count` frames to the `held` samples in `raw`; return the new number."""
        while count:
            part = count if count < _LONGEST_READ else _LONGEST_READ
            self.bus.readfrom_mem_into(self.address, self.data_register, self._views[part])
            held = self.unpack(self.frames, part, self.little_endian, raw, held)
            count -= part
        return held

    def get(self, register: int) -> int:
        """Return a register's value."""
        self.bus.readfrom_mem_into(self.address, register, self.byte)
        return self.byte[0]

    def get_pair(self, register: int) -> int:
        """Return two registers, read in one go, as a 16-bit number in the chip's byte order."""
        self.bus.readfrom_mem_into(self.address, register, self.pair)
        return self.pair[self.little_endian] << 8 | self.pair[1 - self.little_endian]

    def put(self, register: int, value: int) -> None:
        """Write a register."""
        self.pair[0] = register
        self.pair[1] = value
        self.bus.writeto(self.address, self.pair)  # writeto_mem would allocate
