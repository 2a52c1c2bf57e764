"""Warnings about a recording, given to a Python program through the `warnings` module."""

import inspect
import warnings
from collections.abc import Iterable

from pocketstep.recording.info import Info


class PocketstepWarning(UserWarning):
    """Something about a recording that should be known before its count is trusted."""


def warn_about(info: Info) -> None:
    """Issue each of `info.warnings()`."""
    warn_user(info.warnings())


def warn_user(texts: Iterable[str]) -> None:
    """Issue warnings that point at the nearest calling line outside pocketstep."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pocketstep":
        level, frame = level + 1, frame.f_back
    for text in texts:
        warnings.warn(text, PocketstepWarning, stacklevel=level)
