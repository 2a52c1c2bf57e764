"""Chooses among the tables of an archive, a folder, a workbook or a MAT-file."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import names
from pocketstep.readers.columns import choose_columns
from pocketstep.readers.metadata import Metadata, find_zone
from pocketstep.readers.names import ACCELERATION, GRAVITY, LINEAR
from pocketstep.readers.options import ReadOptions
from pocketstep.readers.refusals import RECORD_ACCELERATION
from pocketstep.readers.split_samples import with_a_column_for_each_axis
from pocketstep.readers.stamps import iso_8601
from pocketstep.readers.table import Entry, NoAcceleration, Table

_PHYPHOX_TIMES = re.compile(r"(meta/time\.csv|Metadata Time)$", re.I)
_SENSOR_LOGGER = re.compile(r"(?<![^/])Metadata(\.csv)?$", re.I)
_LISTED = 20  # tables in a message
_METADATA = re.compile(r"(^|/)(meta/|metadata[^/]*$)", re.I)


class Choice(NamedTuple):
    """The table to read, and what goes with it."""

    entry: Entry
    gravity: Entry | None  # the table to add, if the first lacks gravity
    resumed: list[float]  # the times, on the file's own clock, at which a pause ended
    metadata: Metadata = Metadata()  # what other tables say about it


def choose_table(entries: list[Entry], options: ReadOptions) -> Choice:
    """Return the best acceleration among `entries`, or the table that --table names."""
    if len(entries) == 1 and not entries[0].name:
        return Choice(entries[0], None, [])  # --table may be meant for another of several files
    tables = [entry for entry in entries if not _METADATA.search(entry.name)]
    if not tables:
        raise PocketstepError("holds no table.", "Give an export with CSV files or sheets in it.")
    if (name := options.table_name()) is not None:
        entry = _named(tables, name)
    else:
        entry = tables[0] if len(tables) == 1 else _best(tables, options)
    metadata = Metadata()
    for other in entries:
        for pattern, read in ((_PHYPHOX_TIMES, _phyphox_starts), (_SENSOR_LOGGER, _recording_zone)):
            if pattern.search(other.name) and pattern.sub("", other.name).rstrip("/") == _folder(
                entry
            ):
                with suppress(NoAcceleration), other.open() as table:
                    metadata = read(table).over(metadata)
    resumed = [stamp for stamp, _ in metadata.readings[1:]]
    return Choice(entry, _gravity_beside(entry, tables), resumed, metadata)


def _named(tables: list[Entry], name: str) -> Entry:
    wanted = name.lower().strip("/")
    for pattern in ("{}", r"(.*/)?{}(\.\w+)*", "{}/.*"):
        found = [
            t for t in tables if re.fullmatch(pattern.format(re.escape(wanted)), t.name.lower())
        ]
        if found:
            return found[0] if len(found) == 1 else _best(found, ReadOptions())
    raise PocketstepError(
        f"has no table {name!r}. It has: {_listed(tables)}.", "Give one of these to --table."
    )


def _best(tables: list[Entry], options: ReadOptions) -> Entry:
    ranks = {}
    reasons = []
    for entry in tables:
        sensor = names.table_sensor(entry.name)
        try:
            with entry.open() as table:
                columns = choose_columns(with_a_column_for_each_axis(table), options)
        except NoAcceleration as error:
            if sensor in (ACCELERATION, LINEAR) or "--columns" in error.fix:
                reasons.append(NoAcceleration(f" {entry.name} {error.cause}", error.fix))
            continue
        if sensor in (ACCELERATION, LINEAR, "") or (columns.sensor and sensor != GRAVITY):
            gravity = columns.has_gravity or _gravity_beside(entry, tables) is not None
            ranks[entry] = (gravity, not names.is_second_choice(entry.name), columns.has_gravity)
    if not ranks:
        cause, fix = (reasons[0].cause, reasons[0].fix) if reasons else ("", RECORD_ACCELERATION)
        raise PocketstepError(
            f"has no acceleration, only: {_listed(tables)}.{cause}",
            fix + " Choose the table with --table." * ("--columns" in fix),
        )
    # Tables in different folders are different recordings, however they rank.
    best = [
        entry
        for entry, rank in ranks.items()
        if rank == max(ranks[other] for other in ranks if _folder(other) == _folder(entry))
    ]
    if len(best) > 1:
        raise PocketstepError(
            f"has {len(best)} tables of acceleration: {_listed(best)}.",
            f'Choose one with --table, such as --table "{best[0].name}".',
        )
    return best[0]


def _gravity_beside(entry: Entry, tables: list[Entry]) -> Entry | None:
    if names.is_second_choice(entry.name):
        return None
    for other in tables:
        beside = other is not entry and _folder(other) == _folder(entry)
        if beside and re.search(r"(^|/)gravity(\.\w+)*$", other.name, re.I):
            with suppress(NoAcceleration), other.open():  # it is empty if it was switched off
                return other
    return None


def _phyphox_starts(table: Table) -> Metadata:
    """Return the starts in phyphox's list of events.

    phyphox stops its clock during a pause, so only this list of events shows one.
    """
    if len(table.header) < 2:
        return Metadata()
    readings = []
    for at in np.flatnonzero(table.first_rows[0].astype(str).str.upper() == "START").tolist():
        if np.isfinite(stamp := table.sample[1, at]):
            readings.append((float(stamp), iso_8601(str(table.first_rows.iloc[at, -1]))))
    return Metadata(readings=tuple(readings))


def _recording_zone(table: Table) -> Metadata:
    zones = (at for at, name in enumerate(table.header) if "timezone" in name.lower())
    cells = [cell for at in zones for cell in table.first_rows[at].iloc[:1]]
    return Metadata(zone=find_zone(str(cells[0])) if cells else "")


def _folder(entry: Entry) -> str:
    return entry.name.rpartition("/")[0]


def _listed(tables: list[Entry]) -> str:
    return ", ".join(entry.name for entry in tables[:_LISTED]) + ", ..." * (len(tables) > _LISTED)
