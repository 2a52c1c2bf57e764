"""The heap and the time that `StepCounter` takes in a user's program, on an emulated Nano 33 BLE.

python -m tools.bench.library IMAGE.bin
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pocketstep.bundle.library import build_library
from pocketstep.recording import synthetic
from pocketstep.sim import Setup
from pocketstep.sim.emulator import EmulatedBoard
from stepcore import StepCounter

_RATE_HZ, _ONE_G = 50, 4096
_BLOCK = 10  # samples from a FIFO at a time

_PROGRAM = f"""
import gc, micropython, time
from array import array
samples = array("h", open("walk", "rb").read())
blocks = [samples[at : at + {3 * _BLOCK}] for at in range(0, len(samples), {3 * _BLOCK})]

def one_by_one(counter):
    for at in range(0, len(samples), 3):
        counter.update(samples[at], samples[at + 1], samples[at + 2])

def in_blocks(counter):
    for block in blocks:
        counter.update_block(block)

def timed(feed, counter):
    micropython.heap_lock()
    began = time.ticks_us()
    feed(counter)
    took = time.ticks_diff(time.ticks_us(), began)
    micropython.heap_unlock()
    print(counter.steps, 3 * took // len(samples))

gc.collect()
before = gc.mem_alloc()
from stepcore import StepCounter
counter = StepCounter({_RATE_HZ}, {_ONE_G})
gc.collect()
print(gc.mem_alloc() - before)
timed(one_by_one, counter)
timed(in_blocks, StepCounter({_RATE_HZ}, {_ONE_G}))
"""


class Figures(NamedTuple):
    """What one form of the library took, and whether it counted as the host does."""

    file_bytes: int
    heap_bytes: int  # code included
    update_us: int  # a sample, while walking
    block_us: int
    as_on_the_host: bool


def measure(image: Path, architecture: str | None) -> Figures:
    """Run a short synthetic walk through the library, with the heap locked."""
    accel_g = synthetic.walk(steps=14, rest_s=0.5)[1]
    samples = np.rint(accel_g[:: 100 // _RATE_HZ] * _ONE_G).astype("<i2").ravel()
    expected = StepCounter(_RATE_HZ, _ONE_G).update_block(samples.tolist())
    library = build_library(architecture)
    with EmulatedBoard(Setup(board="nano33", blank=True), image) as board:
        repl = board.repl()
        repl.write_file("stepcore.mpy", library)
        repl.write_file("walk", samples.tobytes())
        heap, steps, update_us, block_steps, block_us = map(int, repl.execute(_PROGRAM).split())
    return Figures(len(library), heap, update_us, block_us, 0 < expected == steps == block_steps)


def main() -> None:
    """Print the figures of both forms; exit with 1 if one counts unlike the host."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path)
    image = parser.parse_args().image
    results = {name: measure(image, name) for name in (None, "armv7emsp")}
    for name, figures in results.items():
        print(f"StepCounter at {_RATE_HZ} Hz, {name or 'bytecode'}, emulated: {figures}")
    sys.exit(not all(figures.as_on_the_host for figures in results.values()))


if __name__ == "__main__":
    main()
