"""Makes tables of data in memory: data frames, arrays, and dictionaries of columns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits, names
from pocketstep.readers.clock import unix_unit
from pocketstep.readers.table import SAMPLE_ROWS, Table
from pocketstep.readers.text import UNENDED

_PIECE_ROWS = 1 << 16
_MOST_SAMPLE_COLUMNS = 10  # an array that is wider than this, and than it is long, lies sideways
_GIVE = (
    "Give a path, an open file, a data frame, or an array with a row of x, y, z for each sample."
)


def data_name(data: object) -> str:
    """Return what to call `data` in a message."""
    return "data frame" if hasattr(type(data), "columns") else "array"


def data_table(data: Any, times: Any = None) -> Table:
    """Return the table of a data frame or an array. `times` replaces any times of its own."""
    frame = _frame(data)
    if times is not None:
        column = _column(times)
        if len(column) != len(frame):
            raise PocketstepError(
                f"has {len(frame):,} rows, but there are {len(column):,} times.",
                "Give one time for each row.",
            )
        named = names.meaning(str(column.name)).is_time
        frame = frame.reset_index(drop=True)
        frame.insert(frame.shape[1], column.name if named else "time", column, True)
        table = frame_table(frame, data_name(data))
        table.time = frame.shape[1] - 1
        return table
    return frame_table(frame, data_name(data))


def frame_table(frame: pd.DataFrame, form: str) -> Table:
    """Return the table of a data frame, with its index as a column if that could be the time."""
    limits.check_columns(frame.shape[1])
    header = [_name(name) for name in frame.columns]
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if _could_be_time(level):
            header.append(_name(level.name) or ("" if level.dtype.kind in "OT" else "time"))
            columns.append(level.to_series())
    # The index comes last, so that --columns numbers the frame's own columns from 1.
    numbered = pd.DataFrame(
        {at: _plain(column.reset_index(drop=True)) for at, column in enumerate(columns)}, copy=False
    )

    def frames(_: Sequence[int]) -> Iterator[pd.DataFrame]:
        for at in range(0, len(frame), _PIECE_ROWS):
            piece = numbered.iloc[at : at + _PIECE_ROWS].reset_index(drop=True)
            piece.attrs[UNENDED] = False
            yield piece

    filled = (piece.dropna(thresh=min(3, len(header))) for piece in frames(()))
    first = next((piece for piece in filled if len(piece) > SAMPLE_ROWS / 2), numbered)
    first_rows = first.iloc[:SAMPLE_ROWS].reset_index(drop=True)
    return Table(form, header, first_rows, frames, has_messages=False)


def _frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):  # polars' LazyFrame
        data = data.collect()
    if hasattr(data, "get_columns"):  # polars' DataFrame; its to_pandas would need pyarrow
        data = {column.name: column for column in data.get_columns()}
    try:
        if isinstance(data, Mapping):
            columns = {name: _column(values) for name, values in data.items()}
            if len(set(map(len, columns.values()))) > 1:
                raise ValueError("its columns differ in length")
            return pd.DataFrame(columns)
        if isinstance(data, list) and data and isinstance(data[0], Mapping):
            return pd.DataFrame(data)
        array = (
            np.ma.filled(data.astype(float), np.nan)
            if np.ma.isMaskedArray(data)
            else np.asarray(data)
        )
    except (TypeError, ValueError) as error:
        raise PocketstepError(f"cannot be made into a table: {str(error)[:100]}.", _GIVE) from None
    if array.dtype.names and array.ndim == 1:
        return pd.DataFrame(array)
    if array.ndim != 2:
        what = f"has the shape {array.shape}" if array.ndim else f"is a {type(data).__name__}"
        raise PocketstepError(f"{what}, and is no table.", _GIVE)
    if 3 <= len(array) < array.shape[1] and array.shape[1] > _MOST_SAMPLE_COLUMNS:
        array = array.T  # it was given as [x, y, z]
    return pd.DataFrame(array, copy=False).infer_objects()


def _column(values: Any) -> "pd.Series":
    if isinstance(values, pd.Series | pd.Index):
        return pd.Series(values).reset_index(drop=True).infer_objects()
    array = np.asarray(values.to_numpy() if hasattr(values, "to_numpy") else values)
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise PocketstepError(f"comes with a column of the shape {array.shape}.", _GIVE)
    column = pd.Series(array.ravel(), name=getattr(values, "name", None)).infer_objects()
    if zone := getattr(getattr(values, "dtype", None), "time_zone", None):  # polars gives UTC
        column = column.dt.tz_localize("UTC").dt.tz_convert(zone)
    return column


def _plain(column: "pd.Series") -> "pd.Series":
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(object).infer_objects()
    return column.infer_objects()


def _name(name: object) -> str:
    """Return a column's name as text.

    pandas numbers the columns that have no name, and gives tuples for several rows of names.
    """
    if isinstance(name, tuple):
        return " ".join(filter(None, map(_name, name)))
    return "" if name is None or isinstance(name, int | np.integer) else str(name)


def _could_be_time(index: pd.Index) -> bool:
    """Tell whether an index could be the time.

    Whole numbers without a name are the numbers of the rows that a filter has left.
    """
    if index.name is not None or index.dtype.kind not in "iu":
        return True
    return bool(unix_unit(index[:SAMPLE_ROWS].to_numpy(np.float64)))
