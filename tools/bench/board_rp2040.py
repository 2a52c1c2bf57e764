"""The firmware's time, memory and parity on an emulated Pico."""

from pathlib import Path

import numpy as np

from pocketstep.sim.emulator.repl import RawRepl
from pocketstep.sim.motion import Signal
from stepcore.units import LIMIT, ONE_G, RATE_HZ
from tools.bench import board_core
from tools.bench.board_figures import Line, load_during, show, show_allocation, show_heap, stream
from tools.bench.board_pico import EmulatedPico

_STREAM_S = 8
_FIND_RHYTHM_S = 3  # of the walk, which are not timed
_WATCHDOG_S = 8
_SAMPLE_US = 1_000_000 / RATE_HZ


def run(image: Path, walk: Signal, parts: list[str]) -> bool:
    """Print the figures; return whether the board does what the host does."""
    board = EmulatedPico(image)
    repl = board.install()
    print(f"pico: {image.name} on an emulated RP2040 at 125 MHz")
    sound = True
    if "core" in parts:
        sound &= _core(repl, walk)
    if "load" in parts:
        repl = _load(board, repl, walk)
    if "stream" in parts:
        sound &= _stream(board, repl, walk)
    return sound


def _core(repl: RawRepl, walk: Signal) -> bool:
    samples = np.clip(np.rint(walk[1] * ONE_G), -LIMIT, LIMIT).astype(np.int32)
    rest = np.random.default_rng(0).normal([0, ONE_G, 0], 3, (600, 3)).round().astype(np.int32)
    untimed = _FIND_RHYTHM_S * RATE_HZ
    board_core.load_core(repl)
    walking_us, longest_us, steps = board_core.core_us(repl, samples, untimed)
    show(f"core, walking ({steps} steps)", walking_us, "µs a sample", 150)
    show("core, slowest block of 10", longest_us, "µs")
    show("core, at rest", board_core.core_us(repl, rest, untimed)[0], "µs a sample", 100)
    baseline_us = board_core.baseline_us(repl, samples)
    show("floating-point walk detector alone", baseline_us, "µs a sample")
    print(f"  the whole core is {baseline_us / walking_us:.1f} times as fast (target: 8)")
    board_core.load_core(repl)
    wrong, compared = board_core.differences(repl, samples)
    show(f"samples of {compared} unlike the host's", wrong, "", 0)
    return not wrong


def _load(board: EmulatedPico, repl: RawRepl, walk: Signal) -> RawRepl:
    repl.restart()
    board.run(3)
    walk_s = board.play(walk)
    board.run(_FIND_RHYTHM_S)
    board.fifo_reads_s.clear()
    load = load_during(board, lambda: board.run(walk_s - _FIND_RHYTHM_S))
    show("whole loop, walking", load * _SAMPLE_US, "µs a sample", 500)
    show("longest pause between FIFO reads", _longest_pause_ms(board), "ms", 135)
    repl = show_heap("counting", board)
    board.play(walk)
    show_allocation(repl)
    return repl


def _stream(board: EmulatedPico, repl: RawRepl, walk: Signal) -> bool:
    def start_walk() -> float:
        board.fifo_reads_s.clear()
        board.play(walk)
        return _STREAM_S

    repl.restart()
    board.run(3)
    board.resets = 0
    streamed = stream(board, Line(board, board.receive), start_walk)
    show(
        f"streaming a walk ({streamed.steps} steps)", streamed.load * _SAMPLE_US, "µs a sample", 800
    )
    show("longest pause, streaming", _longest_pause_ms(board), "ms", 135)
    show("samples lost", streamed.lost, "", 0)
    # Asleep, since waiting at the prompt keeps the emulated CPU busy, which takes far longer.
    RawRepl(board).execute(f"import time\ntime.sleep({_WATCHDOG_S + 1})")
    show("watchdog resets, up to well after Ctrl-C", board.resets, "", 0)
    return streamed.sound and not board.resets


def _longest_pause_ms(board: EmulatedPico) -> float:
    return 1000 * float(np.diff(board.fifo_reads_s).max())
