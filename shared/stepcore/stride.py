"""Measures the motion that led up to a candidate step, in ways that no turn of the sensor changes.

A kernel (see pipeline.py). Levels are 256 per g, so a sum of three squares is below 2**26.
Sizes are given as logarithms, 32 to the doubling, which makes a ratio a difference. That of
a deviation is half that of its mean square.
"""

from .frames import frames_mismatch, frames_rattle, frames_summary
from .intmath import octaves
from .portable import const, ptr32

_LONGEST_STEP = const(160)  # samples: the most that counts, however long ago the last one was
_MOST_FRAMES = const(25)  # that a measure looks at; frames.py says why
_NOISE_SQUARE = const(16)  # added to a mean square, so that sensor noise does not move its log
_MAGNITUDE = const(3)  # the channel after x, y and z

# Slots of the state array.
_VARIANCE = const(0)  # four results of frames_summary
_LOWEST = const(1)
_HIGHEST = const(2)
_FREE_FALL_FRAMES = const(3)
_INTERVAL_1 = const(4)  # of the step before, and of the one before that
_INTERVAL_2 = const(5)
_HEIGHT_1 = const(6)
_HEIGHT_2 = const(7)
_MEAN = const(8)  # x, y, z over this step, the one before, the one before that, and about four
_MEAN_1 = const(11)
_MEAN_2 = const(14)
_POSTURE = const(17)
_SIZE = const(20)

# The measures, in the order of the gate's inputs.
_PACE = const(0)  # time since the last candidate
_PACE_CHANGE = const(1)  # how that differs from the step before
_STRIDE_PACE_CHANGE = const(2)  # and from the same foot's last step
_HEIGHT = const(3)
_HEIGHT_CHANGE = const(4)  # height against the step before
_STRIDE_HEIGHT_CHANGE = const(5)  # and against the same foot's last step
_BOUNCE = const(6)  # deviation of the magnitude
_SWAY = const(7)  # deviation across it, against the bounce
_STEP_MISMATCH = const(8)  # two: of the axes, of the magnitude. Left differs from right,
_STRIDE_MISMATCH = const(10)  # but a stride repeats the last; a jump or a pedal repeats each beat
_JERK = const(12)  # two: change from frame to frame. A heel strikes, a pedal does not
_THIGH_SWING = const(14)  # change of direction from the step before: the thigh swings,
_DRIFT = const(15)  # from the same foot's last step: and comes back, unlike a hand,
_TURN = const(16)  # and from the posture of late
_DIP = const(17)  # the lightest moment, and the hardest
_HARDEST = const(18)
_AIRBORNE = const(19)  # share of the step near free fall
_MEAN_MAGNITUDE = const(20)  # above 1 g when the thigh whirls
_VIBRATION = const(21)  # roads and rails


def stride_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def stride_measure(
    state: ptr32, frames: ptr32, interval: int, height: int, first: int, out: ptr32
) -> int:
    """Write the measures of a candidate to `out`; `first` is 1 for the first after a pause."""
    pace = int(octaves(interval))
    height = int(octaves(height + 1))
    if interval > _LONGEST_STEP:
        interval = _LONGEST_STEP
    if first == 1:
        state[_INTERVAL_1] = _LONGEST_STEP
        state[_INTERVAL_2] = _LONGEST_STEP
        state[_HEIGHT_1] = height
        state[_HEIGHT_2] = height
    out[_PACE] = pace
    out[_PACE_CHANGE] = int(_distance(pace, octaves(state[_INTERVAL_1])))
    out[_STRIDE_PACE_CHANGE] = int(_distance(pace, octaves(state[_INTERVAL_2])))
    out[_HEIGHT] = height
    out[_HEIGHT_CHANGE] = height - state[_HEIGHT_1]
    out[_STRIDE_HEIGHT_CHANGE] = int(_distance(height, state[_HEIGHT_2]))
    out[_VIBRATION] = int(octaves(int(frames_rattle(frames)) + _NOISE_SQUARE)) >> 1

    count = (interval + 2) >> 2
    if count > _MOST_FRAMES:
        count = _MOST_FRAMES
    whole = int(_measure_step(state, frames, count, out))
    _compare(frames, count, interval, whole, out, _STEP_MISMATCH)
    _compare(frames, count, interval + state[_INTERVAL_1], whole, out, _STRIDE_MISMATCH)
    _compare(frames, count, 4, whole, out, _JERK)
    _measure_posture(state, first, out)

    state[_INTERVAL_2] = state[_INTERVAL_1]
    state[_INTERVAL_1] = interval
    state[_HEIGHT_2] = state[_HEIGHT_1]
    state[_HEIGHT_1] = height
    return 0


def _measure_step(state: ptr32, frames: ptr32, count: int, out: ptr32) -> int:
    """Measure the newest frames by themselves; return the size of their deviation on all axes."""
    variance = 0
    for axis in range(3):
        state[_MEAN + axis] = int(frames_summary(frames, axis, count, state))
        variance += state[_VARIANCE]
    mean = int(frames_summary(frames, _MAGNITUDE, count, state))
    bounce = int(octaves(state[_VARIANCE] + _NOISE_SQUARE)) >> 1
    out[_BOUNCE] = bounce
    whole = int(octaves(variance + _NOISE_SQUARE)) >> 1
    variance -= state[_VARIANCE]
    if variance < 0:
        variance = 0
    out[_SWAY] = (int(octaves(variance + _NOISE_SQUARE)) >> 1) - bounce
    out[_DIP] = int(octaves(mean - state[_LOWEST] + 4)) - bounce
    out[_HARDEST] = int(octaves(state[_HIGHEST] - mean + 4)) - bounce
    out[_AIRBORNE] = (state[_FREE_FALL_FRAMES] << 8) // count
    out[_MEAN_MAGNITUDE] = int(octaves(mean + 1))
    return whole


def _compare(frames: ptr32, count: int, lag: int, whole: int, out: ptr32, slot: int) -> int:
    """Measure how this step differs from the motion `lag` samples earlier, for its size."""
    squares = 0
    for axis in range(3):
        squares += int(frames_mismatch(frames, axis, count, lag))
    out[slot] = (int(octaves(squares + _NOISE_SQUARE)) >> 1) - whole
    squares = int(frames_mismatch(frames, _MAGNITUDE, count, lag))
    out[slot + 1] = (int(octaves(squares + _NOISE_SQUARE)) >> 1) - out[_BOUNCE]
    return 0


def _measure_posture(state: ptr32, first: int, out: ptr32) -> int:
    """Compare this step's mean direction with earlier ones."""
    if first == 1:
        for slot in range(_MEAN_1, _SIZE):
            state[slot] = state[slot - 3]
    for earlier in range(3):
        squares = 0
        for axis in range(3):
            change = state[_MEAN + axis] - state[_MEAN_1 + 3 * earlier + axis]
            squares += change * change
        out[_THIGH_SWING + earlier] = int(octaves(squares + _NOISE_SQUARE)) >> 1
    for axis in range(3):
        mean = state[_MEAN + axis]
        state[_MEAN_2 + axis] = state[_MEAN_1 + axis]
        state[_MEAN_1 + axis] = mean
        state[_POSTURE + axis] += (mean - state[_POSTURE + axis] + 2) >> 2
    return 0


def _distance(one: int, other: int) -> int:
    if one < other:
        return other - one
    return one - other
