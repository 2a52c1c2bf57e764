"""The archive on the computer, which keeps steps after a board has dropped them."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pocketstep.device.history import Listing, Run
from pocketstep.errors import PocketstepError
from pocketstep.history.database import explaining_errors, open_database, transaction
from pocketstep.history.matching import PowerOn, power_ons_in, shift_between

# Every simulated board has the first id, or as a Nano 33 the second.
SIMULATED_IDS = ("e6614103e7452d2f", "e7452d2fe6614103")


class ArchivedBoard(NamedTuple):
    """A board, as it was last read."""

    id: str
    model: str
    total: int
    read_unix: float

    def __str__(self) -> str:
        return f"{self.id} ({'simulated ' * (self.id in SIMULATED_IDS)}{self.model})"


class ArchivedPowerOn(NamedTuple):
    """A power-on in the archive."""

    key: int
    listed: PowerOn  # as the board has it
    user_shift_s: int | None  # if the user dated it
    offered: bool  # whether the user was asked to date it

    @property
    def dated(self) -> bool:
        """Whether the board or the user has dated it."""
        return self.listed.dated or self.user_shift_s is not None

    def runs(self) -> list[Run]:
        """Return its bins, with the user's date if there is one."""
        return [
            Run(self.listed.number, self.dated, start_s + (self.user_shift_s or 0), [steps])
            for start_s, steps in self.listed.bins.items()
        ]


class Archive:
    """The steps of any number of boards. Each method makes all of its changes or none."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path
        self._execute = connection.execute

    def merge(self, listing: Listing) -> list[Run]:
        """Add what is new in `listing`; return its runs, with the dates that the user gave."""
        board, now_s = listing.board_id, time.time()
        with transaction(self._connection, self._path):
            self._execute(
                "INSERT OR REPLACE INTO boards VALUES (?, ?, ?, ?)",
                (board, listing.model, listing.total, now_s),
            )
            known = {
                number: self.power_ons(board, number)
                for number in {run.power_on for run in listing.runs}
            }
            self._execute("UPDATE power_ons SET moved_s = NULL WHERE board = ?", (board,))
            shifts_s = {
                (listed.number, listed.dated): self._merge(
                    board, listed, known[listed.number], now_s
                )
                for listed in power_ons_in(listing)
            }
        return [
            run
            if (shift_s := shifts_s.get((run.power_on, run.dated))) is None
            else run._replace(dated=True, start_s=run.start_s + shift_s)
            for run in listing.runs
        ]

    def _merge(
        self, board: str, listed: PowerOn, same_number: list[ArchivedPowerOn], now_s: float
    ) -> int | None:
        """Store one power-on, and return the user's shift for it."""
        key, user_shift_s, offered, bins = None, None, False, dict(listed.bins)
        for known in reversed(same_number):
            shift_s = shift_between(known.listed, listed, now_s)
            if shift_s is not None:
                same_number.remove(known)
                key, offered = known.key, known.offered
                user_shift_s = None if shift_s else known.user_shift_s
                # A power cut can cost the board steps that it had listed. They were still taken.
                for start_s, steps in known.listed.bins.items():
                    bins[start_s + shift_s] = max(steps, bins.get(start_s + shift_s, 0))
                break
        key = self._execute(
            "INSERT OR REPLACE INTO power_ons VALUES (?, ?, ?, ?, ?, ?, ?)",
            (key, board, listed.number, listed.dated, listed.moved_s, user_shift_s, offered),
        ).lastrowid
        self._execute("DELETE FROM bins WHERE power_on = ?", (key,))
        self._connection.executemany(
            "INSERT INTO bins VALUES (?, ?, ?)", [(key, *entry) for entry in bins.items()]
        )
        return user_shift_s

    def boards(self) -> list[ArchivedBoard]:
        """Return the boards: real ones first, and of those the last read first."""
        with explaining_errors(self._path):
            rows = self._execute("SELECT * FROM boards ORDER BY read_unix DESC").fetchall()
        return sorted(map(ArchivedBoard._make, rows), key=lambda board: board.id in SIMULATED_IDS)

    def board(self, id_start: str | None = None) -> ArchivedBoard:
        """Return the board whose id begins so, or else the first of `boards`."""
        boards = self.boards()
        if not boards:
            raise PocketstepError(
                f"the archive {self._path} holds no steps yet.",
                "Connect the board and run `pocketstep history`.",
            )
        found = [board for board in boards if board.id.startswith((id_start or "").lower())]
        if id_start and len(found) != 1:
            raise PocketstepError(
                f"{'more than one' if found else 'no'} board in the archive has an id "
                f"that begins with {id_start!r}.",
                f"It holds: {', '.join(map(str, boards))}.",
            )
        return found[0]

    def power_ons(self, board_id: str, number: int | None = None) -> list[ArchivedPowerOn]:
        """Return a board's power-ons, oldest first: all, or those that have this number."""
        with explaining_errors(self._path):
            rows = self._execute(
                "SELECT id, number, dated, moved_s, user_shift_s, offered FROM power_ons "
                "WHERE board = :board AND (:number IS NULL OR number = :number) ORDER BY id",
                {"board": board_id, "number": number},
            ).fetchall()
            return [
                ArchivedPowerOn(
                    key, PowerOn(own, bool(dated), self._bins(key), moved_s), shift_s, bool(offered)
                )
                for key, own, dated, moved_s, shift_s, offered in rows
            ]

    def _bins(self, key: int) -> dict[int, int]:
        query = "SELECT start_s, steps FROM bins WHERE power_on = ? ORDER BY start_s"
        return dict(self._execute(query, (key,)))

    def runs(self, board_id: str) -> list[Run]:
        """Return all steps of a board, with the dates that the user gave."""
        return [run for power_on in self.power_ons(board_id) for run in power_on.runs()]

    def set_user_shift(self, power_on: ArchivedPowerOn, shift_s: int | None) -> None:
        """Keep the user's answer on when a power-on was; None is "I do not know"."""
        with transaction(self._connection, self._path):
            self._execute(
                "UPDATE power_ons SET user_shift_s = ?, offered = 1 WHERE id = ?",
                (shift_s, power_on.key),
            )


@contextmanager
def open_archive(path: Path, keep: bool = True) -> Iterator[Archive]:
    """Yield the archive at `path`. Unless `keep`, changes last only as long as the block."""
    with open_database(path, keep) as connection:
        yield Archive(connection, path)
