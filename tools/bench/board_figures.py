"""What the benchmarks of both boards share: the walk, the real host's stream, and the table."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol
from unittest.mock import patch

import numpy as np

from pocketstep.core.replay import replay
from pocketstep.errors import PocketstepError
from pocketstep.live.stream import BoardStream
from pocketstep.readers import read
from pocketstep.recording import synthetic
from pocketstep.sim.emulator.repl import RawRepl, Terminal
from pocketstep.sim.motion import Signal
from stepcore.units import RATE_HZ

WALK_S = 15

_DATA = Path(os.environ.get("POCKETSTEP_DATA", Path(__file__).resolve().parents[3] / "shared"))
_USUAL_WALK = _DATA / "recordings" / "oxford" / "o2-front-pocket-27.csv.gz"
_HEAP_KIB = 96
_ANSWER_S = 5
_READ_S = 0.05  # as long as a serial port's read waits
_MONOTONIC = time.monotonic

# Runs main.py with a `time` module whose ticks_ms notes the heap after 4 s, and ends it after 10.
_WATCH_HEAP = """
import gc, sys, time
class Time:
    pass
for name in dir(time):
    if not name.startswith("_"):
        setattr(Time, name, getattr(time, name))
start, stop, before, after = time.ticks_ms(), KeyboardInterrupt(), 0, 0
def ticks_ms():
    global before, after
    elapsed = time.ticks_diff(time.ticks_ms(), start)
    if elapsed > 4000 and not before:
        gc.collect()
        before = gc.mem_alloc()
    if elapsed > 10000 and not after:
        after = gc.mem_alloc()
        raise stop
    return time.ticks_ms()
Time.ticks_ms = ticks_ms
sys.modules["time"] = Time
import main
print(after - before)
"""


class Emulated(Terminal, Protocol):
    """An emulated board of either kind."""

    @property
    def time_s(self) -> float: ...

    @property
    def busy_s(self) -> float: ...


class Line:
    """A transport for the host's code. The board's time passes only while the host reads."""

    name = "an emulated board"

    def __init__(self, board: Emulated, receive: Callable[[], bytes]) -> None:
        self._board, self._receive = board, receive

    def read(self) -> bytes:
        with patch("time.monotonic", _MONOTONIC):
            self._board.run(_READ_S)
        return self._receive()

    def write(self, data: bytes) -> None:
        self._board.send(data)

    def close(self) -> None:
        """Nothing: the port stays open."""


class Streamed(NamedTuple):
    """A walk as `record` receives it."""

    load: float  # the share of the time that the processor ran
    lost: int  # samples, on the board or on the way
    steps: int
    replayed: bool  # whether the host finds the very same steps in the samples

    @property
    def sound(self) -> bool:
        """Whether nothing was lost, and board and host agree."""
        return self.replayed and not self.lost


def load_during(board: Emulated, action: Callable[[], object]) -> float:
    """Return the share of an action's time, on the board's clock, that the processor ran."""
    start_s, busy_s = board.time_s, board.busy_s
    action()
    return (board.busy_s - busy_s) / (board.time_s - start_s)


def stream(board: Emulated, line: Line, start_walk: Callable[[], float]) -> Streamed:
    """Record a walk with the host's own code. `start_walk` returns how long it lasts."""
    with (
        patch("time.monotonic", lambda: board.time_s),  # The host's timers follow the board.
        BoardStream(lambda: line, lambda _: None, exact=True) as feed,
    ):
        start_s, busy_s = board.time_s, board.busy_s
        end_s = start_s + start_walk()
        updates = [each for batch in feed.batches(lambda: board.time_s >= end_s) for each in batch]
    load = (board.busy_s - busy_s) / (board.time_s - start_s)
    steps = [sample for update in updates for sample in update.step_samples]
    times_s = replay([update.block for update in updates]).step_times_s
    replayed = bool(steps) and steps == [round(time_s * RATE_HZ) for time_s in times_s]
    if not replayed:
        print("  The board's steps are NOT those of a replay.")
    return Streamed(load, feed.health.lost_samples, len(steps), replayed)


def show_allocation(repl: RawRepl) -> None:
    """Print how much the heap grows in 6 s of counting."""
    repl.soft_reset()
    show("allocated while counting", int(repl.execute(_WATCH_HEAP)), "bytes", 0)


def show_heap(what: str, board: Emulated) -> RawRepl:
    """Print how much of the heap the running program holds. That stops it."""
    board.send(b"\nstatus\n")
    board.read_until(b" free=", _ANSWER_S)
    free = int(board.read_until(b" ", _ANSWER_S))
    repl = RawRepl(board)
    size = int(repl.execute("import gc\nprint(gc.mem_alloc() + gc.mem_free())"))
    show(f"heap in use, {what}", (size - free) / 1024, "KiB", _HEAP_KIB)
    return repl


def choose_walk(path: Path | None, from_s: float) -> Signal:
    """Return some seconds of walking at 100 Hz, and say where they come from."""
    path = path or (_USUAL_WALK if _USUAL_WALK.exists() else None)
    if path:
        recording = read(path)
        time_s, accel_g = recording.time_s, recording.accel_g
    else:
        time_s, accel_g = synthetic.walk(steps=200)
    if not 0 <= from_s <= time_s[-1] - WALK_S:
        raise PocketstepError(f"the walk has no {WALK_S} s from {from_s:g} s.", "Change --from.")
    print(
        f"Walk: {WALK_S} s of {path.name if path else 'a synthetic one; --walk names a real one'}"
    )
    wanted_s = np.arange(WALK_S * RATE_HZ) / RATE_HZ
    axes = [np.interp(from_s + wanted_s, time_s, axis) for axis in accel_g.T]
    return wanted_s, np.stack(axes, axis=1)


def show(what: str, value: float, unit: str, most: float | None = None) -> None:
    """Print a figure, and how it stands to its target."""
    verdict = "" if most is None else f"{'within' if value <= most else 'MISSES'} {most:g}"
    digits = 1 if unit.startswith(("%", "KiB")) else 0
    print(f"  {what:<44}{value:>8.{digits}f} {unit:<12} {verdict}".rstrip(), flush=True)
