"""Joins samples whose three axes stand in rows of their own."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isnan, nan

import numpy as np
import pandas as pd

from pocketstep.readers import limits, names
from pocketstep.readers.cells import Values, to_numbers
from pocketstep.readers.table import SAMPLE_ROWS, Table
from pocketstep.recording import Info

_SPLIT_SHARE = 0.05  # fewer rows than this lack an axis because they are damaged
_FIXED_ORDER = 0.9  # the share of values that must follow the usual axis for the order to count
_MAX_NAMES = 40  # a column with more words than this does not name what each row measures
_AXIS_COLUMN = re.compile(r"\b(axis|axes|achse|component|variable|field|channel)\b")
_VALUE_COLUMN = re.compile(r"val|reading|wert|data")
_INCOMPLETE = "with an axis of a sample that lacks another"


def is_split(axes: Values) -> bool:
    """Tell whether samples are spread over rows, given the first rows of x, y and z."""
    filled = (~np.isnan(axes)).sum(axis=0)
    return bool(np.sum(filled == 1) > _SPLIT_SHARE * np.count_nonzero(filled))


def packed(axes: Values) -> Values:
    """Return the first rows of some axes as whole samples, good enough to measure their level."""
    if not is_split(axes):
        return axes
    values = [axis[~np.isnan(axis)] for axis in axes]
    return np.array([axis[: min(map(len, values))] for axis in values])


def joined(pieces: Iterable[Values], info: Info) -> Iterator[Values]:
    """Yield a row for each sample, at the time of its first axis. Rows 1 to 3 are x, y and z.

    A sample ends when it is whole, or when an axis comes again or out of its usual order. So a
    lost line costs one sample, and does not shift an axis against the others.
    """
    ranks: dict[int, int] | None = None
    sample: list[float] = []
    parts, last_rank = 0, -1
    for rows in pieces:
        ranks = _order(rows[:, :SAMPLE_ROWS]) if ranks is None else ranks
        done = []
        for row in rows.T.tolist():
            axes = [axis for axis in (1, 2, 3) if not isnan(row[axis])]
            if not axes or isnan(row[0]):
                info.skipped_rows += 1
                continue
            again = parts and any(not isnan(sample[axis]) for axis in axes)
            if again or (parts and ranks and min(ranks[axis] for axis in axes) < last_rank):
                info.left_out[_INCOMPLETE] += parts
                done.append(sample)  # it keeps its share of time, until it is skipped
                info.skipped_rows -= 1  # so as not to be counted twice
                parts = 0
            if not parts:
                sample = row
            for axis in axes:
                sample[axis] = row[axis]
            parts, last_rank = parts + 1, max(ranks[axis] for axis in axes) if ranks else -1
            if not isnan(sample[1] + sample[2] + sample[3]):
                done.append(sample)
                parts = 0
        if done:
            yield np.array(done).T
    info.left_out[_INCOMPLETE] += parts


def _order(rows: Values) -> dict[int, int]:
    """Return the place of each axis within a sample; nothing if the order varies.

    The first axis is the one after the longest wait, or else x.
    """
    at, axes = np.nonzero(~np.isnan(rows[1:4].T))
    waits = np.nan_to_num(np.diff(rows[0, at]))
    for step in (1, -1):
        if len(set(axes[1:])) == 3 and np.mean((np.diff(axes) - step) % 3 == 0) >= _FIXED_ORDER:
            first = max(range(3)[::step], key=lambda axis: np.median(waits[axes[1:] == axis]))
            return {(first + step * rank) % 3 + 1: rank for rank in range(3)}
    return {}


def with_a_column_for_each_axis(table: Table) -> Table:
    """Return a table of "time, axis, value" with its values spread over columns; others as is."""
    if any(names.meaning(name).axis for name in table.header):
        return table
    for at, name in enumerate(table.header):
        words = _words(table, at)
        axes = {names.meaning(word).axis for word in words.values()}
        runs = np.count_nonzero(np.diff(pd.factorize(table.first_rows[at])[0])) + 1
        if {"x", "y", "z"} <= axes and (value := _value_column(table, at)) is not None:
            in_turn = _axes_in_turn(table, at) if runs == len(words) else table
            return _spread(in_turn, at, value, words)
        more_to_come = len(table.first_rows) == SAMPLE_ROWS and runs == len(words)
        if more_to_come and axes != {""} and _AXIS_COLUMN.search(name.lower()):
            return with_a_column_for_each_axis(_axes_in_turn(table, at))
    return table


def _words(table: Table, at: int) -> dict[str, str]:
    """Return the cells of a column that could name what each row measures, with their names."""
    cells = _cells(table.first_rows[at])
    found = sorted(cells.dropna().unique())
    if _AXIS_COLUMN.search(table.header[at].lower()) and found in (list("012"), list("123")):
        return dict(zip(found, "xyz", strict=True))
    return {cell: cell for cell in found} if len(found) <= _MAX_NAMES else {}


def _cells(column: "pd.Series") -> "pd.Series":
    return column.astype(str).str.strip().str.removesuffix(".0")


def _value_column(table: Table, axis: int) -> int | None:
    numeric = [
        at
        for at, name in enumerate(table.header)
        if at != axis
        and at not in table.clocks
        and not names.meaning(name).is_time
        and not np.isnan(table.sample[at]).all()
    ]

    def rank(at: int) -> tuple[bool, bool]:
        name = table.header[at].lower()
        return not (_VALUE_COLUMN.search(name) or names.meaning(name).sensor), at < axis

    return min(numeric, key=rank, default=None)


def _axes_in_turn(table: Table, axis: int) -> Table:
    """Return the table reordered: the first row of each axis, the second of each, and so on."""
    frames = []
    for frame in table.frames(range(len(table.header))):
        frames.append(frame)
        limits.check_sortable(sum(map(len, frames)))
    rows = pd.concat(frames, ignore_index=True)
    turn = rows.groupby(_cells(rows[axis]), dropna=False).cumcount()
    rows = rows.iloc[np.argsort(turn.to_numpy(), kind="stable")].reset_index(drop=True)
    first_rows = rows.iloc[: SAMPLE_ROWS - 1]  # one short, so that it is not sorted again
    return replace(table, first_rows=first_rows, frames=lambda _: iter([rows]))


def _spread(table: Table, axis: int, value: int, words: dict[str, str]) -> Table:
    kept = [at for at in range(len(table.header)) if at not in (axis, value)]
    described = table.header[value] if names.meaning(table.header[value]).known else ""

    def spread(frame: pd.DataFrame) -> pd.DataFrame:
        cells, values = _cells(frame[axis]), to_numbers(frame[value], table.decimal)
        columns = [frame[at].reset_index(drop=True) for at in kept]
        columns += [pd.Series(np.where(cells == cell, values, nan)) for cell in words]
        return pd.DataFrame(dict(enumerate(columns)))

    spread_names = [f"{name} {described}".strip() for name in words.values()]
    return table.changed(spread, [*(table.header[at] for at in kept), *spread_names])
