"""One layer of a neural network in integers, for finder.py and gate.py.

A kernel (see pipeline.py), and where a walking board spends most of its time. Weights are one byte,
64 to 1. Inputs must add up to less than 2**21 in absolute value, which keeps sums below 2**30.
"""

from .portable import const, ptr8, ptr32

_BIAS_EXCESS = const((0x8000 << 6) - 32)  # less a half, so that dividing a sum by 64 rounds it


def layer(at: int, weights: ptr8, state: ptr32, start: int, middle: int, stop: int) -> int:
    """Fill state[middle:stop] with weighted sums of state[start:middle], times 64.

    Returns where the next layer's weights start. From `at` come a two-byte bias for each unit, high
    byte first, and then for each eight inputs the eight weights of each unit. All are stored plus
    half their range.
    """
    unit = middle
    while unit < stop:
        state[unit] = (weights[at] << 14) + (weights[at + 1] << 6) - _BIAS_EXCESS
        at += 2
        unit += 1

    # Written for viper, which keeps only the first two arguments in registers and is slow to index:
    # on a Cortex-M0+ a weight takes 27 cycles this way, and 69 in two plain loops.
    while start < middle:
        a = state[start]
        b = state[start + 1]
        c = state[start + 2]
        d = state[start + 3]
        e = state[start + 4]
        f = state[start + 5]
        g = state[start + 6]
        h = state[start + 7]
        start += 8
        excess = (a + b + c + d + e + f + g + h) * 128
        unit = middle
        while unit < stop:
            total = weights[at] * a - excess
            total = weights[at + 1] * b + total
            total = weights[at + 2] * c + total
            total = weights[at + 3] * d + total
            total = weights[at + 4] * e + total
            total = weights[at + 5] * f + total
            total = weights[at + 6] * g + total
            total = weights[at + 7] * h + total
            state[unit] = state[unit] + total
            at += 8
            unit += 1
    return at
