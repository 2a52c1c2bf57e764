"""Count one walk on all five board and sensor pairs, with the sensor 5 % slow and 5 % fast.

    python -m tools.same_walk FILE...

Exits with 1 if the counts of a file differ by more than 1 %.
"""

import argparse
import sys

from pocketstep.sim import Setup, SimulatedBoard
from pocketstep.sim.motion import Source, load
from pocketstep.sim.profiles import PAIRS
from pocketstep.sim.terminal import request

RATE_ERRORS = (-0.05, 0.05)
MAX_SPREAD = 0.01


def count_everywhere(recording: Source) -> dict[tuple[str, str, float], int]:
    """Return the count for each board, sensor and rate error."""
    signal = load(recording)
    counts = {}
    for name, sensor in PAIRS:
        for rate_error in RATE_ERRORS:
            with SimulatedBoard(Setup(name, sensor, rate_error=rate_error)) as board:
                board.settle()
                board.walk(signal)
                counts[name, sensor, rate_error] = int(request(board, "status")["steps"])
    return counts


def spread(counts: list[int]) -> float:
    """Return how far the highest count lies above the lowest, as a fraction of that."""
    return (max(counts) - min(counts)) / max(min(counts), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", metavar="FILE")
    worst = 0.0
    files = parser.parse_args().files
    print("slow and fast on:", ", ".join(f"{name} {sensor}" for name, sensor in PAIRS))
    for file in files:
        counts = list(count_everywhere(file).values())
        worst = max(worst, spread(counts))
        print(*counts, f" {100 * spread(counts):.2f} %  {file}", flush=True)
    sys.exit(worst > MAX_SPREAD)


if __name__ == "__main__":
    main()
