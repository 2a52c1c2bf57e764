"""Calibration from a board that lies flat and still, after D. Mellis's ESP walk detector.

zeroG is the average of the x and y means and oneG is the z mean. A calibration is six integers in
raw counts, three offsets and three gains: an axis reads (raw - offset) / gain, in g.
Gathering and judging allocate nothing, so a board can do both while it counts.
"""

from array import array

from .intmath import root
from .portable import const, ptr32

RAW_ONE_G = const(4096)  # raw counts per g of a 16-bit sensor at ±8 g
WINDOW = const(256)  # samples: about 2.5 s
MOTION_LIMIT = const(50)  # thousandths of the range from zeroG to oneG
TILT_LIMIT = const(100)  # the same
_OFFSET_MARGIN_PERCENT = const(133)  # of the typical offset, which is no maximum
_GAIN_ERROR = const(123)  # raw counts: 3 % of 1 g, which z shows on top of its offset
_LARGEST_DEVIATION = const(16384)  # raw counts: beyond 4 g the size of a motion no longer matters

OK = const(0)
MOVING = const(1)
TILTED = const(2)
SCALE = const(3)  # a tilt that moves x and y alike shows only as a shrunken range
EDGE = const(4)
FACE_DOWN = const(5)
DEAD = const(6)
VERDICTS = ("ok", "moving", "tilted", "scale", "edge", "face_down", "dead")

# Slots of a window; all but the first three hold x, y and z.
_COUNT = const(0)
_MOTION = const(1)
_TILT = const(2)
_FIRST = const(3)  # the first sample. Deviations from it keep the squares small
_SUM = const(6)  # of deviations: at most 256 * 2**16
_SQUARES_HIGH = const(9)  # sum of square >> 12: at most 256 * 2**16
_SQUARES_LOW = const(12)  # sum of square & 0xFFF
_MEAN = const(15)
_STDDEV = const(18)
_SIZE = const(21)


def new_window() -> ptr32:
    """Return an empty window."""
    return array("i", [0] * _SIZE)


def empty(window: ptr32) -> None:
    """Make a window start again."""
    window[_COUNT] = 0


def gather(window: ptr32, raw: ptr32, count: int) -> bool:
    """Add up to `count` raw samples (x, y, z in turn); return whether the window is full."""
    count = min(count, WINDOW - window[_COUNT])
    for axis in range(3 if count else 0):
        if window[_COUNT] == 0:
            window[_FIRST + axis] = raw[axis]
            window[_SUM + axis] = window[_SQUARES_HIGH + axis] = window[_SQUARES_LOW + axis] = 0
        first = window[_FIRST + axis]
        total = high = low = 0
        for index in range(count):
            deviation = raw[3 * index + axis] - first
            total += deviation
            small = -_LARGEST_DEVIATION < deviation < _LARGEST_DEVIATION
            square = deviation * deviation if small else 1 << 28
            high += square >> 12
            low += square & 0xFFF
        window[_SUM + axis] += total
        window[_SQUARES_HIGH + axis] += high
        window[_SQUARES_LOW + axis] += low
    window[_COUNT] += count
    return window[_COUNT] == WINDOW


def judge(window: ptr32) -> int:
    """Work out a window's figures and return its verdict. One that never filled is DEAD."""
    squares = noise = largest = 0
    for axis in range(3):
        high, low = window[_SQUARES_HIGH + axis], window[_SQUARES_LOW + axis]
        shift = (window[_SUM + axis] + WINDOW // 2) // WINDOW
        mean = window[_MEAN + axis] = window[_FIRST + axis] + shift
        variance = (high << 4) + low // WINDOW - min(abs(shift), _LARGEST_DEVIATION) ** 2
        stddev = window[_STDDEV + axis] = root(max(variance, 0))
        squares |= high | low
        noise = max(noise, stddev)
        largest = max(largest, abs(mean))
    x, y, z = window[_MEAN], window[_MEAN + 1], window[_MEAN + 2]
    span = z - (x + y) // 2
    # Rounded up, so that a figure is over its limit exactly when the true ratio is.
    window[_MOTION] = -(-1000 * noise // max(abs(span), 1))
    window[_TILT] = -(-1000 * abs(x - y) // max(abs(span), 1))

    if window[_COUNT] < WINDOW or squares == 0:
        return DEAD
    # Only a board at rest has a pose, and off the flat its range is no measure of 1 g.
    if 1000 * noise > MOTION_LIMIT * RAW_ONE_G:
        return MOVING
    if largest < RAW_ONE_G // 4:
        return DEAD
    if abs(z) < largest:
        return EDGE
    if z < 0:
        return FACE_DOWN
    if window[_TILT] > TILT_LIMIT:
        return TILTED
    if abs(span - RAW_ONE_G) > RAW_ONE_G // 4:
        return SCALE
    return MOVING if window[_MOTION] > MOTION_LIMIT else OK


def trusted(window: ptr32) -> bool:
    """Tell whether a window is good enough to calibrate from with nobody watching.

    A board at rest in a pocket can pass the checks at a slant, so the range must be within a tenth
    of the datasheet's as well.
    """
    if judge(window) != OK:
        return False
    span = window[_MEAN + 2] - (window[_MEAN] + window[_MEAN + 1]) // 2
    return abs(span - RAW_ONE_G) <= RAW_ONE_G // 10


def self_calibration(window: ptr32, offset_mg: int) -> "list[int] | None":
    """Return the calibration that a board may make from a window with nobody watching, if any.

    `offset_mg` is the sensor's typical offset. Where that is large, a level board can fail the
    checks of `trusted`, and one offset would not fit its three axes. A reading that such offsets
    explain is then taken as level: each axis gets its own offset, and the datasheet's gain.
    """
    if trusted(window):
        return flat(window)
    verdict = judge(window)
    if verdict != OK and verdict != TILTED and verdict != SCALE:
        return None
    limit = RAW_ONE_G * offset_mg * _OFFSET_MARGIN_PERCENT // 100_000
    x, y, z = window[_MEAN], window[_MEAN + 1], window[_MEAN + 2] - RAW_ONE_G
    if abs(x) > limit or abs(y) > limit or abs(z) > limit + _GAIN_ERROR:
        return None
    return [x, y, z, RAW_ONE_G, RAW_ONE_G, RAW_ONE_G]


def figures(window: ptr32) -> dict[str, object]:
    """Return a window's verdict and the figures behind it, named as on the wire."""
    verdict = judge(window)
    return {
        "verdict": VERDICTS[verdict],
        "mean": list(window[_MEAN : _MEAN + 3]),
        "stddev": list(window[_STDDEV : _STDDEV + 3]),
        "zero_g": flat(window)[0],
        "one_g": window[_MEAN + 2],
        "motion": window[_MOTION],
        "tilt": window[_TILT],
    }


def flat(window: ptr32) -> list[int]:
    """Return the calibration that a window gives. Check it with `valid` before use."""
    judge(window)
    zero_g = (window[_MEAN] + window[_MEAN + 1]) // 2
    return [zero_g] * 3 + [window[_MEAN + 2] - zero_g] * 3


def valid(calibration: list[int]) -> bool:
    """Tell whether a calibration lies within the bounds that the resampler relies on."""
    return (
        len(calibration) == 6
        and min(calibration[:3]) >= -RAW_ONE_G
        and max(calibration[:3]) <= RAW_ONE_G
        and min(calibration[3:]) >= RAW_ONE_G // 2
        and max(calibration[3:]) <= RAW_ONE_G * 2
    )
