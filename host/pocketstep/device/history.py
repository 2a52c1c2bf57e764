"""Reads a board's history, and sums it up by day and hour for display and export."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Literal, NamedTuple

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.link import UPDATE_FIX, number, numbers
from pocketstep.errors import PocketstepError
from stepcore.wire import Message

BIN_S = 15 * 60
MIDNIGHT = time(0)
Period = Literal["bin", "hour", "day"]
Row = dict[str, str | int | None]
_LATEST_START_S = 1 << 32  # a board stores it in 32 bits
_COLUMNS = ("start", "power_on", "uptime_s", "steps")


class Bin(NamedTuple):
    """The steps of a quarter of an hour. All belong to the hour and the day in which it starts."""

    start: datetime | None  # None: no computer set the time during that power-on
    power_on: int  # which of the board's power-ons it belongs to
    uptime_s: int | None  # for a bin without a date, its start in seconds after that power-on
    steps: int


class History(NamedTuple):
    """Every bin that has steps, oldest first, and the board's total since its last reset."""

    bins: list[Bin]
    total: int

    def per_day(self, day_start: time = MIDNIGHT) -> dict[date, list[int]]:
        """Return the steps in each of the 24 hours from `day_start`, for each day that has any."""
        days: dict[date, list[int]] = {}
        for start, _, _, steps in self.bins:
            if start:
                day, hour = day_and_hour(start, day_start)
                days.setdefault(day, [0] * 24)[hour] += steps
        return dict(sorted(days.items()))

    def undated(self) -> dict[int, list[Bin]]:
        """Return the bins that cannot be dated, by power-on."""
        groups: dict[int, list[Bin]] = {}
        for entry in self.bins:
            if not entry.start:
                groups.setdefault(entry.power_on, []).append(entry)
        return groups

    def last_days(self, days: int, today: date, day_start: time = MIDNIGHT) -> "History":
        """Leave out what is dated before the last `days` days. What has no date stays."""
        recent = [
            entry
            for entry in self.bins
            if not entry.start or (today - day_and_hour(entry.start, day_start)[0]).days < days
        ]
        return History(recent, self.total)

    def rows(self, period: Period = "bin", day_start: time = MIDNIGHT) -> list[Row]:
        """Return the rows of an export. Without a date, periods run from the power-on."""
        sums: Counter[tuple[str | None, int | None, int | None]] = Counter()
        length_s = {"bin": 1, "hour": 3600, "day": 86400}[period]
        for start, power_on, uptime_s, steps in self.bins:
            if start is None:
                sums[None, power_on, (uptime_s or 0) // length_s * length_s] += steps
            elif period == "day":
                sums[day_and_hour(start, day_start)[0].isoformat(), None, None] += steps
            else:
                whole = start.replace(minute=0, second=0) if period == "hour" else start
                sums[whole.isoformat(), None, None] += steps
        return [dict(zip(_COLUMNS, (*key, steps), strict=True)) for key, steps in sums.items()]


class Run(NamedTuple):
    """Consecutive bins of one power-on, as a board keeps them."""

    power_on: int
    dated: bool
    start_s: int  # Unix time if dated, else seconds after the power-on
    steps: list[int]

    def bins(self) -> Iterator[tuple[int, int]]:
        """Yield the start and the steps of each bin that has any."""
        for index, steps in enumerate(self.steps):
            if steps:
                yield self.start_s + index * BIN_S, steps


class Listing(NamedTuple):
    """A board's answer to `history`."""

    board_id: str
    model: str
    runs: list[Run]  # oldest first
    total: int
    power_on: int  # the present one
    moved_s: int  # how far corrections of the clock have moved its steps


def day_and_hour(moment: datetime, day_start: time = MIDNIGHT) -> tuple[date, int]:
    """Return the day that `moment` belongs to, and the whole clock hours since that day began."""
    late = timedelta(hours=day_start.hour, minutes=day_start.minute)
    shifted = moment.replace(tzinfo=None) - late
    return shifted.date(), shifted.hour


def read_listing(board: ConnectedBoard) -> Listing:
    """Fetch the runs that the board holds."""
    lines, answer = board.link.fetch("history", ("bins",), "runs")
    answer = {"boot": "0", "moved_s": "0"} | answer  # version 0.1.0 moves no steps
    figures = (number(answer, name) for name in ("steps", "boot", "moved_s"))
    return Listing(board.identity.id, board.identity.board, list(map(_run, lines)), *figures)


def history_of(runs: Iterable[Run], total: int, zone: tzinfo | None = None) -> History:
    """Return the bins of `runs`, dated in `zone` or else in this computer's time zone."""
    bins = [
        Bin(datetime.fromtimestamp(start_s, UTC).astimezone(zone), run.power_on, None, steps)
        if run.dated
        else Bin(None, run.power_on, start_s, steps)
        for run in runs
        for start_s, steps in run.bins()
    ]
    return History(bins, total)


def read_history(board: ConnectedBoard, zone: tzinfo | None = None) -> History:
    """Fetch the history, dated in `zone` or else in this computer's time zone."""
    listing = read_listing(board)
    return history_of(listing.runs, listing.total, zone)


def format_csv(rows: Iterable[Row]) -> str:
    """Return `rows` as CSV with a header."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _run(line: Message) -> Run:
    dated = "unix" in line.fields
    start_s = number(line.fields, "unix" if dated else "uptime_s")
    if not 0 <= start_s < _LATEST_START_S:
        raise PocketstepError(f"the board's history has an impossible time, {start_s}.", UPDATE_FIX)
    return Run(number(line.fields, "boot"), dated, start_s, numbers(line.fields, "steps"))
