"""The work done on every sample: the energy, and every fourth time a frame and its peak.

A kernel (see pipeline.py).
"""

from .energy import energy_take
from .frames import frames_push
from .intmath import root
from .peaks import peaks_update
from .portable import const, ptr32

_FRAME = const(4)  # samples: everything after the energy runs at 25 Hz
_VARIANCE_OF_1_G4 = const(102400)  # above any threshold's square, and its product could overflow
_AWAKE_FRAMES = const(30)  # the finder runs on for 1.2 s after motion, to span the slowest step

# Slots of the parameter array: the order of params.PARAMS.
_WALK_THRESHOLD = const(0)
_PEAK_FLOOR = const(2)
_SHORTEST_STEP = const(3)

# Slots of the state array. The first three are results, which pipeline.py reads.
_MOVING = const(0)
_PEAK_AGE = const(1)  # what peaks_update returned
_TICK = const(2)  # 0, or the finder is due: _WOKE for the first time after a rest, else _DUE
_AWAKE = const(3)  # frames until the finder rests
_NEXT_TICK = const(4)  # what _TICK will be after the next frame
_FILL = const(5)  # samples in the frame so far, and their sums
_SUM_X = const(6)
_SUM_Y = const(7)
_SUM_Z = const(8)
_SUM_SQUARES = const(9)
_ENERGIES = const(10)  # of each sample of the frame
_SIZE = const(_ENERGIES + _FRAME)

_WOKE = const(1)
_DUE = const(2)


def scan_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def scan(
    state: ptr32,
    energy: ptr32,
    peaks: ptr32,
    frames: ptr32,
    params: ptr32,
    samples: ptr32,
    start: int,
    stop: int,
) -> int:
    """Take samples from `start` to `stop`, or until a peak or a tick is due; return the next."""
    # The threshold's square is a million per g⁴: 625 to the variance's 64.
    threshold = params[_WALK_THRESHOLD] * params[_WALK_THRESHOLD] * 64
    state[_PEAK_AGE] = 0
    state[_TICK] = 0
    while start < stop:
        first = state[_FILL]
        fill = first
        while fill < _FRAME and start < stop:
            x = samples[3 * start]
            y = samples[3 * start + 1]
            z = samples[3 * start + 2]
            start += 1
            square = x * x + y * y + z * z  # |axis| <= 2**13, so four of these are below 2**30
            state[_ENERGIES + fill] = (square + 512) >> 10
            fill += 1
            state[_SUM_X] += x
            state[_SUM_Y] += y
            state[_SUM_Z] += z
            state[_SUM_SQUARES] += square
        state[_FILL] = fill
        variance = int(energy_take(energy, state, _ENERGIES + first, _ENERGIES + fill))
        state[_MOVING] = 0
        if variance > _VARIANCE_OF_1_G4 or (variance > 0 and variance * 625 >= threshold):
            state[_MOVING] = 1
        if fill == _FRAME:
            _close_frame(state, peaks, frames, params)
            if state[_PEAK_AGE] != 0 or state[_TICK] != 0:
                break
    return start


def _close_frame(state: ptr32, peaks: ptr32, frames: ptr32, params: ptr32) -> int:
    """Hand the mean of the last four samples on, and set the results _PEAK_AGE and _TICK."""
    x = state[_SUM_X] >> 2
    y = state[_SUM_Y] >> 2
    z = state[_SUM_Z] >> 2
    square = x * x + y * y + z * z
    magnitude = int(root(square))
    # Rounding the means down would pass for vibration, more or less by the sensor's orientation.
    rounded_off = x * (state[_SUM_X] & 3) + y * (state[_SUM_Y] & 3) + z * (state[_SUM_Z] & 3)
    rattle = (state[_SUM_SQUARES] >> 2) - square - (rounded_off >> 1)
    frames_push(frames, x, y, z, magnitude, (rattle + 8) >> 4)
    state[_FILL] = 0
    state[_SUM_X] = 0
    state[_SUM_Y] = 0
    state[_SUM_Z] = 0
    state[_SUM_SQUARES] = 0
    floor = params[_PEAK_FLOOR] * 16777 >> 10  # from thousandths of a g to 16384 per g
    state[_PEAK_AGE] = int(peaks_update(peaks, magnitude, floor, params[_SHORTEST_STEP]))

    if state[_MOVING] == 1:
        if state[_AWAKE] == 0:
            state[_NEXT_TICK] = _WOKE
        state[_AWAKE] = _AWAKE_FRAMES
    if state[_AWAKE] > 0:
        state[_AWAKE] -= 1
        state[_TICK] = state[_NEXT_TICK]
        state[_NEXT_TICK] = 0
        if state[_TICK] == 0:
            state[_NEXT_TICK] = _DUE
    return 0
