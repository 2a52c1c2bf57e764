"""What the drivers share: registers, and reading a FIFO in whole frames without allocating."""

from machine import I2C

from stepcore.portable import const, ptr32

from .frames import unpack

OVERRUN = const(-1)  # in place of a FIFO level

_LONGEST_READ = const(4)  # 2**4 frames: far below the 256 bytes at which some buses split a read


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

    def __init__(self, bus: I2C, address: int) -> None:
        self.bus = bus
        self.address = address
        self.byte = bytearray(1)
        self.pair = bytearray(2)
        self.frames = bytearray(self.frame_size << _LONGEST_READ)
        # Slicing allocates, so there is a view for each power of two and a read is made of those.
        view = memoryview(self.frames)
        self._views = [view[: self.frame_size << power] for power in range(_LONGEST_READ + 1)]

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
        power = _LONGEST_READ
        while count:
            while count < 1 << power:
                power -= 1
            self.bus.readfrom_mem_into(self.address, self.data_register, self._views[power])
            kept = self.sift(1 << power)
            held = unpack(self.frames, kept, self.frame_size, self.little_endian, raw, held)
            count -= 1 << power
        return held

    def sift(self, count: int) -> int:
        """Drop those of the `count` frames just read that are not samples; return how many stay."""
        return count

    def drop(self, index: int) -> None:
        """Take one frame out of those just read."""
        for at in range(index * self.frame_size, len(self.frames) - self.frame_size):
            self.frames[at] = self.frames[at + self.frame_size]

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
