"""Today's steps, for a display that follows a board's total."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.history import history_of, read_listing
from pocketstep.errors import PocketstepError
from pocketstep.history.archive import open_archive
from pocketstep.history.database import default_path


class TodaysSteps:
    """Reads the board's history once, and from then on adds what its total gains.

    Power-ons that the user has dated count too. The archive is only read.
    """

    def __init__(self, board: ConnectedBoard, today: Callable[[], date] = date.today) -> None:
        listing = read_listing(board)
        runs = listing.runs
        # `pocketstep history` reports a broken archive; here the board's own dates will do.
        with suppress(PocketstepError), open_archive(default_path(), keep=False) as archive:
            runs = archive.merge(listing)
        self._today, self._day, self._total = today, today(), listing.total
        self._steps = sum(history_of(runs, 0).per_day().get(self._day, []))

    def at(self, total: int) -> int:
        """Return the steps since midnight, now that the board's total is `total`."""
        if (day := self._today()) != self._day:
            self._day, self._steps = day, 0
        self._steps += max(0, total - self._total)  # a reset of the total takes no steps back
        self._total = total
        return self._steps
