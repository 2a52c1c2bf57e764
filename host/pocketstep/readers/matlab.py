"""Reads MAT-files: the timetables that MATLAB Mobile logs, tables, and plain matrices."""

import os
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Literal

import numpy as np
import pandas as pd

from pocketstep.errors import PocketstepError
from pocketstep.files.extras import missing_package
from pocketstep.readers import limits
from pocketstep.readers.memory import frame_table
from pocketstep.readers.metadata import Metadata, find_zone, read_preamble
from pocketstep.readers.table import Entry, Table
from pocketstep.recording.zones import parse_zone

_HEADER_BYTES = 128
_COMPRESSED = 15  # miCOMPRESSED, in MathWorks' "MAT-File Format"
_SAVE_AS_CSV = "Or save the log as CSV in MATLAB, with writetimetable."
_MAX_COLUMNS = 40


def matlab_entries(file: IO[bytes]) -> list[Entry]:
    """Return the variables that could hold a recording."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        path = Path(folder, "log.mat")  # mat-io opens files by name
        try:
            _check_unpacked_size(file)
            file.seek(0)
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            variables = _load(str(path))
        except PocketstepError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in SciPy, h5py or mat-io
            raise PocketstepError(
                f"is a MAT-file that is cut off or damaged ({str(error)[:80]}).",
                f"Copy it again. {_SAVE_AS_CSV}",
            ) from None
    # mat-io gives times with a zone in UTC, and names the zone only in a warning.
    zoned = [text for warning in said if "with timezone" in (text := str(warning.message))]
    zone = (find_zone(zoned[0]) or "UTC") if zoned else ""
    scalars = [
        f"{name}: {value.item()}"
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "fiu"
    ]
    metadata = read_preamble(scalars, printed=False)  # a variable such as fs gives the rate
    return [
        Entry(name, partial(_open, frame, zone, metadata)) for name, frame in _frames(variables)
    ]


def _load(path: str) -> dict[str, object]:
    """Return the variables in a MAT-file.

    Without mat-io, SciPy still reads plain matrices, but no tables and no version 7.3.
    """
    try:
        import matio  # late: it brings h5py and SciPy
    except ImportError:
        from scipy.io import loadmat

        with suppress(NotImplementedError):
            if "__function_workspace__" not in (variables := dict(loadmat(path))):
                return variables
        raise missing_package("is a MAT-file, and reading it", "mat-io", _SAVE_AS_CSV) from None
    return dict(matio.load_from_mat(path))


def _check_unpacked_size(file: IO[bytes]) -> None:
    """Refuse a file that would unpack to too much.

    Each compressed variable starts by stating its size, which is what SciPy will load.
    """
    end = file.seek(0, os.SEEK_END)
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    order: Literal["little", "big"] = "little" if header.endswith(b"IM") else "big"
    size = end
    while not header.startswith(b"MATLAB 7.3") and len(tag := file.read(8)) == 8:
        following = file.tell() + int.from_bytes(tag[4:], order)
        if int.from_bytes(tag[:4], order) == _COMPRESSED:
            size += int.from_bytes(zlib.decompressobj().decompress(file.read(1024), 8)[4:], order)
        if following > end:
            raise EOFError("it ends within a variable")
        file.seek(following)
    limits.check_size(size, limits.MAX_BINARY_BYTES, packed=end)


def _frames(variables: dict[str, object]) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, value in variables.items():
        if isinstance(value, pd.DataFrame):
            timed = value.index.dtype.kind in "Mm"
            yield name, value.reset_index(allow_duplicates=True, drop=not timed)
        elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            fields = {f"{name}.{field}": value[field].item() for field in value.dtype.names}
            yield from _frames(fields)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim == 2:
            matrix = value if len(value) >= value.shape[1] else value.T
            if 3 <= matrix.shape[1] <= _MAX_COLUMNS:
                yield name, _with_times(matrix, variables)


def _with_times(matrix: np.ndarray, scope: dict[str, object]) -> pd.DataFrame:
    """Return a matrix as a data frame, with a vector of times if `scope` has one.

    `[a, t] = accellog(m)` leaves the times in a vector of their own.
    """
    vectors = [
        value.ravel()
        for value in scope.values()
        if isinstance(value, np.ndarray)
        and value.dtype.kind in "fiu"
        and value.size == len(matrix)
        and np.all(np.diff(value.ravel()) >= 0)
    ]
    columns = np.column_stack([*vectors[:1], matrix]) if matrix.shape[1] == 3 else matrix
    return pd.DataFrame(columns, columns=[""] * columns.shape[1])


@contextmanager
def _open(frame: pd.DataFrame, zone: str, metadata: Metadata) -> Iterator[Table]:
    frame = frame.copy(deep=False)
    for at in range(frame.shape[1]) if zone else ():
        if (column := frame.iloc[:, at]).dtype.kind == "M":
            frame.isetitem(at, column.dt.tz_localize("UTC").dt.tz_convert(parse_zone(zone)).array)
    yield replace(frame_table(frame, "MAT-file"), metadata=metadata)
