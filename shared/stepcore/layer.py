"""One layer of a neural network in integers, for finder.py and gate.py.

A kernel (see pipeline.py), and where a walking board spends most of its time. Weights are one byte,
64 to 1. Inputs must add up to less than 2**21 in absolute value, which keeps sums below 2**30.
"""

from .portable import ptr8, ptr32


def layer(at: int, weights: ptr8, state: ptr32, start: int, middle: int, stop: int) -> int:
    """Fill state[middle:stop] with weighted sums of state[start:middle], times 64.

    Returns where the next layer's weights start. From `at` come a two-byte bias for each unit, high
    byte first, and then for each eight inputs the eight weights of each unit. All are stored plus
    half their range.
    """
    unit = middle
    while unit < stop:
        state[unit] = ((weights[at] << 8) + weights[at + 1] - 0x8000) * 64 + 32
        at += 2
        unit += 1

    # Written for viper, which keeps only the first two arguments in registers and is slow to index:
    # on a Cortex-M0+ a weight takes 26 cycles this way, and 69 in two plain loops.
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
            at += 1
            total = weights[at] * b + total
            at += 1
            total = weights[at] * c + total
            at += 1
            total = weights[at] * d + total
            at += 1
            total = weights[at] * e + total
            at += 1
            total = weights[at] * f + total
            at += 1
            total = weights[at] * g + total
            at += 1
            total = weights[at] * h + total
            at += 1
            state[unit] = state[unit] + total
            unit += 1
    return at
