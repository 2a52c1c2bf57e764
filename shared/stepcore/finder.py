"""Finds what may be steps: a small recurrent network that follows the phase of the gait.

A kernel (see pipeline.py). Each tick, which is two frames, the network reads the inputs of axes.py
and gives a point that goes round the origin once a step, and lies near it when there is no gait.
Each turn is a candidate, even for a foot that lands too softly to leave a peak of its own.

Values are 256 to 1. An input is below 2**14 and a cell at most 2**8, well within the layer's bound.
"""

from .intmath import octaves
from .layer import layer
from .portable import const, ptr8, ptr32

_FRAME = const(4)  # samples
_TICK_SAMPLES = const(2 * _FRAME)
_FINDER_DELAY = const(22)  # samples by which the phase trails the motion
_LONG_AGO = const(400)  # samples: longer than any pause that still matters
_FAINTEST = const(40)  # a turn at a smaller radius is no candidate
_LARGEST_RADIUS = const(512)  # squared; keeps the gate's inputs within their bound

_FINDER_INPUTS = const(16)
_FINDER_CELLS = const(24)
_FINDER_WEIGHTS = const(1294)  # where they start: after the gate's

# Slots of the state array. Those from _CELLS on are this kernel's own.
_SIGNAL = const(5)  # of peaks.py: the band-passed magnitude, 16384 per g
_PEAK_HEIGHT = const(12)
_PEAK_INTERVAL = const(14)
_INPUTS = const(50)
_LOG_CLIMB_RATE = const(_INPUTS + 11)  # the first of three inputs on the size of the motion
_CELLS = const(_INPUTS + _FINDER_INPUTS)
_OUT = const(_CELLS + _FINDER_CELLS)  # a rate and a goal for each cell; then the three outputs
_COSINE = const(_OUT + 2 * _FINDER_CELLS)  # the point at the last tick
_SINE = const(_COSINE + 1)
_RADIUS = const(_COSINE + 2)  # squared, here and below
_FIRED = const(_COSINE + 3)  # this turn has had its candidate
_ELAPSED = const(_COSINE + 4)  # samples since the last candidate, and over that time:
_COUNTED_TICKS = const(_COSINE + 5)
_TOP_LEVEL = const(_COSINE + 6)  # the highest band-passed magnitude,
_LEAST_RADIUS = const(_COSINE + 7)
_SUM_RADIUS = const(_COSINE + 8)
_SUM_ODDS = const(_COSINE + 9)  # of the third output, the log-odds of gait
_LAST_TOP = const(_COSINE + 10)  # _TOP_LEVEL of the step before
_SIZE = const(_COSINE + 11)

# The finder's evidence among the gate's inputs, after the measures of stride.py.
_EVIDENCE = const(22)
_EVIDENCE_END = const(_EVIDENCE + 10)


def finder_size() -> int:
    """Return the length of the state array that peaks.py and axes.py share with this kernel."""
    return _SIZE


def finder_update(state: ptr32, weights: ptr8, woke: int) -> int:
    """Take the inputs that axes_update wrote; return the age of a new candidate in samples, or 0.

    `woke` is 1 for the first call after a rest.
    """
    if woke == 1:
        for slot in range(_CELLS, _SIZE):
            state[slot] = 0
        state[_ELAPSED] = _LONG_AGO
    _run_network(state, weights)
    cosine = state[_OUT]
    sine = state[_OUT + 1]
    radius = (cosine * cosine + sine * sine) >> 8
    if radius > _LARGEST_RADIUS:
        radius = _LARGEST_RADIUS

    if state[_ELAPSED] < _LONG_AGO:
        state[_ELAPSED] += _TICK_SAMPLES
    if state[_COUNTED_TICKS] * _TICK_SAMPLES < _LONG_AGO:
        state[_COUNTED_TICKS] += 1
        state[_SUM_RADIUS] += radius
        state[_SUM_ODDS] += state[_OUT + 2]
    if radius < state[_LEAST_RADIUS]:
        state[_LEAST_RADIUS] = radius
    signal = state[_SIGNAL] >> 4
    if signal > state[_TOP_LEVEL]:
        state[_TOP_LEVEL] = signal

    # A step is where the point crosses the positive cosine axis. A jog turns it by a quarter a
    # tick, so the crossing is timed between the two.
    age = _FINDER_DELAY
    reach = cosine
    if state[_SINE] < 0 and sine >= 0:
        age += _TICK_SAMPLES * sine // (sine - state[_SINE])
        if state[_COSINE] > reach:
            reach = state[_COSINE]
    state[_COSINE] = cosine
    state[_SINE] = sine
    state[_RADIUS] = radius
    if state[_FIRED] == 0 and sine >= 0 and reach > _FAINTEST:
        state[_FIRED] = 1
        return age
    if cosine < _FAINTEST >> 2:
        state[_FIRED] = 0
    return 0


def _run_network(state: ptr32, weights: ptr8) -> int:
    """Move the memory cells on by one tick, and leave the three outputs at _OUT."""
    at = int(layer(_FINDER_WEIGHTS, weights, state, _INPUTS, _OUT, _COSINE))
    cell = _CELLS
    while cell < _OUT:
        # Both sums are squashed into -1 to 1, along two parabolas. A call would cost more.
        rate = state[cell + _FINDER_CELLS] >> 6
        if rate > 0:
            rate = rate - (rate * rate >> 10) if rate < 512 else 256
        else:
            rate = rate + (rate * rate >> 10) if rate > -512 else -256
        goal = state[cell + 2 * _FINDER_CELLS] >> 6
        if goal > 0:
            goal = goal - (goal * goal >> 10) if goal < 512 else 256
        else:
            goal = goal + (goal * goal >> 10) if goal > -512 else -256
        value = state[cell]
        state[cell] = value + (((goal - value) * (rate + 256) + 256) >> 9)
        cell += 1

    layer(at, weights, state, _CELLS, _OUT, _OUT + 3)
    for slot in range(_OUT, _OUT + 3):
        state[slot] >>= 6
    return 0


def finder_accept(state: ptr32, age: int, floor: int, shortest: int, out: ptr32) -> int:
    """Close the step that ends with the new candidate, and write the evidence for it to `out`.

    Returns the samples since the last candidate, or 0 if those are fewer than `shortest`, or -1 if
    no peak of this step or the one before reached `floor` (1024 per g).
    """
    interval = state[_ELAPSED] + _FINDER_DELAY - age
    if interval < shortest:
        return 0
    ticks = state[_COUNTED_TICKS]
    out[_EVIDENCE] = state[_RADIUS] >> 1
    out[_EVIDENCE + 1] = state[_LEAST_RADIUS] >> 1
    out[_EVIDENCE + 2] = state[_SUM_RADIUS] // ticks >> 1
    out[_EVIDENCE + 3] = state[_OUT + 2] >> 3
    out[_EVIDENCE + 4] = state[_SUM_ODDS] // ticks >> 3
    for index in range(3):
        out[_EVIDENCE + 5 + index] = state[_LOG_CLIMB_RATE + index] >> 2
    # The magnitude's own peaks show where the finder has put two steps into one beat.
    out[_EVIDENCE + 8] = int(octaves(state[_PEAK_INTERVAL] + 1))
    out[_EVIDENCE + 9] = int(octaves((state[_PEAK_HEIGHT] >> 4) + 1))

    height = state[_TOP_LEVEL]
    if height < floor and state[_LAST_TOP] < floor:
        interval = -1
    state[_LAST_TOP] = height
    state[_ELAPSED] = age - _FINDER_DELAY
    state[_COUNTED_TICKS] = 0
    state[_TOP_LEVEL] = 0
    state[_LEAST_RADIUS] = state[_RADIUS]
    state[_SUM_RADIUS] = 0
    state[_SUM_ODDS] = 0
    return interval


def finder_height(state: ptr32) -> int:
    """Return the highest band-passed magnitude of the last candidate's step, 1024 per g."""
    return state[_LAST_TOP]


def finder_following(state: ptr32) -> int:
    """Return 1 if the point is far enough from the origin for its turns to be candidates."""
    if state[_RADIUS] << 8 > _FAINTEST * _FAINTEST:
        return 1
    return 0
