"""Reads Excel and OpenDocument workbooks. A sheet is read as the CSV that it would be saved as."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from itertools import islice
from typing import IO, TYPE_CHECKING

from pocketstep.errors import PocketstepError
from pocketstep.files.extras import missing_package
from pocketstep.readers import limits
from pocketstep.readers.table import Entry, Table
from pocketstep.readers.text import text_table

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_CHUNK_ROWS = 10_000
_MAX_ROWS = 1 << 20  # Excel's own limit


def workbook_entries(file: IO[bytes], sheet_xml: Iterable[Iterable[bytes]] = ()) -> list[Entry]:
    """Return a workbook's sheets. For .xlsx, `sheet_xml` gives the text of each."""
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise missing_package(
            "is a workbook, and reading it", "python-calamine", "Or save the sheet as CSV."
        ) from None

    for xml in sheet_xml:
        _check_extent(xml)
    limits.check_size(file.seek(0, os.SEEK_END), limits.MAX_BINARY_BYTES)
    file.seek(0)
    with _calamine_errors():
        workbook = CalamineWorkbook.from_filelike(file)
    return [Entry(name, partial(_open_sheet, workbook, name)) for name in workbook.sheet_names]


def _check_extent(xml: Iterable[bytes]) -> None:
    """Refuse a sheet that spans too many cells.

    Calamine makes room for the whole rectangle, even if one far cell is all that spans it.
    """
    columns = rows = 1
    for chunk in xml:
        for letters in set(re.findall(rb' r="([A-Z]{1,7})\d', chunk)):
            place = sum((code - ord("@")) * 26**i for i, code in enumerate(reversed(letters)))
            columns = max(columns, place)
        rows = max([rows, *map(int, re.findall(rb' r="[A-Z]*(\d{1,12})"', chunk))])
    if columns * rows > limits.MAX_SHEET_CELLS or rows > _MAX_ROWS:
        raise limits.past_limit(
            f"a sheet spans more than {limits.MAX_SHEET_CELLS:,} cells", "Save the sheet as CSV."
        )


@contextmanager
def _open_sheet(workbook: "CalamineWorkbook", name: str) -> Iterator[Table]:
    yield text_table(_sheet_chunks(workbook, name), "workbook")


def _sheet_chunks(workbook: "CalamineWorkbook", name: str) -> Iterator[bytes]:
    with _calamine_errors():
        sheet = workbook.get_sheet_by_name(name)
        rows = sheet.iter_rows() if sheet.height else iter(())
        while batch := [list(map(_text, row)) for row in islice(rows, _CHUNK_ROWS)]:
            text = io.StringIO()
            if sheet.width == 1:  # a CSV that was opened with the wrong separator
                text.writelines(f"{''.join(row)}\n" for row in batch)
            else:
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(batch)
            yield text.getvalue().encode()


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, date):  # what calamine makes of midnight
        return f"{cell}T00:00:00"
    return str(cell).replace("\n", " ")


@contextmanager
def _calamine_errors() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        raise PocketstepError(
            f"is not a workbook that can be read: it is cut off, damaged or locked ({error}).",
            "Export it again, or save it as CSV.",
        ) from None
