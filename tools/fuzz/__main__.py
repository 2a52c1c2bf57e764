"""Feed mutated input to the readers and the wire decoder, and report each traceback and hang.

    python -m tools.fuzz [readers|wire] [--minutes 10] [--first 0] [--keep FOLDER]

A case follows from its number alone, so `--first N --cases 1` repeats one. Exits with 1 on a fault.
"""

import argparse
import faulthandler
import sys
import time
from collections import Counter
from itertools import count
from pathlib import Path

from tools.fuzz.cases import TARGETS, run_case

_STUCK_S = 300  # a hang within compiled code cannot be interrupted, so it ends the run


def main(arguments: list[str]) -> int:
    """Run cases until the time or their number is up; return the exit code."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("target", nargs="?", choices=TARGETS, help="default: both")
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--cases", type=int, help="stop after so many, for each target")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--keep", type=Path, help="save the input of each fault in this folder")
    options = parser.parse_args(arguments)
    targets = [options.target] if options.target else list(TARGETS)
    outcomes: Counter[str] = Counter()
    faults: set[str] = set()
    end = time.monotonic() + options.minutes * 60
    for number in count(options.first):
        if time.monotonic() > end or number - options.first == options.cases:
            break
        faulthandler.dump_traceback_later(_STUCK_S, exit=True)
        for target in targets:
            case = run_case(target, number)
            outcomes[f"{target} {case.outcome}"] += 1
            if case.fault and case.place not in faults:
                faults.add(case.place)
                print(f"{target}, case {number} ({case.description}):\n{case.fault}", flush=True)
                if options.keep:
                    options.keep.mkdir(parents=True, exist_ok=True)
                    (options.keep / f"{target}-{number}").write_bytes(case.data)
    faulthandler.cancel_dump_traceback_later()
    print(", ".join(f"{name}: {times:,}" for name, times in sorted(outcomes.items())))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
