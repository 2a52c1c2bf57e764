"""Stores the keys to this user's boards, one small file each, which only this user can read."""

import json
import os
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from pocketstep.errors import PocketstepError

FOLDER_VARIABLE = "POCKETSTEP_KEYS"
KEY_BYTES = 16
BOARD_NAME = re.compile(r"step[0-9a-f]{4}")
NEW_KEY_FIX = "Plug the board in and run `pocketstep radio on`, which makes a new key."
_VERSION = 1
_MAX_FILE_BYTES = 4096


class RadioKey(NamedTuple):
    """What `radio on` keeps of a board."""

    secret: bytes
    connects: bool  # False for a board that only broadcasts


def key_folder() -> Path:
    """Return the folder of the keys: the one in POCKETSTEP_KEYS, or in the user's own data."""
    from platformdirs import user_data_path

    chosen = os.environ.get(FOLDER_VARIABLE)
    return Path(chosen) if chosen else user_data_path("pocketstep", appauthor=False) / "keys"


def save_key(name: str, key: RadioKey) -> Path:
    """Store the key of the board called `name`, whole or not at all; return its file."""
    path = _path(name)
    text = json.dumps({"version": _VERSION, "key": key.secret.hex(), "connects": key.connects})
    scratch = None
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # mkstemp makes the file private from its first moment.
        descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=".")
        with open(descriptor, "w", encoding="ascii") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(descriptor)
        os.replace(scratch, path)
    except OSError as error:
        if scratch:
            Path(scratch).unlink(missing_ok=True)
        raise PocketstepError(
            f"cannot store the key in {path.parent}: {error.strerror}.",
            f"Check its permissions and the free space, or name a folder in {FOLDER_VARIABLE}.",
        ) from None
    return path


def load_key(name: str) -> RadioKey | None:
    """Return the key of the board called `name`, if this user has one."""
    path = _path(name)
    try:
        with path.open("rb") as file:
            stored = json.loads(file.read(_MAX_FILE_BYTES))
        if stored["version"] > _VERSION:
            raise PocketstepError(f"a newer pocketstep wrote {path}.", "Upgrade pocketstep.")
        key = RadioKey(bytes.fromhex(stored["key"]), bool(stored["connects"]))
        if len(key.secret) == KEY_BYTES:
            return key
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise PocketstepError(f"cannot read {path}: {error.strerror}.", NEW_KEY_FIX) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise PocketstepError(f"the key in {path} is damaged.", NEW_KEY_FIX)


def forget_key(name: str) -> None:
    """Delete the key of the board called `name`, if there is one."""
    if (path := _path(name)).is_file():
        path.unlink()


def _path(name: str) -> Path:
    if not BOARD_NAME.fullmatch(name):  # it comes from the board, and goes into a path
        raise PocketstepError(f"{name!r} is not the name of a board.", "Run `pocketstep doctor`.")
    return key_folder() / f"{name}.json"
