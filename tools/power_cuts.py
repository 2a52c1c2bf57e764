"""Cut the power of simulated boards in the middle of their saves, and look at what is left.

    python -m tools.power_cuts [--cuts 1000] [--seed 0] [--board NAME]

Each cut tears one erase or program, chosen at random, at a random point. Every board keeps its
flash from cut to cut, so damage can add up. Exits with 1 if anything saved is lost.
"""

import argparse
import random
import sys
from collections import Counter
from collections.abc import Callable

from pocketstep.errors import PocketstepError
from pocketstep.recording import synthetic
from pocketstep.sim import BOARDS, Setup, SimulatedBoard
from pocketstep.sim.terminal import exchange, request, steps_by_boot

_MINUTE_S = 60
_UNIX_TIME = 1_800_000_000


class Witness:
    """Makes a board save things, and remembers what must outlast a cut. It never reads the flash.

    A save counts as made once the board has answered, or for steps once a minute has passed.
    """

    def __init__(self, board: SimulatedBoard, seed: int = 0) -> None:
        self._board = board
        self._random = random.Random(seed)
        self._walk = synthetic.walk(steps=16, rest_s=0.5, seed=seed)
        self.saves: dict[str, Callable[[], None]] = {
            "total": self._save_total,
            "history": self._save_history,
            "parameters": self._save_parameters,
            "calibration": self._save_calibration,
        }
        board.pose("+x")  # not flat, or the board would calibrate itself
        board.settle()
        self._remember(*self._look())
        self._save_calibration()

    def _look(self) -> tuple[int, dict[int, int], str, str]:
        board = self._board
        return (
            int(request(board, "status")["steps"]),
            steps_by_boot(board),
            request(board, "get")["walk_threshold"],
            request(board, "calibration")["offset"],
        )

    def _remember(self, total: int, history: dict[int, int], threshold: str, offset: str) -> None:
        self._saved_total = self._counted = total
        self._history = history
        self._thresholds, self._offsets = {threshold}, {offset}
        self._dated = False

    def _take_steps(self) -> None:
        self._counted += 2 * 16  # an upper bound, should the power go before we can ask
        self._board.walk(self._walk)
        self._board.pose("+x")
        for answer in exchange(self._board, "status")[-1:]:
            self._counted = int(answer.fields["steps"])

    def _save_total(self) -> None:
        self._take_steps()
        self._board.run(_MINUTE_S)
        if self._board.powered:
            self._saved_total = self._counted

    def _save_history(self) -> None:
        """The first time that a board learns the date, it rewrites its history."""
        if not self._dated:
            self._dated = True
            self._take_steps()
            if exchange(self._board, f"time unix={_UNIX_TIME + int(self._board.time_s)}"):
                self._saved_total = self._counted

    def _save_parameters(self) -> None:
        value = str(self._random.randrange(20, 60))
        self._thresholds = self._attempt(f"set walk_threshold={value}", value, self._thresholds)

    def _save_calibration(self) -> None:
        value = ",".join(str(self._random.randrange(-40, 40)) for _ in "xyz")
        command = f"calibration source=six offset={value} gain=4096,4096,4096"
        self._offsets = self._attempt(command, value, self._offsets)

    def _attempt(self, command: str, value: str, before: set[str]) -> set[str]:
        """Return the values that may be found after this command and a cut."""
        answer = exchange(self._board, command)
        if answer and answer[-1].fields.get("saved") != "1":
            raise PocketstepError(f"'{command}' was not saved: {answer[-1]}")
        return {value} if answer else before | {value}

    def restart(self) -> list[str]:
        """Bring the power back, and return what has been lost."""
        self._board.power_cycle()
        self._board.settle()
        total, history, threshold, offset = seen = self._look()
        checks = {
            f"the total is {total}, not from {self._saved_total} to {self._counted}": (
                self._saved_total <= total <= self._counted
            ),
            "the history of an earlier power-on changed": self._history.items() <= history.items(),
            f"the history holds {sum(history.values())} of {total} steps": (
                sum(history.values()) == total
            ),
            f"the threshold is {threshold}, not {self._thresholds}": threshold in self._thresholds,
            f"the offsets are {offset}, not {self._offsets}": offset in self._offsets,
        }
        self._remember(*seen)
        return [problem for problem, fine in checks.items() if not fine]


def cut_at_random(board: SimulatedBoard, cuts: int, seed: int) -> tuple[Counter[str], list[str]]:
    """Return how many cuts hit each kind of save, and all that was lost."""
    chance, witness = random.Random(seed), Witness(board, seed)
    hits: Counter[str] = Counter()
    writes = dict.fromkeys(witness.saves, 4)
    losses = []
    for number in range(cuts):
        while board.powered:
            # Aim at the writes that this kind of save took last time. Now and then aim further:
            # the save may be a long one that tidies the filesystem, or else it goes through.
            kind = chance.choice(list(witness.saves))
            reach = writes[kind] * chance.choice((1, 1, 1, 4)) + 1
            fraction = chance.choice((0, 1, chance.random(), chance.random()))
            board.flash.cut_at_write(chance.randrange(reach), fraction)
            before = board.flash.writes
            witness.saves[kind]()
            if board.powered:
                writes[kind] = board.flash.writes - before or writes[kind]
        hits[kind] += 1
        losses += [f"cut {number}, saving the {kind}: {loss}" for loss in witness.restart()]
    return hits, losses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cuts", type=int, default=1000, help="shared out among the boards")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--board", choices=BOARDS, help="default: all")
    options = parser.parse_args()
    names = [options.board] if options.board else BOARDS
    lost = 0
    for index, name in enumerate(names):
        cuts, seed = len(range(index, options.cuts, len(names))), options.seed * len(names) + index
        with SimulatedBoard(Setup(name, seed=seed)) as board:
            hits, losses = cut_at_random(board, cuts, seed)
        kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(hits.items()))
        print(f"{name}: {cuts} cuts ({kinds}), {len(losses)} losses", *losses, sep="\n", flush=True)
        lost += len(losses)
    sys.exit(bool(lost))


if __name__ == "__main__":
    main()
