"""The flashed core on an emulated board: its time per sample, and its parity with the host."""

from array import array
from binascii import a2b_base64

import numpy as np
from numpy.typing import NDArray

from pocketstep.sim.emulator.repl import RawRepl
from stepcore import resample
from stepcore.pedometer import Pedometer
from stepcore.units import LIMIT, ONE_G

Samples = NDArray[np.int32]

_BLOCK = 10  # samples a call, as in the firmware's loop

_LOAD = """
from array import array
import pocketstep_start
pocketstep_start.load()
import pocketstep
globals().update(pocketstep.__dict__)
"""
# Both sides run these two, the board with the linked names and the host with stepcore's.
_TRACE = """
def trace(samples, out):
    core, one = Pedometer(), array("i", [0, 0, 0])
    for at in range(len(samples) // 3):
        one[0], one[1], one[2] = samples[3 * at], samples[3 * at + 1], samples[3 * at + 2]
        times = 0
        for index in range(core.feed(one, 1)):
            times = (times * 31 + core.step_offset(index)) % 1000003
        at *= 6
        out[at], out[at + 1], out[at + 2] = core.state(), core.steps, core.energy_stddev()
        out[at + 3], out[at + 4], out[at + 5] = core.signal(), core.cadence(), times
"""
_RESAMPLE = """
def trace(samples, out):
    state = array("i", [0] * resample_size())
    resample_calibrate(state, array("i", [-4096, 370, 4096, 2048, 4219, 8192]))
    resample_rate(state, 113317)
    resample(state, samples, len(samples) // 3, out)
"""
_TIME = f"""
import machine, time
core = Pedometer()
blocks = [samples[at : at + {3 * _BLOCK}] for at in range(0, len(samples), {3 * _BLOCK})]
def measure(blocks):
    total = longest = 0
    for block in blocks:
        irq = machine.disable_irq()
        start = time.ticks_us()
        core.feed(block, {_BLOCK})
        took = time.ticks_diff(time.ticks_us(), start)
        machine.enable_irq(irq)
        total += took
        longest = max(longest, took)
    return total / len(blocks) / {_BLOCK}, longest
"""
# The walk detector as one would first write it: floats, and the whole window at every sample.
_BASELINE = f"""
import gc, machine, math, time
window = [1.0] * 80
def detect(slot, x, y, z):
    window[slot] = x * x + y * y + z * z
    mean = sum(window) / 80
    squares = 0.0
    for energy in window:
        squares += (energy - mean) * (energy - mean)
    return math.sqrt(squares / 80) > 0.6
def measure():
    total = 0
    gc.collect()  # so few samples then need no collection, which flatters the baseline
    for at in range(16):
        x, y, z = (value / {ONE_G} for value in samples[3 * at : 3 * at + 3])
        irq = machine.disable_irq()
        start = time.ticks_us()
        detect(at, x, y, z)
        total += time.ticks_diff(time.ticks_us(), start)
        machine.enable_irq(irq)
    return total / 16
print(measure())
"""


def load_core(repl: RawRepl) -> None:
    """Import the flashed files, so that their names can be used in the REPL."""
    repl.soft_reset()
    repl.execute(_LOAD)


def core_us(repl: RawRepl, samples: Samples, settle: int) -> tuple[float, int, int]:
    """Return the mean µs a sample after the first `settle`, the slowest call's µs and the steps."""
    _send(repl, samples[: len(samples) // _BLOCK * _BLOCK])
    first = settle // _BLOCK
    code = f"measure(blocks[:{first}])\nprint(*measure(blocks[{first}:]), core.steps)\ndel blocks"
    mean_us, longest_us, steps = repl.execute(_TIME + code).split()
    return float(mean_us), int(longest_us), int(steps)


def baseline_us(repl: RawRepl, samples: Samples) -> float:
    """Return the µs a sample of the floating-point walk detector alone."""
    _send(repl, samples[:80])
    return float(repl.execute(_BASELINE))


def differences(repl: RawRepl, walk: Samples) -> tuple[int, int]:
    """Return on how many samples board and host differ, and how many were compared.

    The core gets the walk, then full-scale square waves and noise; the resampler, 16-bit noise.
    """
    random = np.random.default_rng(0)
    square = np.repeat(np.tile([[LIMIT] * 3, [0] * 3, [-LIMIT] * 3], (6, 1)), 17, axis=0)
    samples = np.concatenate([walk, square, random.integers(-LIMIT, LIMIT + 1, (300, 3))])
    raw = random.integers(-32768, 32768, (200, 3), np.int32)
    wrong = _compare(repl, _TRACE, samples, 6) + _compare(repl, _RESAMPLE, raw, 3)
    return wrong, len(samples) + len(raw)


def _compare(repl: RawRepl, code: str, samples: Samples, columns: int) -> int:
    size = columns * len(samples)
    names = {**vars(resample), "array": array, "Pedometer": Pedometer}
    exec(code, names)
    expected = array("i", range(size))
    names["trace"](array("i", samples.ravel().tolist()), expected)

    _send(repl, samples)
    repl.execute(f"{code}\nout = array('i', range({size}))\ntrace(samples, out)")
    text = repl.execute(
        "from binascii import b2a_base64\n"
        f"for at in range(0, {size}, 768): print(b2a_base64(out[at : at + 768]).decode())\n"
        "del out"
    )
    found = np.frombuffer(b"".join(map(a2b_base64, text.split())), "<i4")
    return int((found != np.array(expected)).reshape(-1, columns).any(axis=1).sum())


def _send(repl: RawRepl, samples: Samples) -> None:
    repl.write_file("samples.bin", samples.astype("<i2").tobytes())
    repl.execute(
        "samples = None\n"
        "with open('samples.bin', 'rb') as file:\n"
        "    samples = array('i', iter(array('h', file.read())))"
    )
