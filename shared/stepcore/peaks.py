"""Band-passes the magnitude at 25 Hz and finds its peaks, as evidence for the finder and the gate.

A kernel (see pipeline.py). Levels are 16384 per g. The magnitude is below 14 g and the filters
together gain less than 4, so a level stays below 2**20 and a product with a coefficient
(256 stands for 1) below 2**28.
"""

from .portable import const, ptr32

_FRAME = const(4)  # samples
_FILTER_DELAY = const(20)  # samples by which the filters hold a peak back
_LONG_AGO = const(400)  # samples: longer than any pause that still matters

# The low-pass opens with the vigour of the motion. A slow walk needs it narrow, or the thigh's
# harmonics count twice; a jog needs it wide, and is always vigorous.
_CUTOFF_CALM = const(104)  # 1.6 Hz
_CUTOFF_VIGOROUS = const(156)  # 2.5 Hz, reached at a mean swing of 0.8 g

_USUAL_STEP = const(52)  # samples
_SLOWEST_STEP = const(120)

# Slots of the state array.
_STARTED = const(0)
_BASELINE = const(1)  # what the high-pass takes away
_MEAN_SWING = const(2)  # mean absolute value after the high-pass
_LOW_1 = const(3)  # two state-variable sections
_BAND_1 = const(4)
_SIGNAL = const(5)
_BAND_2 = const(6)
_ARMED = const(7)  # the signal has been below zero since the last peak
_TOP = const(8)  # highest level of this excursion; 0 outside one
_BEFORE = const(9)  # the levels next to the top
_AFTER = const(10)
_TOP_AGE = const(11)  # samples
_PEAK_HEIGHT = const(12)  # of the last peak
_SINCE = const(13)  # samples since the last peak
_PEAK_INTERVAL = const(14)  # samples between the last two peaks
_PERIOD = const(15)  # running mean of the intervals
_SIZE = const(16)


def peaks_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def peaks_update(state: ptr32, magnitude: int, floor: int, shortest: int) -> int:
    """Take one frame's magnitude (1024 per g); return the age of a new peak in samples, or 0.

    The age is negated for an echo of the last peak. `floor` is the lowest peak, 16384 per g, and
    `shortest` the least number of samples between two.
    """
    before = state[_SIGNAL]
    level = int(_filter(state, magnitude << 4))
    if state[_SINCE] < _LONG_AGO:
        state[_SINCE] += _FRAME
    if level < 0:
        state[_ARMED] = 1

    top = state[_TOP]
    if floor < state[_MEAN_SWING] >> 3:
        floor = state[_MEAN_SWING] >> 3
    if top > 0:
        floor = top
    if state[_ARMED] == 1 and level > floor:
        state[_TOP] = level
        state[_BEFORE] = before
        state[_TOP_AGE] = 0
        return 0
    if top == 0:
        return 0
    if state[_TOP_AGE] == 0:
        state[_AFTER] = level
    if state[_TOP_AGE] < _SLOWEST_STEP:
        state[_TOP_AGE] += _FRAME
    if level >= top >> 1:
        return 0

    # A parabola through the top and its neighbours times the peak to a sample.
    state[_TOP] = 0
    state[_ARMED] = 0
    age = state[_TOP_AGE]
    bend = 2 * top - state[_BEFORE] - state[_AFTER]
    if state[_BEFORE] < top:  # and _AFTER is no higher, so the bend is above 0
        age -= (4 * (state[_AFTER] - state[_BEFORE]) + bend) // (2 * bend)

    interval = state[_SINCE] - age
    period = state[_PERIOD]
    if interval < _SLOWEST_STEP:  # echoes count here, or a weak leg would be locked out for good
        state[_PERIOD] += (interval - period + 2) >> 2
    if interval < shortest or (8 * interval < 5 * period and 2 * top < state[_PEAK_HEIGHT]):
        return 0 - age - _FILTER_DELAY
    state[_PEAK_HEIGHT] = top
    state[_PEAK_INTERVAL] = interval
    state[_SINCE] = age
    return age + _FILTER_DELAY


def _filter(state: ptr32, level: int) -> int:
    """Apply a first-order high-pass at 0.5 Hz, then a fourth-order low-pass."""
    if state[_STARTED] == 0:
        state[_STARTED] = 1
        state[_BASELINE] = level
        state[_ARMED] = 1
        state[_SINCE] = _LONG_AGO
        state[_PERIOD] = _USUAL_STEP
    state[_BASELINE] += (level - state[_BASELINE]) >> 3
    level -= state[_BASELINE]

    size = level
    if size < 0:
        size = 0 - size
    state[_MEAN_SWING] += (size - state[_MEAN_SWING]) >> 4
    cutoff = _CUTOFF_CALM + (state[_MEAN_SWING] >> 8)
    if cutoff > _CUTOFF_VIGOROUS:
        cutoff = _CUTOFF_VIGOROUS

    band = state[_BAND_1]
    low = state[_LOW_1] + (cutoff * band >> 8)
    state[_LOW_1] = low
    state[_BAND_1] = band + (cutoff * (level - low - band) >> 8)
    band = state[_BAND_2]
    level = state[_SIGNAL] + (cutoff * band >> 8)
    state[_SIGNAL] = level
    state[_BAND_2] = band + (cutoff * (low - level - band + (band >> 3)) >> 8)
    return level


def peaks_signal(state: ptr32) -> int:
    """Return the filtered magnitude, 1024 per g."""
    return state[_SIGNAL] >> 4


def peaks_height(state: ptr32) -> int:
    """Return the height of the last peak, 1024 per g."""
    return state[_PEAK_HEIGHT] >> 4


def peaks_interval(state: ptr32) -> int:
    """Return the samples between the last two peaks."""
    return state[_PEAK_INTERVAL]
