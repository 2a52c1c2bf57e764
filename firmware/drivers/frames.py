"""Turns the bytes of a FIFO into samples. These functions are built as viper where that runs.

Each appends the samples among `count` frames to the `held` ones in `raw`, and returns their new
number. `high` is the place of a value's high byte: 1 if it is little-endian, else 0.
`(value ^ 0x8000) - 0x8000` gives a 16-bit value its sign.
"""

from stepcore.portable import const, ptr32

ptr8 = bytearray  # in an annotation, the viper compiler makes it a pointer to bytes

_ACCEL_TAG = const(2)  # of the LSM6DSOX
_FILLER_X = const(0x7F01)  # of the BMI270
_EMPTY = const(-0x8000)


def unpack_plain(data: ptr8, count: int, high: int, raw: ptr32, held: int) -> int:
    """Unpack frames of three 16-bit values."""
    to = 3 * held
    for index in range(3 * count):
        value = (data[2 * index + high] << 8) | data[2 * index + 1 - high]
        raw[to + index] = (value ^ 0x8000) - 0x8000
    return held + count


def unpack_tagged(data: ptr8, count: int, high: int, raw: ptr32, held: int) -> int:
    """Unpack the LSM6DSOX's frames, which start with a byte that says what they hold."""
    for frame in range(count):
        at = 7 * frame
        if data[at] >> 3 == _ACCEL_TAG:
            for axis in range(3):
                value = (data[at + 2 * axis + 1 + high] << 8) | data[at + 2 * axis + 2 - high]
                raw[3 * held + axis] = (value ^ 0x8000) - 0x8000
            held += 1
    return held


def unpack_without_fillers(data: ptr8, count: int, high: int, raw: ptr32, held: int) -> int:
    """Unpack the BMI270's frames, but for its fillers and those read from an empty FIFO."""
    for frame in range(count):
        at = 6 * frame
        to = 3 * held
        for axis in range(3):
            value = (data[at + 2 * axis + high] << 8) | data[at + 2 * axis + 1 - high]
            raw[to + axis] = (value ^ 0x8000) - 0x8000
        x = raw[to]
        if raw[to + 1] != _EMPTY or (x != _FILLER_X and (x != _EMPTY or raw[to + 2] != _EMPTY)):
            held += 1
    return held
