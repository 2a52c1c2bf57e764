"""The archive's SQLite file: where it is, its tables and its version."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from pocketstep.errors import PocketstepError

VERSION = 1
PATH_VARIABLE = "POCKETSTEP_ARCHIVE"

_APPLICATION_ID = int.from_bytes(b"step")
_LOCK_TIMEOUT_S = 10.0
_TABLES = (
    """CREATE TABLE boards (
        id TEXT PRIMARY KEY,  -- the chip's unique number
        model TEXT NOT NULL,
        total INTEGER NOT NULL,  -- since its last reset
        read_unix REAL NOT NULL
    )""",
    """CREATE TABLE power_ons (
        id INTEGER PRIMARY KEY,  -- in the order in which they happened
        board TEXT NOT NULL REFERENCES boards,
        number INTEGER NOT NULL,  -- the board's own, which starts again when it is erased
        dated INTEGER NOT NULL,  -- by the board
        moved_s INTEGER,  -- by corrections of the board's clock; NULL once it has ended
        user_shift_s INTEGER,  -- if the user dated it: to be added to its bins' starts
        offered INTEGER NOT NULL DEFAULT 0  -- whether the user was asked to date it
    )""",
    "CREATE INDEX power_ons_by_number ON power_ons (board, number)",
    """CREATE TABLE bins (
        power_on INTEGER NOT NULL REFERENCES power_ons,
        start_s INTEGER NOT NULL,  -- Unix time if dated, else seconds after the power-on
        steps INTEGER NOT NULL,
        PRIMARY KEY (power_on, start_s)
    ) WITHOUT ROWID""",
)


def default_path() -> Path:
    """Return the place of this user's archive."""
    if named := os.environ.get(PATH_VARIABLE):
        return Path(named).expanduser()
    from platformdirs import user_data_path

    return user_data_path("pocketstep", appauthor=False) / "steps.sqlite"


@contextmanager
def open_database(path: Path, keep: bool) -> Iterator[sqlite3.Connection]:
    """Yield the archive at `path`, made if need be; unless `keep`, a copy of it in memory."""
    with ExitStack() as cleanup:
        with explaining_errors(path):
            if keep:
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            place = path.absolute() if keep else ":memory:"
            connection = sqlite3.connect(place, timeout=_LOCK_TIMEOUT_S, isolation_level=None)
            cleanup.callback(connection.close)
            if not keep and path.exists() and path.stat().st_size:
                uri = f"{path.absolute().as_uri()}?mode=ro"
                with closing(sqlite3.connect(uri, timeout=_LOCK_TIMEOUT_S, uri=True)) as source:
                    # The copy would wait for a lock without end, so take it first.
                    source.execute("BEGIN").execute("SELECT count(*) FROM sqlite_master")
                    source.backup(connection)
        with transaction(connection, path):
            _create_or_check(connection, path)
        yield connection


@contextmanager
def transaction(connection: sqlite3.Connection, path: Path) -> Iterator[None]:
    """Keep all changes of the block or none, while other programs wait."""
    with explaining_errors(path), connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def explaining_errors(path: Path) -> Iterator[None]:
    """Turn a failure of the file into a PocketstepError."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        reason = getattr(error, "strerror", None) or error
        raise PocketstepError(
            f"cannot use the archive {path}: {reason}.",
            "If another program has it open, close that. If it is damaged, move it aside. "
            "--archive FILE names another.",
        ) from None


def _create_or_check(connection: sqlite3.Connection, path: Path) -> None:
    application, version, tables = (
        connection.execute(query).fetchone()[0]
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if not (application or tables):
        for statement in _TABLES:
            connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {VERSION}")
    elif application != _APPLICATION_ID:
        raise PocketstepError(
            f"{path} is another program's database, not an archive of steps.",
            "Name another file with --archive.",
        )
    elif version > VERSION:
        raise PocketstepError(
            f"the archive {path} was written by a newer pocketstep (format {version}).",
            "Upgrade pocketstep, or name another file with --archive.",
        )
