"""Reads cells as numbers, with a decimal point or comma, grouped digits, or a unit after them."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from pocketstep.readers.stamps import MAX_CELL_CHARS as MAX_CELL_CHARS
from pocketstep.readers.stamps import STAMP as STAMP
from pocketstep.readers.stamps import Stamps
from pocketstep.readers.stamps import Values as Values

Converter = Callable[["pd.Series"], Values]

_GROUPING = "'\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
NUMBER = re.compile(
    rf"'?([-+]?(?:\d{{1,3}}(?:[ ,.{_GROUPING}]\d{{3}})+(?:[.,]\d+)?|\d+(?:\.\d*|,\d+)?|[.,]\d+)"
    r"(?:[eE][-+]?\d+)?)(?: ?(?:m?g|[mun]?s|sec|m/s\S{1,2}))?;?"
)
GROUPED_BY_COMMAS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+")
_REMARK = re.compile(r"(?<=\d)(\s+[^\d\s.,+-]|\s*[#*<(\[|!]|\s+->).*")  # "0.98 STEP", "0.98*4F"


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number or a time."""
    return len(cell) < MAX_CELL_CHARS and bool(NUMBER.fullmatch(cell) or STAMP.fullmatch(cell))


def to_numbers(column: "pd.Series", decimal: str = ".") -> Values:
    """Return a column as numbers, with NaN for whatever is not one."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(np.float64, na_value=np.nan)
    if column.dtype.kind in "bc":
        return np.full(len(column), np.nan)
    kinds, cells = pd.factorize(column.astype(str))  # a column of words has few distinct ones
    plain = cells.where(~cells.str.contains(".", regex=False)) if decimal == "," else cells
    plain = plain.str.replace(",", ".") if decimal == "," else plain
    values = np.array(pd.to_numeric(plain.to_numpy(object), errors="coerce"), np.float64)
    left = np.isnan(values)
    values[left] = [_number(cell.strip(), decimal) for cell in cells[left]]
    return np.append(values, np.nan)[kinds]


def has_decimal_point(cells: Iterable[object]) -> bool:
    """Tell whether any cell has a point that cannot be grouping thousands: 0.500, but not 1.500."""
    matches = (NUMBER.fullmatch(str(cell).strip()[:MAX_CELL_CHARS]) for cell in cells)
    numbers = (match[1] for match in matches if match)
    return any(
        number.rfind(".") > number.rfind(",") and not GROUPED_BY_POINTS.fullmatch(number)
        for number in numbers
    )


def clock_converter(column: "pd.Series") -> Converter | None:
    """Return what turns columns like this one into seconds, if it holds dates or times.

    Kept only because version 0.1.0 released it. The readers use `Stamps`.
    """
    stamps = Stamps()
    return stamps if stamps.begin(column) else None


def _number(cell: str, decimal: str) -> float:
    cell = _REMARK.sub("", cell[:MAX_CELL_CHARS], count=1)
    if len(cell) >= MAX_CELL_CHARS or not (match := NUMBER.fullmatch(cell)):
        return np.nan
    text = re.sub(f"[ {_GROUPING}]", "", match[1])
    grouped = GROUPED_BY_COMMAS if decimal == "." else GROUPED_BY_POINTS
    if "," in text and "." in text:
        text = text.replace(min(",.", key=text.rfind), "")  # the last mark is the decimal one
    elif text.count(".") > 1 or grouped.fullmatch(text):
        text = re.sub("[,.]", "", text)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan
