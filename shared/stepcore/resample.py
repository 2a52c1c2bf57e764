"""Turns raw counts at the sensor's own rate into calibrated samples at 100 Hz.

A kernel (see pipeline.py). It interpolates linearly: the sensors filter their signal to well
under half their rate, and that rate is within a fifth of ours.
"""

from .portable import const, ptr32

_PERIOD = const(100_000)  # of the input. A period of the output is then rate_mhz of these units
_LIMIT = const(8192)  # units.LIMIT; a kernel keeps its constants private

# Slots of the state array.
_OFFSET = const(0)  # x, y, z
_SCALE = const(3)  # x, y, z: 2**25 / gain, so at most 2**14
_LAST = const(6)  # x, y, z: the previous input, calibrated
_STEP = const(9)
_PHASE = const(10)  # how far the next output lies after the previous input; 0 before the first
_SIZE = const(11)


def resample_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def resample_calibrate(state: ptr32, calibration: ptr32) -> None:
    """Use another calibration: three offsets, then three gains (see calibration.py)."""
    for axis in range(3):
        gain = calibration[3 + axis]
        state[_OFFSET + axis] = calibration[axis]
        state[_SCALE + axis] = ((1 << 25) + (gain >> 1)) // gain


def resample_rate(state: ptr32, rate_mhz: int) -> None:
    """Set the input's rate, in thousandths of a hertz."""
    state[_STEP] = rate_mhz


def resample_restart(state: ptr32) -> None:
    """Forget the previous input, as after a gap."""
    state[_PHASE] = 0


def resample(state: ptr32, raw: ptr32, count: int, out: ptr32) -> int:
    """Take `count` raw samples (x, y, z in turn); return how many it wrote to `out`.

    That is at most count * 100 Hz / rate + 1, however the input is cut into blocks.
    """
    step = state[_STEP]
    first = state[_PHASE]
    if first == 0:
        first = _PERIOD  # the first output is the first input
    phase = first
    made = 0
    for axis in range(3):
        offset = state[_OFFSET + axis]
        scale = state[_SCALE + axis]
        last = state[_LAST + axis]
        phase = first
        made = 0
        at = axis
        while at < 3 * count:
            # |raw - offset| <= 2**15 + 2**12, so the product is below 2**30.
            new = ((raw[at] - offset) * scale + (1 << 14)) >> 15
            if new > _LIMIT:
                new = _LIMIT
            elif new < -_LIMIT:
                new = -_LIMIT
            while phase <= _PERIOD:
                # phase / _PERIOD without dividing: 0 to 2**14. The difference is within 2**14 too.
                weight = (phase * 5369) >> 15
                out[3 * made + axis] = last + (((new - last) * weight + (1 << 13)) >> 14)
                made += 1
                phase += step
            phase -= _PERIOD
            last = new
            at += 3
        state[_LAST + axis] = last
    if count > 0:
        state[_PHASE] = phase
    return made
