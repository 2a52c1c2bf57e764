"""Chooses a table's columns of time and acceleration, by their names or else by their data."""

from typing import NamedTuple

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import names
from pocketstep.readers.names import ACCELERATION, GRAVITY, LINEAR, Meaning
from pocketstep.readers.options import PER_G, STANDARD_GRAVITY, ReadOptions
from pocketstep.readers.refusals import NAME_COLUMNS, RECORD_ACCELERATION, no_acceleration
from pocketstep.readers.scale import gravity_scale, is_gravity_alone, measure
from pocketstep.readers.split_samples import packed
from pocketstep.readers.table import NoAcceleration, Table
from pocketstep.readers.time_column import Timing, choose_timing, runs_on

# Kept only because version 0.1.0 released it.
EXPORT_ACCELERATION = f"{RECORD_ACCELERATION} If it is in there, name it with --columns."
_MIN_ROWS = 5  # to choose columns by their data
_FEW_ROWS = 100  # too few to tell a slow turn of an axis from a clock
_STRIDE_ROWS = (100, 600)  # at 100 Hz and at 500 Hz: the rate is not known yet
_CHOICES_LISTED = 6
_MAX_NUMBER_DIGITS = 8  # of a column's number in --columns
_SMOOTHED_SHARE = 0.02  # of how much the length of real acceleration beside it varies

Axes = tuple[int, ...]


class Columns(NamedTuple):
    """The columns to read, by number from 0."""

    time: int | None
    axes: Axes
    gravity: Axes  # to be added to the axes, or empty
    sensor: str  # what their names say, if anything
    unit: str
    has_gravity: bool  # as far as the first rows show
    timing: Timing = Timing()  # how to read the time
    remark: str = ""  # a doubt for the user to settle


def choose_columns(table: Table, options: ReadOptions) -> Columns:
    """Return the columns that hold the recording."""
    if not table.sample.size:
        if table.left_out:
            raise NoAcceleration(
                f"has no rows of acceleration, only rows {', '.join(list(table.left_out)[:3])}.",
                RECORD_ACCELERATION,
            )
        raise NoAcceleration("has no samples.", "Record and export it again.")
    meanings = [names.meaning(name) for name in table.header]
    stated = [_find(table, name) for name in options.column_names()]
    if len(set(stated)) < len(stated):
        raise PocketstepError(
            "cannot be read with a column named twice in --columns.", NAME_COLUMNS
        )
    triples = _named_triples(meanings)
    remark = ""
    if stated:
        axes = tuple(stated[-3:])
    elif triples:
        axes = _by_name(table, meanings, triples)
    else:
        axes, remark = _by_data(table, meanings)
        if any(found.sensor for found in meanings) and not _has_gravity(table, axes):
            raise no_acceleration(table, [])
    timing = choose_timing(table, axes, stated[0] if len(stated) == 4 else table.time)
    has_gravity = _has_gravity(table, axes)
    gravity: Axes = ()
    if not has_gravity and not stated:
        gravity = next((other for other in triples if meanings[other[0]].sensor == GRAVITY), ())
    found = meanings[axes[0]]
    unit = "" if found.is_time else found.unit
    has_gravity |= bool(gravity)
    return Columns(timing.column, axes, gravity, found.sensor, unit, has_gravity, timing, remark)


def _find(table: Table, name: str) -> int:
    lowered = [" ".join(cell.lower().split()) for cell in table.header]
    wanted = " ".join(name.lower().split())
    is_number = wanted.isdecimal() and len(wanted) <= _MAX_NUMBER_DIGITS
    if is_number and 1 <= int(wanted) <= len(lowered):
        return int(wanted) - 1
    if name in table.header:
        return table.header.index(name)
    for same in (str.__eq__, lambda cell, text: cell.partition("(")[0].strip() == text):
        if len(found := [at for at, cell in enumerate(lowered) if same(cell, wanted)]) == 1:
            return found[0]
    raise NoAcceleration(f"has no column {name!r}. {table.listed()}", NAME_COLUMNS)


def _named_triples(meanings: list[Meaning]) -> list[Axes]:
    """Return x, y and z of each sensor. A name may come twice, for two sensors."""
    triples: list[Axes] = []
    started: dict[tuple[str, str], dict[str, int]] = {}
    for by_stem in (True, False):  # the second round is for "Accel X, Y, Z"
        used = {at for triple in triples for at in triple}
        started.clear()
        for at, found in enumerate(meanings):
            if found.axis and at not in used:
                key = (found.stem, found.sensor) if by_stem else ("", "")
                started.setdefault(key, {})[found.axis] = at
                if len(started[key]) == 3:
                    triples.append(tuple(at for _, at in sorted(started.pop(key).items())))
    unlettered = [at for at, found in enumerate(meanings) if found.sensor == ACCELERATION]
    return triples or ([tuple(unlettered)] if len(unlettered) == 3 else [])


def _by_name(table: Table, meanings: list[Meaning], triples: list[Axes]) -> Axes:
    ranks = {}
    for axes in triples:
        found = meanings[axes[0]]
        with_gravity = _has_gravity(table, axes)
        named = found.sensor in (ACCELERATION, LINEAR)
        # "gx" is a gyroscope's axis to most people, but to some it is x in g.
        unclear = (not found.sensor or found.stem == "g") and (with_gravity or not found.stem)
        if named or unclear:
            filled = bool(np.nan_to_num(table.sample[list(axes)]).any())
            main = not names.is_second_choice(found.stem)
            ranks[axes] = (filled, named, with_gravity, found.sensor != LINEAR, main)
    if not ranks:
        raise no_acceleration(table, triples)
    best = [axes for axes, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        choices = "; ".join(", ".join(map(table.label, axes)) for axes in best[:_CHOICES_LISTED])
        raise PocketstepError(
            f"has {len(best)} sets of acceleration columns: {choices}.",
            f"Choose one with --columns, such as --columns {_numbers(best[0])}.",
        )
    return best[0]


def _by_data(table: Table, meanings: list[Meaning]) -> tuple[Axes, str]:
    """Return the three columns that show gravity, and a remark if others could be meant."""
    filled = (~np.isnan(table.sample)).sum(axis=1)
    numeric = [at for at, count in enumerate(filled) if count > filled.max() / 2]
    few = len(numeric) == 3 and table.sample.shape[1] < _FEW_ROWS
    free = [
        at
        for at in numeric
        if not (at in table.clocks or meanings[at].is_time or at == table.time)
        and meanings[at].sensor in ("", ACCELERATION, LINEAR)
        and not names.is_time_difference(table.header[at])
        and (few or not runs_on(table.sample[at]))
    ]
    partly_named = any(meanings[at].axis or meanings[at].sensor for at in free)
    if len(free) < 3 or partly_named or table.sample.shape[1] < _MIN_ROWS:
        raise no_acceleration(table, [])
    varied = [at for at in free if np.nanmin(table.sample[at]) < np.nanmax(table.sample[at])]
    free = varied if len(varied) >= 3 else free
    if len(free) == 3:
        return tuple(free), ""
    for skip in range(len(free) % 3 + 1):
        triples = [tuple(free[at : at + 3]) for at in range(skip, len(free) - 2, 3)]
        scales = {axes: gravity_scale(measure(table.sample[list(axes)])) for axes in triples}
        physical = [axes for axes in triples if scales[axes] in (1.0, STANDARD_GRAVITY)]
        steady = physical or [axes for axes in triples if scales[axes]]
        unsmoothed = [axes for axes in steady if not _is_smoothed(table, axes, steady)]
        if len(unsmoothed) == 1:
            remark = (
                f"several sets of columns show gravity; {_numbers(unsmoothed[0])} move the most, "
                "and were taken for the acceleration. If that is wrong, choose with --columns."
            )
            return unsmoothed[0], remark if len(steady) > 1 else ""
        if steady:
            break
    raise NoAcceleration(
        f"has {len(free)} columns that could be acceleration, and nothing tells which.",
        NAME_COLUMNS,
    )


def _is_smoothed(table: Table, axes: Axes, others: list[Axes]) -> bool:
    """Tell whether columns are a gravity sensor's: their length barely varies."""

    def variation(columns: Axes) -> float:
        lengths = np.linalg.norm(table.sample[list(columns)], axis=0)
        lengths = lengths[lengths > 0]
        return float(lengths.std() / lengths.mean())

    liveliest = max(map(variation, others))
    smooth = variation(axes) < _SMOOTHED_SHARE * liveliest
    return smooth or is_gravity_alone(table.sample[list(axes)])


def _numbers(axes: Axes) -> str:
    return ",".join(str(at + 1) for at in axes)


def _has_gravity(table: Table, axes: Axes) -> bool:
    levels = [measure(packed(table.sample[list(axes)]), window) for window in _STRIDE_ROWS]
    per_g = PER_G.get(names.meaning(table.header[axes[0]]).unit, np.inf)
    return any(map(gravity_scale, levels)) or levels[-1].mean > per_g / 2
