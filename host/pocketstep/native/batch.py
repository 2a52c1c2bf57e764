"""The functions by which the host runs the pipeline: a kernel, compiled with stepcore's."""

from stepcore.axes import axes_update
from stepcore.energy import energy_stddev
from stepcore.peaks import peaks_signal
from stepcore.pipeline import candidate, pipeline_cadence, pipeline_state, run
from stepcore.portable import const, ptr8, ptr32
from stepcore.scan import scan

_PAUSE = const(4)  # in the parameters
_TICK = const(2)  # in scan's state
_WOKE = const(1)  # a value of _TICK
_INPUTS = const(50)  # in the finder's state


def feed(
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
    count: int,
    trace: ptr32,
    tracing: int,
) -> int:
    """Run `count` samples; return the steps. If `tracing`, write five outputs after each."""
    steps = 0
    start = 0
    while start < count:
        stop = start + 1 if tracing else count
        steps += run(
            front, energy, peaks, frames, stride, gate, rhythm,
            params, weights, log, samples, start, stop,
        )  # fmt: skip
        if tracing:
            trace[5 * start] = pipeline_state(front, rhythm, params)
            trace[5 * start + 1] = steps
            trace[5 * start + 2] = energy_stddev(energy)
            trace[5 * start + 3] = peaks_signal(peaks)
            trace[5 * start + 4] = pipeline_cadence(front, rhythm)
        start = stop
    return steps


def measure(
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
    count: int,
    rows: ptr32,
    width: int,
) -> int:
    """Write a row for each candidate that reaches the gate, to train it on; return how many.

    A row is the sample at which the candidate was found, its age then, and the gate's measures.
    """
    found = 0
    start = 0
    last = 0 - params[_PAUSE]
    while start < count:
        start = scan(front, energy, peaks, frames, params, samples, start, count)
        if front[_TICK]:
            log[0] = 0
            now = start - 1
            first = int(now - last >= params[_PAUSE])
            age = candidate(front, peaks, frames, stride, gate, params, weights, log, now, first)
            if age:
                last = now
                rows[found * width] = now
                rows[found * width + 1] = age
                for slot in range(2, width):
                    rows[found * width + slot] = gate[slot - 2]
                found += 1
    return found


def describe(
    front: ptr32,
    energy: ptr32,
    peaks: ptr32,
    frames: ptr32,
    params: ptr32,
    samples: ptr32,
    count: int,
    rows: ptr32,
    width: int,
) -> int:
    """Write a row for each time that the finder is due, to train it on; return how many.

    A row is the newest sample, 1 if the finder has just woken, and its inputs.
    """
    found = 0
    start = 0
    while start < count:
        start = scan(front, energy, peaks, frames, params, samples, start, count)
        if front[_TICK]:
            woke = int(front[_TICK] == _WOKE)
            axes_update(peaks, frames, woke)
            rows[found * width] = start - 1
            rows[found * width + 1] = woke
            for slot in range(2, width):
                rows[found * width + slot] = peaks[_INPUTS + slot - 2]
            found += 1
    return found
