"""The form that every file format is read into: named columns, their first rows, and the rest.

Like every error in this package, a cause here lacks its subject: the pipeline puts the file's
name before it.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from pocketstep.errors import PocketstepError
from pocketstep.readers.cells import Values, has_decimal_point, to_numbers
from pocketstep.readers.metadata import Metadata
from pocketstep.readers.stamps import DATE, Stamps
from pocketstep.recording import counted

SAMPLE_ROWS = 2000  # columns are chosen by so many first rows
MAX_VALUE = 1e20  # beyond nanoseconds since 1970 lies only garbage, whose square would overflow
_PROBED_CELLS = 50
_DATE_SHARE = 0.9  # of the probed cells, in a column of dates
_MAX_LABEL_CHARS = 40
_LISTED = 16  # columns in a message
_MIDNIGHT = r"[T ]00:00:00(\.0*)?$"  # what a workbook or a data frame adds to a date

Frames = Callable[[Sequence[int]], Iterator[pd.DataFrame]]


class NoAcceleration(PocketstepError):
    """A table is sound but holds something else, so another in the same archive may serve."""


@dataclass
class Table:
    """One table of a file. Its rows can be read once."""

    form: str  # "CSV", "workbook", ...
    header: list[str]  # a name for each column, empty where it has none
    first_rows: pd.DataFrame  # with columns numbered from 0
    frames: Frames  # all rows, of the given columns
    decimal: str = "."
    metadata: Metadata = field(default_factory=Metadata)
    left_out: Counter[str] = field(default_factory=Counter)  # rows that `frames` omits, by reason
    has_messages: bool = True  # a row without any number may be a message, and not a lost sample
    time: int | None = None  # the time column, if the caller gave the times apart
    sensor: str = ""  # what a word in each row says that they measure

    @cached_property
    def clocks(self) -> dict[int, Stamps]:
        """The columns of dates or times of day, with what makes seconds of each."""
        found = {}
        for at in range(len(self.header)):
            stamps = self.new_stamps()
            if at != self._date_column and stamps.begin(self._with_date(self.first_rows, at)):
                found[at] = stamps
        return found

    @cached_property
    def sample(self) -> Values:
        """The first rows as numbers, shape (columns, rows)."""
        return self.values(self.first_rows, range(len(self.header)))

    def values(self, frame: pd.DataFrame, columns: Sequence[int]) -> Values:
        """Return `columns` of a frame as numbers, shape (columns, rows); NaN where none is."""
        values = np.array(
            [
                self.clocks[at](self._with_date(frame, at))
                if at in self.clocks
                else to_numbers(frame[at], "." if at in self._with_points else self.decimal)
                for at in columns
            ]
        )
        if not -MAX_VALUE < values.min(initial=0) <= values.max(initial=0) < MAX_VALUE:
            values[np.abs(values) >= MAX_VALUE] = np.nan
        return values

    def rows(self, columns: Sequence[int]) -> Iterator[Values]:
        """Yield all rows of `columns` as numbers, a piece at a time."""
        needed = list(columns)
        if self._date_column is not None and self.clocks.keys() & needed:
            needed.append(self._date_column)
        return (self.values(frame, columns) for frame in self.frames(needed) if len(frame))

    def label(self, column: int) -> str:
        """Return what to call a column in a message."""
        return self.header[column][:_MAX_LABEL_CHARS] or str(column + 1)

    def listed(self) -> str:
        """Return a sentence that lists the columns."""
        if not any(self.header):
            return f"It has {counted(len(self.header), 'column')} without a name."
        labels = [self.label(at) for at in range(len(self.header))]
        return f"It has: {', '.join(labels[:_LISTED] + ['...'] * (len(labels) > _LISTED))}."

    def new_stamps(self) -> Stamps:
        """Return a reader of dates. Those who write a decimal comma put the day first."""
        return Stamps(self.metadata.day_first, guess_day_first=self.decimal == ",")

    def changed(
        self, change: Callable[[pd.DataFrame], pd.DataFrame], header: list[str] | None = None
    ) -> "Table":
        """Return the table whose frames are these after `change`, which is given all columns.

        Reads on until there are first rows again, however many `change` removes.
        """
        frames = (change(frame) for frame in self.frames(range(len(self.header))) if len(frame))
        first: list[pd.DataFrame] = []
        for frame in frames:
            first += [frame] if len(frame) else []
            if sum(map(len, first)) >= SAMPLE_ROWS:
                break
        header = header or self.header
        first_rows = pd.concat(first or [pd.DataFrame(columns=range(len(header)), dtype=float)])
        return replace(
            self,
            header=header,
            first_rows=first_rows.iloc[:SAMPLE_ROWS].reset_index(drop=True),
            frames=lambda _: chain(first, frames),
        )

    @cached_property
    def _with_points(self) -> set[int]:
        """The columns that keep a decimal point in a file of decimal commas."""
        columns = range(len(self.header)) if self.decimal == "," else ()
        return {at for at in columns if has_decimal_point(self.first_rows[at].dropna())}

    @cached_property
    def _date_column(self) -> int | None:
        """The column of dates, where the time of day has another."""
        for at in range(len(self.header)):
            cells = self.first_rows[at]
            if cells.dtype.kind in "OM" and len(
                cells := _dates(cells.dropna().iloc[:_PROBED_CELLS])
            ):
                dates = sum(bool(DATE.fullmatch(cell)) for cell in cells)
                if dates > _DATE_SHARE * len(cells) and self._times_of_day:
                    return at
        return None

    @cached_property
    def _times_of_day(self) -> set[int]:
        found = {at: Stamps() for at in range(len(self.header))}
        return {
            at
            for at, stamps in found.items()
            if self.first_rows[at].dtype.kind == "O"
            and stamps.begin(self.first_rows[at])
            and stamps.midnight_s is None
        }

    def _with_date(self, frame: pd.DataFrame, column: int) -> "pd.Series":
        if self._date_column is None or column not in self._times_of_day:
            return frame[column]
        return _dates(frame[self._date_column]) + " " + frame[column].astype(str).str.strip()


def _dates(column: "pd.Series") -> "pd.Series":
    return column.astype(str).str.strip().str.replace(_MIDNIGHT, "", regex=True)


class Entry(NamedTuple):
    """A table that a file offers: the file itself, a member, a sheet or a variable."""

    name: str
    open: Callable[[], AbstractContextManager[Table]]
