"""The finder's inputs: the newest two frames in the wearer's axes, scaled to the motion's size.

A kernel (see pipeline.py). "Up" is the mean acceleration, "forward" the horizontal direction with
the most motion, and "sideways" is square to both, so no turn of the sensor changes the result.
Frames are 256 per g and within 14 g. Running means have four more bits, and a direction is 256
long, so every product stays below 2**28.
"""

from .frames import frames_copy
from .intmath import octaves, root
from .portable import const, ptr32

_MEAN_TICKS = const(12)  # running means forget over about 1 s; a tick is two frames
_FORWARD_TICKS = const(32)
_CLIPPED = const(512)  # 2 g, where many sensors clip
_NOISE = const(64)  # 31 mg, added to the size so that sensor noise is not scaled up
_INPUT_LIMIT = const(1024)  # inputs are 256 to 1

# Taken off three inputs, so that a usual walk gives about 0.
_USUAL_LOG_CLIMB_RATE = const(272)
_USUAL_LOG_SIZE = const(304)
_USUAL_UPRIGHT = const(384)

# Slots of the state array. Those from _AXES on are this kernel's own.
_SIGNAL = const(5)  # of peaks.py: the band-passed magnitude, 16384 per g
_AXES = const(16)
_TICKS = const(_AXES)  # since waking, up to _FORWARD_TICKS
_FRAMES = const(_AXES + 1)  # x, y, z and magnitude of three frames, oldest first
_GRAVITY = const(_FRAMES + 12)  # running means of x, y, z and the magnitude
_SWING = const(_GRAVITY + 4)  # running mean of the horizontal motion, folded onto one side
_UP = const(_SWING + 3)
_FORWARD = const(_UP + 3)
_SIDEWAYS = const(_FORWARD + 3)
_MOTION = const(_SIDEWAYS + 3)  # running mean of the absolute values on all axes
_VERTICAL = const(_MOTION + 1)  # and on the vertical alone
_JOLT_SIDE = const(_VERTICAL + 1)  # running mean of forward times jolt
_CLIMB_RATE = const(_JOLT_SIDE + 1)  # vertical speed: a leaking sum of the vertical acceleration
_MEAN_CLIMB_RATE = const(
    _CLIMB_RATE + 1
)  # running mean of its absolute value. A jumper's is thrice a jogger's

# The inputs, in the order of the finder's weights.
_INPUTS = const(
    _MEAN_CLIMB_RATE + 1
)  # two frames of up, forward, sideways and magnitude, each less its mean
_BAND_PASSED = const(_INPUTS + 8)
_JOLT = const(_INPUTS + 9)  # change from frame to frame
_THIGH = const(_INPUTS + 10)  # forward, signed so that jolts come while it is positive
_LOG_CLIMB_RATE = const(_INPUTS + 11)  # logarithm of _MEAN_CLIMB_RATE
_SCALE = const(_INPUTS + 12)  # logarithm of the size that the above are divided by
_UPRIGHT = const(_INPUTS + 13)  # the vertical's share of that size
_LIGHTEST = const(_INPUTS + 14)  # the lower of the two magnitudes: 0 in free fall
_TURNING = const(_INPUTS + 15)  # mean magnitude less the mean's magnitude: the sensor turns


def axes_update(state: ptr32, frames: ptr32, woke: int) -> int:
    """Write the finder's inputs for the newest two frames.

    `woke` is 1 for the first call after a rest.
    """
    frames_copy(frames, 3, state, _FRAMES)
    if woke == 1:
        for slot in range(_GRAVITY, _INPUTS):
            state[slot] = 0
        for channel in range(4):
            state[_GRAVITY + channel] = state[_FRAMES + channel] << 4
        state[_TICKS] = 1
    if state[_TICKS] < _FORWARD_TICKS:
        state[_TICKS] += 1
    ticks = state[_TICKS]
    if ticks > _MEAN_TICKS:
        ticks = _MEAN_TICKS

    jolt = 0
    for channel in range(4):
        older = state[_FRAMES + 4 + channel]
        newer = state[_FRAMES + 8 + channel]
        before = older - state[_FRAMES + channel]
        if channel < 3:
            jolt += before * before + (newer - older) * (newer - older)
        mean = state[_GRAVITY + channel]
        mean += (((older + newer) << 3) - mean) // ticks
        state[_GRAVITY + channel] = mean
        state[_FRAMES + 4 + channel] = older - ((mean + 8) >> 4)
        state[_FRAMES + 8 + channel] = newer - ((mean + 8) >> 4)
    gravity = int(_direction(state, _GRAVITY, _UP))
    _find_forward(state)

    state[_BAND_PASSED] = state[_SIGNAL] >> 5
    state[_JOLT] = int(root(jolt)) >> 1
    state[_TURNING] = (state[_GRAVITY + 3] - gravity) >> 2
    _project(state, ticks)
    _scale(state)
    return 0


def _direction(state: ptr32, vector: int, out: int) -> int:
    """Write the direction of the running mean at slot `vector` to slot `out`; return its length."""
    x = state[vector]
    y = state[vector + 1]
    z = state[vector + 2]
    shift = 0
    while (x >> 4) * (x >> 4) + (y >> 4) * (y >> 4) + (z >> 4) * (z >> 4) > 1 << 20:
        x >>= 1
        y >>= 1
        z >>= 1
        shift += 1
    length = int(root(x * x + y * y + z * z)) + 1
    state[out] = ((x << 8) + (length >> 1)) // length
    state[out + 1] = ((y << 8) + (length >> 1)) // length
    state[out + 2] = ((z << 8) + (length >> 1)) // length
    return length << shift


def _find_forward(state: ptr32) -> int:
    """Follow the horizontal direction with the most motion. Its sign is that of the first move."""
    along = 0
    rise = 0
    for axis in range(3):
        move = state[_FRAMES + 4 + axis] + state[_FRAMES + 8 + axis]
        along += move * state[_FORWARD + axis]
    for axis in range(3):
        move = (state[_FRAMES + 4 + axis] + state[_FRAMES + 8 + axis]) << 3
        if along < 0:
            move = 0 - move
        swing = state[_SWING + axis]
        swing += (move - swing + (state[_TICKS] >> 1)) // state[_TICKS]
        state[_SWING + axis] = swing
        rise += swing * state[_UP + axis]
    for axis in range(3):
        state[_SWING + axis] -= (((rise + 128) >> 8) * state[_UP + axis] + 128) >> 8
    _direction(state, _SWING, _FORWARD)

    second = 1
    third = 2
    for axis in range(3):
        cross = state[_UP + second] * state[_FORWARD + third]
        state[_SIDEWAYS + axis] = (cross - state[_UP + third] * state[_FORWARD + second]) >> 8
        second = third
        third = axis
    return 0


def _project(state: ptr32, ticks: int) -> int:
    """Write both frames in the wearer's axes, and follow the size of the motion."""
    level = 0
    bounce = 0
    for frame in range(2):
        at = _FRAMES + 4 + 4 * frame
        x = state[at]
        y = state[at + 1]
        z = state[at + 2]
        for axis in range(3):
            unit = _UP + 3 * axis
            value = (state[unit] * x + state[unit + 1] * y + state[unit + 2] * z + 128) >> 8
            state[_INPUTS + 4 * frame + axis] = value
            if value < 0:
                value = 0 - value
            if axis == 0:
                bounce += value
            else:
                level += value
        state[_INPUTS + 4 * frame + 3] = state[at + 3]
    climb = (state[_CLIMB_RATE] * 7 >> 3) + state[_INPUTS] + state[_INPUTS + 4]
    state[_CLIMB_RATE] = climb
    if climb < 0:
        climb = 0 - climb
    state[_MEAN_CLIMB_RATE] += ((climb << 2) - state[_MEAN_CLIMB_RATE]) // ticks
    state[_MOTION] += (((level + bounce) << 2) - state[_MOTION]) // ticks
    state[_VERTICAL] += ((bounce << 2) - state[_VERTICAL]) // ticks
    return 0


def _scale(state: ptr32) -> int:
    """Divide the inputs by the size of the motion, and add those that describe that size."""
    size = state[_MOTION] + _NOISE
    gain = (1 << 20) // size
    for slot in range(_INPUTS, _THIGH):
        value = (state[slot] * gain + 128) >> 8
        if value > _INPUT_LIMIT:
            value = _INPUT_LIMIT
        if value < 0 - _INPUT_LIMIT:
            value = 0 - _INPUT_LIMIT
        state[slot] = value

    forward = (state[_INPUTS + 1] + state[_INPUTS + 5]) >> 1
    side = state[_JOLT_SIDE] + ((forward * state[_JOLT] >> 6) - state[_JOLT_SIDE]) // state[_TICKS]
    state[_JOLT_SIDE] = side
    if side > 128:
        side = 128
    if side < -128:
        side = -128
    state[_THIGH] = forward * side >> 7

    state[_LOG_CLIMB_RATE] = (
        int(octaves(state[_MEAN_CLIMB_RATE] + _NOISE)) - _USUAL_LOG_CLIMB_RATE
    ) * 5
    state[_SCALE] = (int(octaves(size)) - _USUAL_LOG_SIZE) * 5
    state[_UPRIGHT] = (state[_VERTICAL] * gain >> 10) - _USUAL_UPRIGHT
    lightest = state[_FRAMES + 7]
    if lightest > state[_FRAMES + 11]:
        lightest = state[_FRAMES + 11]
    lightest += state[_GRAVITY + 3] >> 4
    if lightest > _CLIPPED:
        lightest = _CLIPPED
    state[_LIGHTEST] = (lightest - 256) * 2
    return 0
