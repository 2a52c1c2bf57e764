"""Wear a simulated board for a day, across a wrap of both tick counters.

    python -m tools.soak [--board NAME] [--sensor NAME] [--hours 24] [--walk FILE]

Exits with 1 if a sample is lost, memory leaks, or the steps do not add up.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass

from pocketstep.recording import synthetic
from pocketstep.sim import BOARDS, Setup, SimulatedBoard
from pocketstep.sim.motion import Signal, load
from pocketstep.sim.runtime.codes import TICKS_PERIOD
from pocketstep.sim.terminal import request, steps_by_boot

_ROUNDS = 24  # each is a walk, a rest and a look at the board
_UNIX_TIME = 1_800_000_000
# The open runs of the history come and go, and an object takes whole blocks of 32 bytes.
_HEAP_SLACK_BYTES = 256
_CLOCK_TOLERANCE = 0.001


@dataclass
class Outcome:
    """What was seen, on the board's side and on the models'."""

    seconds: float
    ms_wraps: int
    us_wraps: int
    produced: int  # samples that the sensor made
    delivered: int  # that the firmware read
    overwritten: int  # in the FIFO
    counted: int  # 100 Hz samples that reached the counter
    gaps: int
    resets: int
    heap_bytes: list[int]  # after each round
    walks: list[int]  # steps of each round
    in_history: int

    @property
    def heap_growth(self) -> int:
        """The most in use during the last third, over the most during the first."""
        third = len(self.heap_bytes) // 3
        return max(self.heap_bytes[-third:]) - max(self.heap_bytes[:third])

    def problems(self) -> list[str]:
        """Return what is wrong, if anything."""
        due = 100 * self.seconds
        checks = {
            "a tick counter did not wrap": self.ms_wraps and self.us_wraps,
            "samples were lost": not self.overwritten and not self.gaps,
            "samples were left unread": abs(self.produced - self.delivered) < 32,
            "the counter did not run at 100 Hz": abs(self.counted - due) < _CLOCK_TOLERANCE * due,
            "the board restarted": not self.resets,
            "memory leaks": self.heap_growth <= _HEAP_SLACK_BYTES,
            "a walk was missed": min(self.walks) >= 0.9 * max(self.walks) > 0,
            "the history and the total differ": self.in_history == sum(self.walks),
        }
        return [problem for problem, fine in checks.items() if not fine]


def soak(
    board: SimulatedBoard,
    seconds: float,
    walk: Signal,
    progress: Callable[[int], None] = lambda _: None,
) -> Outcome:
    """Run a board whose `Setup.uptime_s` came from `uptime_for`."""
    board.settle()
    request(board, f"time unix={_UNIX_TIME}")
    steps_by_boot(board)  # so that all code has run once before the heap is first measured
    first = last = request(board, "status")
    start_s, produced, delivered = board.time_s, board.sensor.produced, board.sensor.delivered
    heap_bytes, walks = [], []
    for number in range(_ROUNDS):
        board.usb.unplug()
        board.play(walk)
        board.run(start_s + seconds * (number + 1) / _ROUNDS - board.time_s)
        board.usb.plug()
        before, last = last, request(board, "status")
        walks.append(int(last["steps"]) - int(before["steps"]))
        heap_bytes.append(board.heap_used())
        progress(number + 1)
    from_s, to_s = board.setup.uptime_s + start_s, board.setup.uptime_s + board.time_s
    ms_wraps, us_wraps = (
        int(to_s * hz) // TICKS_PERIOD - int(from_s * hz) // TICKS_PERIOD for hz in (1e3, 1e6)
    )
    return Outcome(
        seconds=board.time_s - start_s,
        ms_wraps=ms_wraps,
        us_wraps=us_wraps,
        produced=board.sensor.produced - produced,
        delivered=board.sensor.delivered - delivered,
        overwritten=board.sensor.lost,
        counted=int(last["n"]) - int(first["n"]),
        gaps=int(last["gaps"]),
        resets=len(board.resets) - 1,
        heap_bytes=heap_bytes,
        walks=walks,
        in_history=sum(steps_by_boot(board).values()),
    )


def uptime_for(seconds: float) -> float:
    """Return the uptime at which to start, so that ticks_ms wraps during the middle walk."""
    return TICKS_PERIOD / 1000 - seconds / 2 - 15


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--board", choices=BOARDS, default="nano33")
    parser.add_argument("--sensor")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--walk", metavar="FILE", help="default: 550 synthetic steps")
    options = parser.parse_args()
    seconds = 3600 * options.hours
    walk = load(options.walk or synthetic.walk(steps=550))
    if walk[0][-1] > seconds / _ROUNDS:
        parser.error(f"the walk does not fit {_ROUNDS} times into {options.hours:g} hours")
    setup = Setup(options.board, options.sensor, uptime_s=uptime_for(seconds))
    with SimulatedBoard(setup) as board:
        seen = soak(board, seconds, walk, lambda n: print(f"{n}/{_ROUNDS}", file=sys.stderr))
    print(f"{setup.board} with {setup.chip}, {seen.seconds / 3600:.2f} simulated hours")
    print(f"wraps: {seen.ms_wraps} of ticks_ms, {seen.us_wraps} of ticks_us")
    print(f"samples: {seen.produced} made, {seen.delivered} read, {seen.overwritten} overwritten")
    print(f"counter: {seen.counted} samples, {seen.gaps} gaps, {seen.resets} restarts")
    print(f"heap: grew by {seen.heap_growth} bytes")
    print(f"steps: {sum(seen.walks)} in all, {min(seen.walks)} to {max(seen.walks)} a walk")
    print("; ".join(seen.problems()) or "passed")
    sys.exit(bool(seen.problems()))


if __name__ == "__main__":
    main()
