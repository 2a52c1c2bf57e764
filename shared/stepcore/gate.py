"""Judges each candidate from its measures: a small recurrent network in integers.

A kernel (see pipeline.py). One hidden layer reads the measures and a few memory cells, which
gather evidence from step to step. `python -m tools.train` makes the weights.

Values are 32 to 1. The inputs add up to less than 2**15 and a weight is at most 2, so a hidden
value is below 2**16 and the layers' bound holds.
"""

from .layer import layer
from .portable import const, ptr8, ptr32

_MEASURES = const(32)
_GATE_CELLS = const(8)
_GATE_HIDDEN = const(24)
_VERDICTS = const(3)
_CELL_LIMIT = const(128)

# Slots of the state array. The measures come first.
_MEMORY = const(_MEASURES)
_LAYER = const(_MEMORY + _GATE_CELLS)
_RESULTS = const(_LAYER + _GATE_HIDDEN)  # the verdicts, then a change for each cell
_SIZE = const(_RESULTS + _VERDICTS + _GATE_CELLS)


def gate_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def gate_judge(state: ptr32, weights: ptr8, first: int, threshold: int) -> int:
    """Judge the measures at the start of `state`; return three verdicts as bits.

    1: this candidate carries on from those before it. 2: it is a beat of its own, no stray bump.
    4: the log-odds that the run is gait exceed `threshold` (32 to 1).
    """
    if first == 1:
        for slot in range(_MEMORY, _LAYER):
            state[slot] = 0
    at = int(layer(0, weights, state, 0, _LAYER, _RESULTS))
    for slot in range(_LAYER, _RESULTS):
        value = state[slot] >> 6
        if value < 0:
            value = 0
        state[slot] = value
    layer(at, weights, state, _LAYER, _RESULTS, _SIZE)

    for cell in range(_GATE_CELLS):
        # A cell loses an eighth at each step, so that an old decision fades unless it is renewed.
        value = (7 * state[_MEMORY + cell] + 4) >> 3
        value += state[_RESULTS + _VERDICTS + cell] >> 6
        if value > _CELL_LIMIT:
            value = _CELL_LIMIT
        if value < 0 - _CELL_LIMIT:
            value = 0 - _CELL_LIMIT
        state[_MEMORY + cell] = value

    state[_RESULTS + 2] -= threshold << 6
    verdicts = 0
    for verdict in range(_VERDICTS):
        if state[_RESULTS + verdict] > 0:
            verdicts += 1 << verdict
    return verdicts
