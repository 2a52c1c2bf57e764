"""The walk detector: how much the energy x² + y² + z² varied over the last 0.8 s.

A kernel (see pipeline.py). It keeps spread = N * sum(e²) - sum(e)², which is N² times the
population variance, as an exact integer in two limbs, so it cannot drift.
"""

from .intmath import root
from .portable import const, ptr32

_WINDOW = const(80)  # samples: 0.8 s, longer than one step

# Slots of the state array.
_NEXT = const(0)  # slot of the oldest energy; 0 until the first sample
_SUM = const(1)
_SPREAD_HIGH = const(2)  # spread >> 16: at most 80² * (96 * 1024)² >> 16 < 2**30 - 2**27
_SPREAD_LOW = const(3)  # spread & 0xFFFF
_RING = const(4)  # energies, 1024 per g²
_GIVEN = const(_RING + _WINDOW)  # the argument of energy_update
_SIZE = const(_GIVEN + 1)


def energy_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def energy_update(state: ptr32, new: int) -> int:
    """Take one energy (1024 per g², at most 192 g²); return the variance, 102400 per g⁴."""
    state[_GIVEN] = new
    return int(energy_take(state, state, _GIVEN, _GIVEN + 1))


def energy_take(state: ptr32, energies: ptr32, start: int, stop: int) -> int:
    """As energy_update, for energies[start:stop]. Under viper a call costs more than an energy."""
    slot = state[_NEXT]
    if slot == 0:
        # Start as if the first sample had always been there, not with a jump from zero.
        slot = _RING
        for fill in range(_RING, _GIVEN):
            state[fill] = energies[start]
        state[_SUM] = energies[start] * _WINDOW
    total = state[_SUM]
    low = state[_SPREAD_LOW]
    high = state[_SPREAD_HIGH]
    while start < stop:
        new = energies[start]
        start += 1
        old = state[slot]
        state[slot] = new
        slot += 1
        if slot == _GIVEN:
            slot = _RING

        # Swapping old for new adds change * weight to the spread. |change| < 2**18 and
        # |weight| < 2**25, so multiply by parts: none exceeds 2**27.
        change = new - old
        weight = (_WINDOW - 1) * new + (_WINDOW + 1) * old - 2 * total
        total += change
        weight_low = weight & 0xFFFF
        middle = (change >> 8) * weight_low
        low += (change & 0xFF) * weight_low + ((middle & 0xFF) << 8)
        high = high + change * (weight >> 16) + (middle >> 8) + (low >> 16)
        low &= 0xFFFF
    state[_NEXT] = slot
    state[_SUM] = total
    state[_SPREAD_LOW] = low
    state[_SPREAD_HIGH] = high
    return high


def energy_stddev(state: ptr32) -> int:
    """Return the standard deviation in thousandths of a g²."""
    # The root of the high limb is 320 per g². While there is room, take six more bits.
    square = state[_SPREAD_HIGH]
    shift = 3
    if square < 1 << 17:
        square = (square << 12) + (state[_SPREAD_LOW] >> 4)
        shift = 9
    return (int(root(square)) * 25 + (1 << shift - 1)) >> shift
