"""Writes output files whole or not at all, and replaces none without being asked."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from pocketstep.errors import PocketstepError

STANDARD_STREAM = "-"


def check_output(path: str | Path, force: bool = False, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a path that cannot or must not be written, before any work is spent on it."""
    if str(path) == STANDARD_STREAM:
        return
    path = Path(path)
    if path.is_dir():
        raise PocketstepError(f"{path} is a folder.", "Give the name of a file to write.")
    if not path.parent.is_dir():
        raise PocketstepError(
            f"cannot write {path}: there is no folder {path.parent}.", "Create it first."
        )
    if path.is_file():
        if any(Path(source).exists() and path.samefile(source) for source in inputs):
            raise PocketstepError(f"{path} is also the input.", "Give the output another name.")
        if not force:
            raise PocketstepError(
                f"{path} already exists.", "Choose another name, or pass --force to replace it."
            )
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PocketstepError(
            f"cannot write {path}: permission denied.", "Choose a place that you may write to."
        )


@contextmanager
def atomic_path(path: str | Path, force: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    check_output(path, force)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a pipe or a device such as /dev/null must stay what it is
        return
    target = Path(path).resolve()  # write through a symlink
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name[-64:]}")
    try:
        yield scratch
        with scratch.open("ab") as file:
            os.fsync(file.fileno())
        check_output(path, force)  # it may have appeared meanwhile
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic_output(path: str | Path, force: bool = False) -> Iterator[TextIO]:
    """Yield a UTF-8 text file that appears at `path` whole or not at all; "-" is stdout."""
    if str(path) == STANDARD_STREAM:
        yield sys.stdout
        return
    with (
        atomic_path(path, force) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        yield file


def write_output(path: str | Path, text: str, force: bool = False) -> None:
    """Write `text` to `path`, whole or not at all."""
    with atomic_output(path, force) as file:
        file.write(text)


def csv_text(text: str) -> str:
    """Return `text` as a CSV cell that a spreadsheet shows and does not run as a formula."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs else text
