"""Reads a table of text, which pandas parses a chunk at a time."""

import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pocketstep.readers import limits
from pocketstep.readers.cells import to_numbers
from pocketstep.readers.decoding import line_chunks
from pocketstep.readers.dialect import IDE_ARROW, Dialect, find_dialect
from pocketstep.readers.foreign import check_not_binary
from pocketstep.readers.labels import LineReader
from pocketstep.readers.sections import own_sections
from pocketstep.readers.table import MAX_VALUE, SAMPLE_ROWS, NoAcceleration, Table
from pocketstep.readers.unpacking import START_BYTES, Damage

UNENDED = "unended"  # in DataFrame.attrs: the frame is a last line without a line end
_HEAD_LINES = 5000  # the dialect is found in these
_HEAD_BYTES = 8 << 20
_JUDGED_BYTES = 1 << 18  # a board may print some noise as it starts, but not so much
_REUSED_BYTES = 30 << 20
_PARSERS = 2  # pandas parses without the GIL; more threads would outrun the step counter
_SIDEWAYS_LINES, _SIDEWAYS_CELLS = range(3, 13), 100  # so few lines this long are columns
_RECURRING_ROWS = 5  # so many rows of another width are a second shape of line, and not damage
_OUTLIER_FACTOR = 4  # how much further from its neighbours' mean a row may lie than they lie apart
_ABOVE = "before the first whole row or the header"


def text_table(chunks: Iterable[bytes], form: str = "CSV", damage: Damage | None = None) -> Table:
    """Return the table in a text, having read only its start."""
    head, rest = _with_head(_with_content(line_chunks(chunks), damage or Damage()))
    check_not_binary(head[:_JUDGED_BYTES])
    lines = _transposed_if_sideways(head.split(b"\n", _HEAD_LINES))
    try:
        dialect = find_dialect(lines[:_HEAD_LINES])
    except NoAcceleration:
        check_not_binary(head[:START_BYTES])
        raise
    printed = dialect.arrow or dialect.labels or not any(dialect.header)
    if form == "CSV" and printed and not dialect.metadata.app:
        form = "serial log"
    return _table(b"\n".join(lines[dialect.first_line :]), rest, dialect, form)


def table_in_dialect(chunks: Iterator[bytes], dialect: Dialect, form: str) -> Table:
    """Return the table in chunks of whole rows, whose dialect is known."""
    return _table(*_with_head(chunks), dialect, form)


def _with_content(chunks: Iterable[bytes], damage: Damage) -> Iterator[bytes]:
    """Pass over chunks of blank lines, and make a last line that was cut off unreadable."""
    without_number = 0
    for chunk in chunks:
        without_number = 0 if re.search(rb"\d", chunk) else without_number + len(chunk)
        limits.check_blank(without_number)
        if damage.cut_off and not chunk.endswith(b"\n"):
            yield b"?\n"
        elif not chunk.isspace():
            yield chunk


def _with_head(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    for chunk in chunks:
        head += re.sub(rb"\n\s*\n", b"\n", chunk)
        if head.count(b"\n") >= _HEAD_LINES or len(head) >= _HEAD_BYTES:
            break
    return head, chunks


def _transposed_if_sideways(lines: list[bytes]) -> list[bytes]:
    """Return the lines of a table that has a line for each axis as a line for each sample."""
    filled = [line for line in lines[: _SIDEWAYS_LINES.stop + 2] if line.strip()]
    for mark in (b"\t", b";", b",", b" ") if len(filled) in _SIDEWAYS_LINES else ():
        if all(line.count(mark) >= _SIDEWAYS_CELLS for line in filled):
            cells = (re.split(rb"[:=]|" + mark, line.translate(None, b"[]")) for line in filled)
            return [*map(mark.join, zip_longest(*cells, fillvalue=b"")), b""]
    return lines


def _table(head: bytes, rest: Iterator[bytes], dialect: Dialect, form: str) -> Table:
    whole, end, unended = head.rpartition(b"\n")
    sample = b"\n".join((whole or unended).split(b"\n", SAMPLE_ROWS)[:SAMPLE_ROWS]) + b"\n"
    if dialect.labels:
        sample = LineReader(dialect.labels, Counter()).to_csv(sample)
    first_rows = _parse(sample, dialect, range(len(dialect.header)))
    middle = first_rows.iloc[len(first_rows) // 2 :][:1]
    loose = {at for at in range(len(dialect.header)) if np.isnan(to_numbers(middle[at])).all()}
    dialect = replace(dialect, loose=frozenset(loose))
    left_out = Counter({_ABOVE: dialect.rows_above} if dialect.rows_above else {})
    chunks: Iterable[bytes] = chain([whole + end, unended], rest)
    if dialect.labels:
        chunks = map(LineReader(dialect.labels, left_out).to_csv, chunks)
    elif any(dialect.header):
        chunks = own_sections(chunks, dialect.header, left_out)
    frames = partial(_frames, chunks, dialect)
    return Table(
        form, dialect.header, first_rows, frames, dialect.decimal, dialect.metadata, left_out
    )


def _frames(
    chunks: Iterable[bytes], dialect: Dialect, columns: Sequence[int]
) -> Iterator[pd.DataFrame]:
    """Parse a few chunks ahead. Reading stays in this thread, where Ctrl-C can stop it."""
    # Freeing one large block makes glibc's malloc keep memory of that size for reuse.
    # Else every chunk's buffers are paged in anew, which takes a fifth of the time.
    bytes(_REUSED_BYTES)
    pending: deque[Future[pd.DataFrame]] = deque()
    with ThreadPoolExecutor(_PARSERS) as pool:
        for chunk in filter(None, chunks):
            pending.append(pool.submit(_parse, chunk, dialect, columns))
            if len(pending) > _PARSERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _parse(chunk: bytes, dialect: Dialect, columns: Sequence[int]) -> pd.DataFrame:
    unended = not chunk.endswith(b"\n")
    if dialect.arrow:
        chunk = chunk.replace(IDE_ARROW, dialect.separator.encode())
    frame = _parse_clean(chunk, dialect, columns)
    if frame is None:
        frame = _parse_rough(chunk, dialect, columns)
    frame.attrs[UNENDED] = unended
    return frame


def _parse_clean(chunk: bytes, dialect: Dialect, columns: Sequence[int]) -> pd.DataFrame | None:
    """Parse a chunk fast; return None unless every row is whole and no number is missing."""
    width = len(dialect.header)
    codes = np.frombuffer(chunk, np.uint8)
    lines = np.count_nonzero(codes == ord("\n"))
    if lines and np.count_nonzero(codes == ord(dialect.separator)) == lines * (width - 1):
        with suppress(ValueError):
            numeric = {at: np.float64 for at in columns if at not in dialect.loose}
            blanks = len(numeric) < len(columns)  # looking out for them takes time
            frame = _read(chunk, dialect, width, columns, dtype=numeric, na_filter=blanks)
            if numeric and len(frame) == lines and not (blanks and frame[min(numeric)].hasnans):
                return frame
    return None


def _parse_rough(chunk: bytes, dialect: Dialect, columns: Sequence[int]) -> pd.DataFrame:
    """Keep a row for every line that is not blank, but empty those that are torn or merged."""
    width = len(dialect.header)
    chunk = re.sub(rb'\n(?:[ \t,;|"]*+|#.*+)(?=\n)', b"", b"\n" + chunk + b"\n")[1:]
    if not chunk:
        return pd.DataFrame(columns=list(columns), dtype=np.float64)
    last = [] if dialect.last_filled is None else [dialect.last_filled]
    read = partial(_read, dialect=dialect, width=width + 1, columns=[*columns, *last, width])
    try:
        frame = read(chunk)
    except ValueError:
        frame = None
    if frame is None or len(frame) != chunk.count(b"\n"):  # a stray quote swallowed lines
        frame = read(chunk.replace(b'"', b""))
    misfit = np.zeros(len(frame), bool)
    for odd in (~np.isnan(to_numbers(frame[width])), *(frame[at].isna().to_numpy() for at in last)):
        if odd.any() and not _is_second_shape(frame, odd, columns, dialect.decimal):
            misfit |= odd
    if misfit.any():
        for at in set(columns):  # a word stays: it may tell whose row this is
            word = frame[at][misfit].astype(str).str.match(r"\s*[A-Za-z][^:]*$", na=False)
            emptied = misfit.copy()
            emptied[misfit] = ~word.to_numpy(bool) | (frame[at].dtype.kind == "f")
            frame[at] = frame[at].mask(emptied)
    return frame.drop(columns=width)


def _is_second_shape(
    frame: pd.DataFrame, odd: NDArray[np.bool_], columns: Sequence[int], decimal: str
) -> bool:
    """Tell whether rows with more or fewer cells than usual hold the usual values in place.

    Rows that are torn, merged or another sensor's stand out from their neighbours.
    """
    rows = np.flatnonzero(odd[1:-1]) + 1
    if len(rows) < _RECURRING_ROWS:
        return False
    for at in columns:
        values = np.clip(to_numbers(frame[at], decimal), -MAX_VALUE, MAX_VALUE)
        before, after = values[rows - 1], values[rows + 1]
        off = np.abs(values[rows] - (before + after) / 2)
        if np.nansum(off) > _OUTLIER_FACTOR * np.nansum(np.abs(after - before) + 0 * off):
            return False
    return True


def _read(
    chunk: bytes, dialect: Dialect, width: int, columns: Sequence[int], **options: Any
) -> pd.DataFrame:
    # A made-up first line fixes the number of columns, whatever the chunk's own first line holds.
    head = dialect.separator.join(map(str, range(width))).encode() + b"\n"
    frame: pd.DataFrame = pd.read_csv(
        io.BytesIO(head + chunk),
        sep=r"\s+" if dialect.separator == " " else dialect.separator,
        decimal="." if dialect.separator == "," else dialect.decimal,
        header=0,
        names=range(width),
        usecols=sorted(set(columns)),
        index_col=False,
        skipinitialspace=b" " in chunk,  # it makes pandas a third slower
        low_memory=False,
        encoding_errors="replace",
        **options,
    )
    return frame
