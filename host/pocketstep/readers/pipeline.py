"""The way from a path to a Stream: container, table, columns, units, times, gravity."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits
from pocketstep.readers.cells import Values
from pocketstep.readers.choice import choose_table
from pocketstep.readers.containers import open_entries
from pocketstep.readers.options import ReadOptions
from pocketstep.readers.own_format import is_native, read_native
from pocketstep.readers.samples import read_samples
from pocketstep.recording import Info, Stream
from pocketstep.recording.gravity import with_gravity
from pocketstep.recording.windows import Piece


@contextmanager
def open_stream(path: str | Path, options: ReadOptions) -> Iterator[Stream]:
    """Open `path` to be read in pieces."""
    info = Info("standard input" if str(path) == "-" else str(path))
    with ExitStack() as stack:
        with _naming(info):
            choice = choose_table(open_entries(path, stack), options)
            info.table = choice.entry.name
            table = stack.enter_context(choice.entry.open())
            if is_native(table) and not (options.rate_hz or options.units or options.columns):
                rows = read_native(table, info)
            else:
                gravity = stack.enter_context(choice.gravity.open()) if choice.gravity else None
                rows = read_samples(table, gravity, choice.resumed, options, info)
        yield Stream(info, stack.enter_context(closing(_pieces(rows, info))))


def _pieces(rows: Iterator[Values], info: Info) -> Generator[Piece, None, None]:
    with _naming(info):
        pieces = ((piece[0], piece[1:].T) for piece in rows)
        yield from pieces if info.gravity or info.exact else with_gravity(pieces)
        if not info.exact:
            limits.check_rate(info.rate_hz)  # the first rows may have been the only fast ones


@contextmanager
def _naming(info: Info) -> Iterator[None]:
    """Put the file's name before the cause of any error."""
    try:
        yield
    except PocketstepError as error:
        subject = f"{info.name} ({info.table})" if info.table else info.name
        raise PocketstepError(f"{subject} {error.cause}", error.fix) from None
    except OSError as error:
        raise PocketstepError(
            f"cannot read {info.name}: {error.strerror or error}.",
            "Check the path and its permissions.",
        ) from None
