"""The last 5 s as 25 Hz frames, and sums over the newest of them.

A kernel (see pipeline.py). A frame has four channels, 256 per g: x, y, z and the magnitude.
Two values differ by at most 2**12 and a sum has at most 25 frames, so sums of squares stay below
2**29.
"""

from .portable import const, ptr32

_FREE_FALL = const(100)  # 0.4 g

# Slots of the state array.
_HEAD = const(0)  # where in the ring the newest frame starts
_STARTED = const(1)
_FAST_SQUARE = const(2)  # running mean square of what is too fast for a frame
_RING = const(3)
_RING_MASK = const(4 * 128 - 1)  # a step and the stride before it are 106 frames at most


def frames_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _RING + _RING_MASK + 1


def frames_push(state: ptr32, x: int, y: int, z: int, magnitude: int, rattle: int) -> int:
    """Take one frame (1024 per g), and the mean square that it left out (65536 per g²)."""
    copies = 1
    if state[_STARTED] == 0:  # as if the first frame had always been there
        state[_STARTED] = 1
        copies = (_RING_MASK + 1) >> 2
    head = state[_HEAD]
    while copies > 0:
        copies -= 1
        head = (head + 4) & _RING_MASK
        state[_RING + head] = x >> 2
        state[_RING + 1 + head] = y >> 2
        state[_RING + 2 + head] = z >> 2
        state[_RING + 3 + head] = magnitude >> 2
    state[_HEAD] = head
    state[_FAST_SQUARE] += (rattle - state[_FAST_SQUARE]) >> 3
    return 0


def frames_rattle(state: ptr32) -> int:
    """Return the mean square above about 12 Hz, 65536 per g²."""
    return state[_FAST_SQUARE]


def frames_copy(state: ptr32, count: int, out: ptr32, slot: int) -> int:
    """Write the channels of the newest `count` frames, oldest first, to `out` from `slot` on."""
    at = state[_HEAD] + 4 - 4 * count
    for index in range(4 * count):
        out[slot + index] = state[_RING + ((at + index) & _RING_MASK)]
    return 0


def frames_summary(state: ptr32, channel: int, count: int, out: ptr32) -> int:
    """Return a channel's mean over the newest `count` frames.

    Writes its variance, lowest and highest value, and the frames below 0.4 g, to out[0:4].
    """
    at = state[_HEAD] + channel
    total = 0
    squares = 0
    lowest = 4096
    highest = -4096
    falling = 0
    for _ in range(count):
        value = state[_RING + (at & _RING_MASK)]
        at -= 4
        total += value
        squares += value * value
        if value < lowest:
            lowest = value
        if value > highest:
            highest = value
        if value < _FREE_FALL:
            falling += 1
    mean = total // count
    out[0] = (squares - mean * (2 * total - mean * count)) // count
    out[1] = lowest
    out[2] = highest
    out[3] = falling
    return mean


def frames_mismatch(state: ptr32, channel: int, count: int, lag: int) -> int:
    """Return the mean squared difference of the newest frames from those `lag` samples before."""
    at = state[_HEAD] + channel
    back = lag & -4  # a frame is four samples, and four slots
    part = lag & 3
    squares = 0
    later = state[_RING + ((at - back) & _RING_MASK)]
    back += 4
    end = at - 4 * count
    while at > end:
        earlier = state[((at - back) & _RING_MASK) + _RING]
        change = state[(at & _RING_MASK) + _RING] - later - ((earlier - later) * part >> 2)
        squares = change * change + squares
        later = earlier
        at -= 4
    return squares // count
