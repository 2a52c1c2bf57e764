"""Replay speed of the compiled core against the interpreted one, on the synthetic demo walk."""

import time

import numpy as np

from pocketstep import native
from pocketstep.core.replay import Block, Replay
from pocketstep.recording import Recording, synthetic

_REPEATS = 5


def nanoseconds_per_sample(engine: native.Engine, block: Block) -> float:
    """Return the least CPU time of a few runs."""
    times = []
    for _ in range(_REPEATS):
        run = Replay(engine=engine)
        start = time.process_time_ns()
        run.feed(block)
        run.result()
        times.append(time.process_time_ns() - start)
    return min(times) / len(block.samples)


def main() -> None:
    """Print both speeds."""
    samples = np.concatenate([block.samples for block in Recording(*synthetic.demo()).blocks()])
    block = Block(0, np.tile(samples, (20, 1)))
    slow = nanoseconds_per_sample(native.INTERPRETED, block)
    print(f"replay, interpreted: {slow:.0f} ns a sample")
    engine = native.fastest()
    if not engine.compiled:
        print(f"replay, compiled: skipped, as {engine.why_interpreted}")
        return
    fast = nanoseconds_per_sample(engine, block)
    print(f"replay, compiled: {fast:.0f} ns a sample, {slow / fast:.0f} times faster (target: 30)")


if __name__ == "__main__":
    main()
