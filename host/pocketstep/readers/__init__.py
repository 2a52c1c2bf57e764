"""Reads recordings from files, open files, data frames and arrays.

NumPy and pandas are imported only when something is read.
"""

import os
from contextlib import AbstractContextManager
from typing import IO, TYPE_CHECKING, Any, Protocol, TypeAlias

from pocketstep.readers.options import ReadOptions

if TYPE_CHECKING:
    from collections.abc import Mapping

    from numpy.typing import ArrayLike

    from pocketstep.recording import Recording, Stream

__all__ = ["Data", "ReadOptions", "open_recording", "read"]


class DataFrame(Protocol):
    """A data frame of pandas or polars."""

    @property
    def columns(self) -> Any:
        """The names of its columns."""


Data: TypeAlias = (
    "str | os.PathLike[str] | IO[str] | IO[bytes] | DataFrame | Mapping[str, Any] | ArrayLike"
)


def open_recording(
    path: Data, options: ReadOptions | None = None, *, times: "ArrayLike | None" = None
) -> AbstractContextManager["Stream"]:
    """Open a recording to be read in pieces.

    `path` is a file, a folder or "-" for standard input. It may also be an open file, which is
    read from where it stands and left open, or a data frame or an array with a sample in each
    row. `times` gives the times of those rows, as numbers, dates or durations.
    """
    from pocketstep.readers.pipeline import open_stream

    return open_stream(path, options or ReadOptions(), times)


def read(
    path: Data, options: ReadOptions | None = None, *, times: "ArrayLike | None" = None
) -> "Recording":
    """Read a whole recording into memory. The arguments are those of `open_recording`."""
    with open_recording(path, options, times=times) as stream:
        return stream.gather()
