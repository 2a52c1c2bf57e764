"""Reads the rows of a small CSV file, however a spreadsheet or a person saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.readers.decoding import line_chunks

MAX_BYTES = 16 << 20
_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50
_INVISIBLE = " \t\r\n\u00a0\u202f\u200b"

Row = tuple[int, dict[str, str]]  # the line number, and the cells by column name


def read_sheet(path: Path, required: tuple[str, ...]) -> list[Row]:
    """Return the rows below the header that names all the `required` columns.

    Column names come back in lower case. Title rows, blank rows and comments are left out.
    """
    text = _decode(path)
    for delimiter in _DELIMITERS:
        rows = _split(path, text, delimiter)
        for _, (_, cells) in zip(range(_HEADER_WITHIN_ROWS), rows, strict=False):
            names = [column_name(cell) for cell in cells]
            if set(required) <= set(names):
                return list(_name_cells(path, names, rows))
    raise PocketstepError(
        f"{path} has no header row with the columns {' and '.join(required)}.",
        f"A manifest is a CSV file that starts with {','.join(required)} and lists one "
        "recording a row.\nA folder of files from `pocketstep record --steps` serves too.",
    )


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise PocketstepError(
            f"cannot read {path}: {error.strerror}.", "Give a manifest, or a folder of recordings."
        ) from None
    if len(data) > MAX_BYTES:
        raise PocketstepError(
            f"{path} is over {MAX_BYTES >> 20} MB, too large for a manifest.",
            "Give the list of recordings, not a recording.",
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise PocketstepError(
            f"{path} is a workbook or an archive, not a text manifest.",
            "Save the list of recordings as CSV.",
        )
    try:
        text = b"".join(line_chunks([data])).decode(errors="surrogateescape")
    except PocketstepError as error:
        raise PocketstepError(f"{path}: {error.cause}", "Save the manifest as plain CSV.") from None
    # Bytes that are not UTF-8 are taken for Windows-1252. A wrong guess cannot change a figure:
    # at worst a file is not found, and that is said.
    return re.sub(
        "[\udc80-\udcff]+",
        lambda found: found[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        text,
    )


def _split(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip(_INVISIBLE) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise PocketstepError(
            f"{path}, line {reader.line_num}: {error}.", "Save the manifest as plain CSV."
        ) from None


def _name_cells(
    path: Path, names: list[str], rows: Iterator[tuple[int, list[str]]]
) -> Iterator[Row]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise PocketstepError(f"{path} has two columns named {twice[0]}.", "Remove one.")
    for line, cells in rows:
        is_comment = cells[0].startswith(("#", "```")) and not any(map(str.isdigit, cells[1:]))
        if is_comment or list(map(column_name, cells)) == names:
            continue
        if any(cells[len(names) :]):
            raise PocketstepError(
                f"{path}, line {line}: there are more cells than columns.",
                "Put quotes around a value that holds the separator.",
            )
        padded = cells + [""] * len(names)
        yield line, {name: cell for name, cell in zip(names, padded, strict=False) if name}


def fold_text(text: str) -> str:
    """Return a key that is the same for spellings that differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def column_name(text: str) -> str:
    """Return a column's name in its plain spelling: "Walking s" is walking_s."""
    return re.sub(r"[ -]+", "_", fold_text(text).lstrip("# "))
