"""The database in which searches are kept, so that they can resume and be shared."""

import hashlib
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import optuna
from optuna.exceptions import StorageInternalError
from optuna.storages import RDBStorage
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from pocketstep import __version__
from pocketstep.errors import PocketstepError
from pocketstep.study.scoring import FileScore
from pocketstep.study.search import Space

FORMAT_VERSION = 1
_VERSION_KEY = "pocketstep_format"
_OPEN_ATTEMPTS = 4
_SQLITE_WAIT_S = 60
_FIX = "Give a file's name, or a database URL such as sqlite:///search.db."


@contextmanager
def open_storage(url: str | Path) -> Iterator[RDBStorage]:
    """Open a database by its SQLAlchemy URL, or an SQLite file by its name."""
    url = str(url) if "://" in str(url) else f"sqlite:///{url}"
    try:
        storage = _connect(url)
    except ImportError as error:
        raise PocketstepError(
            f"the driver for {_without_password(url)} is not installed.",
            f"Install {error.name} with pip.",
        ) from None
    except (SQLAlchemyError, StorageInternalError, RuntimeError, ValueError) as error:
        raise PocketstepError(
            f"cannot open {_without_password(url)}: {_reason(error)}.", _FIX
        ) from None
    try:
        yield storage
    except (SQLAlchemyError, StorageInternalError) as error:
        raise PocketstepError(
            f"{_without_password(url)} failed: {_reason(error)}.",
            "The finished trials are kept. Run the same command again to resume.",
        ) from None
    finally:
        storage.remove_session()
        storage.engine.dispose()


def open_study(
    storage: RDBStorage,
    method: str,
    space: Space,
    seed: int,
    files: Sequence[FileScore],
    contents: Mapping[str, str],
) -> optuna.Study:
    """Return the stored search of `space` on `files`, which are the scores at its start.

    `contents` holds a digest of each recording's samples.
    The name is a digest of all that a loss depends on. A search therefore never takes in trials
    made on other recordings, least of all those of a fold that saw its left-out people.
    """
    ranges = [(p.name, p.search) for p in space.searched]
    start = {name: float(value) for name, value in space.start.items()}
    facts = sorted(
        (f.name, f.label("group"), f.true_steps, f.steps, contents[f.name]) for f in files
    )
    digest = hashlib.sha256(ascii((__version__, seed, start, ranges, facts)).encode()).hexdigest()
    name = f"pocketstep-{method}-{digest[:16]}"
    study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
    version = study.user_attrs.get(_VERSION_KEY)
    if version is None:
        study.set_user_attr(_VERSION_KEY, FORMAT_VERSION)
    elif version != FORMAT_VERSION:
        raise PocketstepError(
            f"the stored search {name} has format version {version!r}; this is {FORMAT_VERSION}.",
            "Upgrade pocketstep.",
        )
    return study


def _connect(url: str) -> RDBStorage:
    options = {"connect_args": {"timeout": _SQLITE_WAIT_S}} if url.startswith("sqlite") else {}
    # Two machines that find the database empty both make its tables, and one of them loses.
    for attempt in range(1, _OPEN_ATTEMPTS):
        try:
            return RDBStorage(url, options)
        except (DBAPIError, StorageInternalError):
            time.sleep(0.1 * attempt)
    return RDBStorage(url, options)


def _without_password(url: str) -> str:
    """Return the URL without a password, whether it stands before the host or in the query."""
    return re.sub(r"(://[^:/@]*):.*@", r"\1:***@", url).partition("?")[0]


def _reason(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    if isinstance(error, ArgumentError | ValueError):  # their texts may quote the password
        return "it is not the URL of a known kind of database"
    return str(error).strip().partition("\n")[0].rstrip(".")
