"""Opens a recording as a Stream: container, table, columns, units, times, gravity."""

import io
import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from typing import Any

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits
from pocketstep.readers.cells import Values
from pocketstep.readers.choice import Choice, choose_table
from pocketstep.readers.containers import open_entries
from pocketstep.readers.memory import data_name, data_table
from pocketstep.readers.options import ReadOptions
from pocketstep.readers.own_format import is_own_format, read_own_format
from pocketstep.readers.samples import read_samples
from pocketstep.readers.table import Entry
from pocketstep.readers.unpacking import Damage
from pocketstep.recording import Info, Stream
from pocketstep.recording.gravity import with_gravity
from pocketstep.recording.windows import Piece


@contextmanager
def open_stream(path: Any, options: ReadOptions, times: Any = None) -> Iterator[Stream]:
    """Open a path, an open file, a data frame or an array to be read in pieces."""
    path = io.BytesIO(path) if isinstance(path, bytes | bytearray) else path
    info = Info(_name(path), timezone=options.timezone or "", started=options.started())
    damage = Damage()
    with ExitStack() as stack:
        with _naming(info, damage):
            choice = _choose(path, times, options, stack, damage)
            info.table = choice.entry.name
            table = stack.enter_context(choice.entry.open())
            stated = choice.metadata._replace(day_first=options.stated_units().day_first)
            table.metadata = stated.over(table.metadata)
            as_plain = options.rate_hz or options.units or options.columns
            if is_own_format(table) and not as_plain and times is None:
                rows = read_own_format(table, info)
            else:
                gravity = stack.enter_context(choice.gravity.open()) if choice.gravity else None
                rows = read_samples(table, gravity, choice.resumed, options, info)
        yield Stream(info, stack.enter_context(closing(_pieces(rows, options, info, damage))))


def _is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or callable(getattr(type(data), "read", None))


def _name(data: Any) -> str:
    if isinstance(data, str | os.PathLike):
        return "standard input" if os.fspath(data) == "-" else os.fsdecode(data)
    if not _is_file(data):
        return data_name(data)
    name = getattr(data, "name", None)
    return name if isinstance(name, str) and name else "open file"


def _choose(
    data: Any, times: Any, options: ReadOptions, stack: ExitStack, damage: Damage
) -> Choice:
    if not _is_file(data):
        return Choice(Entry("", lambda: nullcontext(data_table(data, times))), None, [])
    if times is not None:
        raise PocketstepError(
            "is a file, and times go only with an array or a data frame.", "Leave the times out."
        )
    return choose_table(open_entries(data, stack, damage), options)


def _pieces(
    rows: Iterator[Values], options: ReadOptions, info: Info, damage: Damage
) -> Generator[Piece, None, None]:
    with _naming(info, damage):
        pieces = ((piece[0], piece[1:].T) for piece in rows)
        for piece in pieces if info.gravity or info.exact else with_gravity(pieces):
            _set_start(options, info)
            yield piece
        _set_start(options, info)
        info.remarks += damage.remarks
        if not info.exact:
            limits.check_rate(info.rate_hz)  # the first rows may have been the only fast ones


def _set_start(options: ReadOptions, info: Info) -> None:
    """Enter --start into `info`.

    --start overrules the file's dates, and settles every doubt about them.
    """
    if options.start is not None:
        info.started = options.started()
        info.clock_changes.clear()
        info.remarks[:] = [text for text in info.remarks if "--start" not in text]


@contextmanager
def _naming(info: Info, damage: Damage) -> Iterator[None]:
    """Put the file's name before the cause of any error."""
    try:
        yield
    except PocketstepError as error:
        subject = f"{info.name} ({info.table})" if info.table else info.name
        cut = " It is cut off." if damage.cut_off and "cut off" not in error.cause else ""
        raise PocketstepError(f"{subject} {error.cause}{cut}", error.fix) from None
    except OSError as error:
        raise PocketstepError(
            f"cannot read {info.name}: {error.strerror or error}.",
            "Check the path and its permissions.",
        ) from None
