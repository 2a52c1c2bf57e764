"""Takes samples through the stages: scan, axes, finder, stride, gate and rhythm.

The stages and this module are *kernels*: plain functions of integers, with their state in an
array("i") whose slots are named by constants, as in a C struct. They use no object, allocate
nothing and keep every value within MicroPython's 31-bit small integer. That lets the one source
run as bytecode, and compile to viper on a board and to C on the host.

Viper asks for more: constants are private, the result of a call goes through int(), no built-in but
range is used, and kernels call only each other. A constant that two kernels need is therefore
written in both under one name, and a test holds the two to one value.
"""

from .axes import axes_update
from .finder import finder_accept, finder_following, finder_height, finder_update
from .gate import gate_judge
from .portable import const, ptr8, ptr32
from .rhythm import log_peak, rhythm_cadence, rhythm_peak, rhythm_tick, rhythm_walking
from .scan import scan
from .stride import stride_measure

# What became of a peak; units.OUTCOMES has the words.
_ECHO = const(1)
_TOO_QUIET = const(2)
_UNCONFIRMED = const(5)

# Slots of the parameter array: the order of params.PARAMS.
_ENERGY_ONLY = const(1)
_PEAK_FLOOR = const(2)
_SHORTEST_STEP = const(3)
_PAUSE = const(4)
_CONFIRM_STEPS = const(5)
_GAIT_THRESHOLD = const(6)

# The results in scan's state.
_MOVING = const(0)
_PEAK_AGE = const(1)
_TICK = const(2)
_WOKE = const(1)  # a value of _TICK


def run(
    front: ptr32,
    energy: ptr32,
    peaks: ptr32,
    frames: ptr32,
    stride: ptr32,
    gate: ptr32,
    rhythm: ptr32,
    params: ptr32,
    weights: ptr8,
    log: ptr32,
    samples: ptr32,
    start: int,
    stop: int,
) -> int:
    """Take samples `start` to `stop` (below 2**26), and return how many steps they credit.

    `front` is the state of scan.py, and `peaks` that of peaks.py, axes.py and finder.py.
    What becomes of each candidate is appended to `log`; see rhythm.log_peak.
    """
    credited = 0
    while start < stop:
        end = int(scan(front, energy, peaks, frames, params, samples, start, stop))
        now = end - 1
        first = int(rhythm_tick(rhythm, end - start, now, log))
        start = end
        if front[_TICK] != 0:
            age = int(
                candidate(front, peaks, frames, stride, gate, params, weights, log, now, first)
            )
            if age > 0:
                verdicts = gate_judge(gate, weights, first, params[_GAIT_THRESHOLD] * 32 // 10)
                needed = params[_CONFIRM_STEPS]
                credited += int(
                    rhythm_peak(rhythm, age, verdicts, needed, params[_PAUSE], now, log)
                )

        # A peak where the finder sees no gait at all is logged too, to show what was passed over.
        age = front[_PEAK_AGE]
        if age != 0:
            if front[_MOVING] == 0 and age > 0:
                log_peak(log, now - age, _TOO_QUIET)
            elif int(finder_following(peaks)) == 0:
                if age < 0:
                    log_peak(log, now + age, _ECHO)
                else:
                    log_peak(log, now - age, _UNCONFIRMED)
    return credited


def candidate(
    front: ptr32,
    peaks: ptr32,
    frames: ptr32,
    stride: ptr32,
    gate: ptr32,
    params: ptr32,
    weights: ptr8,
    log: ptr32,
    now: int,
    first: int,
) -> int:
    """Run the finder for one tick. If the gate has a candidate to judge, return its age, else 0."""
    woke = 0
    if front[_TICK] == _WOKE:
        woke = 1
    axes_update(peaks, frames, woke)
    age = int(finder_update(peaks, weights, woke))
    if age == 0:
        return 0
    floor = params[_PEAK_FLOOR] * 1049 >> 10  # from thousandths of a g to 1024 per g
    interval = int(finder_accept(peaks, age, floor, params[_SHORTEST_STEP], gate))
    if interval == 0:
        log_peak(log, now - age, _ECHO)
        return 0
    if interval < 0 or front[_MOVING] == 0:
        log_peak(log, now - age, _TOO_QUIET)
        return 0
    stride_measure(stride, frames, interval, finder_height(peaks), first, gate)
    return age


def pipeline_state(front: ptr32, rhythm: ptr32, params: ptr32) -> int:
    """Return 0 for still, 1 for moving and 2 for walking."""
    if front[_MOVING] == 0:
        return 0
    return 1 + (params[_ENERGY_ONLY] | int(rhythm_walking(rhythm)))


def pipeline_cadence(front: ptr32, rhythm: ptr32) -> int:
    """Return steps per minute, or 0 when still or not walking."""
    if front[_MOVING] == 0:
        return 0
    return int(rhythm_cadence(rhythm))
