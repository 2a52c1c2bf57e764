"""The whole flashed program on the emulated RP2040, reading an LSM6DSOX model over I2C."""

from typing import NamedTuple

import numpy as np

from pocketstep.core.replay import Block, replay
from pocketstep.sim.clock import Clock
from pocketstep.sim.motion import Motion, Signal
from pocketstep.sim.sensors.lsm6dsox import Lsm6dsox
from pocketstep.sim.setup import Setup
from stepcore.wire import Message, decode, encode, integers
from tools.bench.board_emulator import Emulator

_LEVEL_REGISTER = b"\x3a"
_WATCHDOG_S = 8
_WARM_UP = 3  # passes that are not measured; the harness collects garbage after them

# Runs the firmware's own loop, with a stopwatch around its sleep and the heap locked.
_HARNESS = """
import micropython, time
slept = 0
def sleep_ms(ms):
    global slept
    start = time.ticks_us()
    time.sleep_ms(ms)
    slept += time.ticks_diff(time.ticks_us(), start)
def measure(warm_up, passes):
    global slept
    pocketstep.sleep_ms = sleep_ms
    for _ in range(warm_up):  # past the gap: an idle emulator skips days between two commands
        loop.turn()
    gc.collect()
    slept = 0
    counter = loop.device.counter
    first, gaps = counter.number, counter.gaps
    before = gc.mem_alloc()
    start = time.ticks_us()
    micropython.heap_lock()  # so that even an allocation that is freed at once shows
    for _ in range(passes):
        loop.turn()
    awake = time.ticks_diff(time.ticks_us(), start) - slept
    grown = gc.mem_alloc() - before
    micropython.heap_unlock()
    board.guard(False)
    assert counter.gaps == gaps, 'samples were lost'
    print(awake // (counter.number - first), grown, loop.device.ledger.total)
"""
_START = """
import gc, pocketstep
board = pocketstep.Pico('pico', 4, 5)
board.guard(True)
loop = pocketstep.Loop(board)
for _ in range(5): loop.turn()
gc.collect()
print(gc.mem_alloc())
"""


class Pocket(NamedTuple):
    """The loop while walking, with no host."""

    awake_us: int  # per sample
    pause_ms: float  # the longest between two looks at the FIFO
    allocated: int  # bytes
    heap: int  # bytes, with the interpreter's own
    steps: int


class Streamed(NamedTuple):
    """The program as main.py starts it, streaming to a host."""

    board_steps: list[int]  # sample numbers
    host_steps: list[int]
    samples: int
    status: dict[str, str]
    pause_ms: float
    resets: int  # by the watchdog, up to well after Ctrl-C


class Sensor:
    """The simulator's register model, on the emulator's clock and bus."""

    def __init__(self, emulator: Emulator) -> None:
        self._emulator = emulator
        self._clock, self._motion = Clock("rp2"), Motion()
        self._chip = Lsm6dsox(Setup(board="pico", sensor="lsm6dsox"), self._clock, self._motion)
        self._looks_s: list[float] = []
        emulator.attach(Lsm6dsox.ADDRESS, self._transfer)

    def play(self, walk: Signal) -> None:
        """Start to move, and to time the pauses."""
        self._clock.now_us = round(self._emulator.now_s() * 1e6)
        self._chip.motion_changes()
        self._motion.play(walk, self._emulator.now_s())
        self._looks_s = []

    def longest_pause_ms(self, skip: int = 0) -> float:
        """Return the longest time between two reads of the FIFO's level, after the first `skip`."""
        return float(np.diff(self._looks_s[skip:]).max()) * 1000

    def _transfer(self, written: bytes, length: int) -> bytes | None:
        self._clock.now_us = round(self._emulator.now_s() * 1e6)
        if written == _LEVEL_REGISTER:
            self._looks_s.append(self._emulator.now_s())
        return self._chip.transfer(written, length)


def in_pocket(emulator: Emulator, sensor: Sensor, walk: Signal) -> Pocket:
    """Count a walk from the raw REPL, with nothing said to the program."""
    emulator.forget()
    sensor.play(walk)
    heap = int(emulator.execute(_START))
    emulator.execute(_HARNESS)
    sensor.play(walk)
    printed = emulator.execute(f"measure({_WARM_UP}, {int(walk[0][-1] * 10) - _WARM_UP})")
    awake_us, allocated, steps = map(int, printed.split())
    return Pocket(awake_us, sensor.longest_pause_ms(_WARM_UP), allocated, heap, steps)


def streamed(emulator: Emulator, sensor: Sensor, walk: Signal) -> Streamed:
    """Start the program as a power-on does, stream a walk, replay it, and stop with Ctrl-C."""
    emulator.restart()
    emulator.run(1)
    emulator.resets = 0  # earlier runs left the watchdog unfed at the prompt
    lines: list[Message] = []

    def ask(command: str) -> Message:
        emulator.send(encode(command))
        while (message := decode(emulator.read_until(b"\n"))).kind == "data":
            lines.append(message)
        return message

    ask("stream on")
    ask("restart")
    lines.clear()
    sensor.play(walk)
    emulator.run(walk[0][-1])
    pause_ms = sensor.longest_pause_ms()
    status = ask("status").fields
    ask("stream off")
    emulator.enter_repl()
    # Asleep, since waiting at the prompt keeps the emulated CPU busy, which takes far longer.
    emulator.execute(f"import time\ntime.sleep({_WATCHDOG_S + 1})")

    blocks = [
        Block(int(fields["n"]), np.reshape(integers(fields["xyz"]), (-1, 3)).astype(np.int32))
        for _, _, fields in lines
    ]
    host_steps = [round(time_s * 100) for time_s in replay(blocks).step_times_s]
    board_steps = [step for line in lines for step in integers(line.fields.get("at", ""))]
    samples = sum(len(block.samples) for block in blocks)
    return Streamed(board_steps, host_steps, samples, status, pause_ms, emulator.resets)
