"""Takes the chosen columns out of a table as whole rows, and counts the rows that are not whole."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits, names
from pocketstep.readers.cells import Values
from pocketstep.readers.columns import Columns
from pocketstep.readers.split_samples import is_split, joined
from pocketstep.readers.table import Table
from pocketstep.recording import Info

AXES = slice(1, 4)  # of rows of time, x, y, z, and perhaps a second clock


def whole_rows(
    table: Table,
    columns: Columns,
    gravity: Table | None,
    second_clock: int | None,
    numbered: bool,
    info: Info,
) -> Iterator[Values]:
    """Yield time, x, y, z and `second_clock`, if there is one, in the file's units.

    If `numbered`, a row's number stands for its time. Gravity is added where it is kept apart.
    """
    adding = gravity is not None and columns.time is not None and not columns.has_gravity
    time = [] if columns.time is None or (numbered and not adding) else [columns.time]
    last = [] if second_clock is None else [second_clock]
    pieces = _within_limit(table.rows([*time, *columns.axes, *columns.gravity, *last]))
    if not time:
        pieces = (np.vstack([np.zeros(rows.shape[1]), rows]) for rows in pieces)
    elif columns.timing.differences:
        pieces = _summed(pieces, float(np.nanmedian(table.sample[time[0]])))
    if columns.gravity:
        pieces = (np.vstack([rows[:1], rows[1:4] + rows[4:7], rows[7:]]) for rows in pieces)
    if is_split(table.sample[list(columns.axes)]):
        pieces = joined(pieces, info)
    if gravity is not None and adding:
        info.columns += " plus the gravity table"
        pieces = _plus_gravity(pieces, _gravity_rows(gravity, table.header[time[0]]))
    if numbered:
        pieces = with_numbers(pieces, table.has_messages)
    for rows in pieces:
        if np.isnan(rows[:4].sum()):
            whole = ~np.isnan(rows[:4]).any(axis=0)
            info.skipped_rows += int(np.sum(~whole))
            rows = rows[:, whole]
        if rows.size:
            yield rows


def with_numbers(pieces: Iterable[Values], has_messages: bool = False) -> Iterator[Values]:
    """Number the rows. One with a value missing took its share of time; a message did not."""
    last = 0
    for rows in pieces:
        samples = ~np.isnan(rows[AXES]).all(axis=0) | (not has_messages)
        rows[0] = last + np.cumsum(samples)
        last += int(samples.sum())
        yield rows


def with_head(pieces: Iterator[Values], length: int) -> tuple[Values, Iterator[Values]]:
    """Return the first `length` rows, and all rows."""
    first = []
    count = 0
    while count < length and (rows := next(pieces, None)) is not None:
        first.append(rows)
        count += rows.shape[1]
    if count < 2:
        cause = "has only one whole sample." if count else "has no row with all its values."
        raise PocketstepError(cause, "Record time and all three axes, for some seconds or more.")
    rows = np.concatenate(first, axis=1)
    return rows[:, :length], chain([rows], pieces)


def sorted_whole(pieces: Iterable[Values], backward: bool) -> Iterator[Values]:
    """Yield all rows by time. `backward`: rows that share a stamp are listed newest first."""
    gathered = []
    count = 0
    for rows in pieces:
        gathered.append(rows)
        count += rows.shape[1]
        limits.check_sortable(count)
    rows = np.concatenate(gathered, axis=1)[:, :: -1 if backward else 1]
    yield rows[:, np.argsort(rows[0], kind="stable")]


def _within_limit(pieces: Iterable[Values]) -> Iterator[Values]:
    count = 0
    for rows in pieces:
        count += rows.shape[1]
        limits.check_rows(count)
        yield rows


def _summed(pieces: Iterable[Values], usual: float) -> Iterator[Values]:
    """Turn differences into times. A sample whose difference is unreadable took the `usual`."""
    total = 0.0
    for rows in pieces:
        lost = np.isnan(rows[0]) & ~np.isnan(rows[AXES]).all(axis=0)
        steps = np.where(lost, usual, np.nan_to_num(rows[0]))
        if not total and len(given := np.flatnonzero(steps)):
            steps[given[0]] = usual  # the first may be the whole uptime
        rows[0] = total + np.cumsum(steps)
        total = rows[0, -1]
        yield rows


def _gravity_rows(table: Table, time_name: str) -> Iterator[Values]:
    axes = {names.meaning(name).axis: at for at, name in enumerate(table.header)}
    if time_name not in table.header or not {"x", "y", "z"} <= axes.keys():
        raise PocketstepError(
            "has a gravity table whose columns do not match those of the acceleration.",
            "Unpack it, and give the acceleration's file alone.",
        )
    for rows in table.rows([table.header.index(time_name), *(axes[axis] for axis in "xyz")]):
        yield rows[:, ~np.isnan(rows).any(axis=0)]


def _plus_gravity(pieces: Iterable[Values], gravity: Iterator[Values]) -> Iterator[Values]:
    """Add gravity at each row's time: on Android the two sensors do not share their stamps."""
    held = np.empty((4, 0))
    for rows in pieces:
        stamps = rows[0][~np.isnan(rows[0])]
        if not len(stamps):
            yield rows
            continue
        while not held.size or held[0, -1] < stamps[-1]:
            if (more := next(gravity, None)) is None:
                break
            held = np.concatenate([held, more], axis=1)
            held = held[:, np.argsort(held[0], kind="stable")]
            held = held[:, max(0, int(np.searchsorted(held[0], stamps.min())) - 1) :]
        if held.size:
            rows[AXES] += [np.interp(rows[0], held[0], axis) for axis in held[AXES]]
        yield rows
