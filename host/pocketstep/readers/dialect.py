"""Finds how a text lays out its table: separator, decimal mark, header and first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits, names
from pocketstep.readers.cells import (
    GROUPED_BY_COMMAS,
    GROUPED_BY_POINTS,
    MAX_CELL_CHARS,
    NUMBER,
    has_decimal_point,
    is_value,
)
from pocketstep.readers.labels import Labels, find_labels
from pocketstep.readers.metadata import Metadata, read_empatica, read_preamble
from pocketstep.readers.stamps import DATE
from pocketstep.readers.table import NoAcceleration

IDE_ARROW = b" -> "  # what the Arduino IDE puts between its time stamp and a line
_ARROW_WITHIN_BYTES = 40
_SEPARATORS = "\t;|, "  # of two that fit about as well, the earlier is taken
_ABOUT_AS_WELL = 0.8
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949")
_RUNS, _RUN_LINES = 8, 5  # each separator is tried on runs of lines, spread over the start
_PROBED_BYTES = 60_000  # of a line
_FIRST_ROWS = 5  # so many rows of numbers end the search for a header; a title may hold a few
_HEADER_LINES = 200  # the last so many lines above the rows may be the header
_LINES_PER_ROW_FOUND = 10  # the search also needs a row for every so many lines of text
_DATE_WITHIN_BYTES = 200
_TRIED_CHARS, _TRIED_CELLS = 300, 8  # of a line, in each code page
_HEADER_WITHIN_BYTES = 1000
_NUMBER_IN_A_ROW = re.compile(rb"(?:^|(?<=[,;|\t (\[])|(?<=\b[a-zA-Z][:=])) ?[-+]?\.?\d[\d.]*")
_DIGIT_OF_A_VALUE = re.compile(rb"(?<![\^s])(?<!s-)(?<!\^-)\d")  # and not of a unit such as m/s^2
_MOSTLY_NUMBERS = 0.5  # the share of its characters from which a line is a piece of a row
_UNIT_CELL = re.compile(r"[(\[]?(m?g|[mnuµ]?s|sec|m/s\S*|(rad|deg|°)/s|dps|[uµ]T|-|)[)\]]?", re.I)


@dataclass(frozen=True)
class Dialect:
    """How to cut lines into cells."""

    separator: str
    header: list[str]
    first_line: int = 0
    decimal: str = "."
    arrow: bool = False  # lines carry the Arduino IDE's time stamp
    labels: Labels | None = None  # values stand in text, as in "x:1 y:2 z:3"
    last_filled: int | None = None  # without a header: the column that a torn line lacks
    other_sensors: tuple[str, ...] = ()  # words that mark the rows of other sensors
    loose: frozenset[int] = frozenset()  # columns that hold text, or nothing, as a rule
    metadata: Metadata = field(default_factory=Metadata)
    rows_above: int = 0  # rows, or pieces of rows, before `first_line`


def find_dialect(lines: list[bytes]) -> Dialect:
    """Return the dialect of a text that starts with `lines`."""
    filled = [line for line in lines if line.strip(b' \t,;"')]
    if not filled:
        raise NoAcceleration("is empty.", "Record and export it again.")
    runs = range(0, len(filled), max(_RUN_LINES, len(filled) // _RUNS))
    probes = [line[:_PROBED_BYTES] for at in runs for line in filled[at : at + _RUN_LINES]]
    arrow = sum(IDE_ARROW in line[:_ARROW_WITHIN_BYTES] for line in probes) * 2 > len(probes)
    cut = {mark: [_cells(line, mark, arrow) for line in probes] for mark in _SEPARATORS}
    # A row is taken to have at most three values, or blanks would win by cutting up "1 000 000".
    fits = {mark: sum(min(_count_values(row), 3) ** 2 for row in cut[mark]) for mark in cut}
    separator = next(mark for mark in fits if fits[mark] >= _ABOUT_AS_WELL * max(fits.values()))
    usual = _most_common(count for row in cut[separator] if (count := _count_values(row)) > 1) or 1
    rows = [row for row in cut[separator] if _count_values(row) >= min(usual, 3)]
    dialect = _delimited(lines, rows, separator, arrow) if rows else None
    if dialect is None or not _names_axes(dialect.header):
        amid_text = usual < 3 or any(cell and not is_value(cell) for cell in rows[len(rows) // 2])
        if (labels := find_labels(lines)) and _prefers(labels, dialect, usual, amid_text):
            header = [*labels.header, "text"]
            dialect = Dialect(",", header, labels.first_line, arrow=arrow, labels=labels)
    if dialect is None:
        raise _no_rows(filled)
    above = lines[: dialect.first_line]
    printed = dialect.arrow or dialect.labels is not None
    if metadata := read_empatica([_cells(line, separator, arrow) for line in filled[:2]]):
        return replace(dialect, first_line=lines.index(filled[1]) + 1, metadata=metadata)
    return replace(
        dialect,
        metadata=read_preamble([_decoded(line[:_PROBED_BYTES]) for line in above], printed),
        rows_above=sum(
            _is_piece_of_a_row(line) or bool(dialect.labels and dialect.labels.is_part(line))
            for line in above
        ),
    )


def _is_piece_of_a_row(line: bytes) -> bool:
    """Tell a row that is torn or garbled from a title, a date or a board's greeting."""
    line = line[:_PROBED_BYTES].rpartition(IDE_ARROW)[2].strip()
    start = line[:_DATE_WITHIN_BYTES].decode(errors="replace")
    if start.startswith(("#", "//")) or DATE.search(start):
        return False
    numbers = sum(map(len, _NUMBER_IN_A_ROW.findall(line)))
    return numbers > _MOSTLY_NUMBERS * len(line.translate(None, b' ,;"\t'))


def _prefers(labels: Labels, delimited: Dialect | None, usual: int, amid_text: bool) -> bool:
    """Tell whether the lines read better as labelled values. Cut up, `usual` values each."""
    header = delimited.header if delimited and usual > 1 else [""]
    if labels.spans_lines and all(header) and names.recognised(header):
        return False  # "time,axis,value"
    more = amid_text and len(labels.header) > usual
    return labels.named or (more and names.recognised(header) <= 1)


def _delimited(lines: list[bytes], rows: list[list[str]], separator: str, arrow: bool) -> Dialect:
    others = _other_sensors(rows)
    rows = [row for row in rows if not set(others) & set(row)] or rows  # they differ in width
    width = _most_common(map(len, rows))
    limits.check_columns(width)
    needed = min(3, _most_common(map(_count_values, rows)))
    above: dict[int, list[str]] = {}
    data: list[int] = []
    for at, line in enumerate(lines):
        cells = _cells(line[:_PROBED_BYTES], separator, arrow)
        if _count_values(cells) >= needed:
            data.append(at)
            if len(data) >= _FIRST_ROWS and len(data) > len(above) / _LINES_PER_ROW_FOUND:
                break
        elif any(cells) and _count_values(cells) <= arrow:
            above[at] = cells
    header_at = _header_line(above, width, data[0])
    header = [""] * width
    first_line = data[0]
    if header_at is not None:
        header = _fitted(above[header_at], above.get(header_at + 1, []), rows, width)
        first_line = header_at + 1
        while first_line in above and not _DIGIT_OF_A_VALUE.search(lines[first_line]):
            first_line += 1
    if arrow:
        header[0] = "time"
    decimal = _decimal_mark(rows, separator)
    dialect = Dialect(separator, header, first_line, decimal, arrow, other_sensors=others)
    if header_at is None:
        ends = (max(at for at, cell in enumerate(row) if is_value(cell)) for row in rows)
        dialect = replace(dialect, last_filled=min(_most_common(ends), width - 1))
    return dialect


def _header_line(above: dict[int, list[str]], width: int, first_data: int) -> int | None:
    """Return the line without numbers that names most columns; else the nearest, if any."""
    scores = {
        at: names.recognised(cells)
        for at, cells in list(above.items())[-_HEADER_LINES:]
        if _could_be_header(cells, width)
    }
    fitting = [at for at, score in scores.items() if at < first_data or score >= names.THREE_AXES]
    return max(reversed(fitting), key=scores.__getitem__, default=None)


def _names_axes(cells: list[str]) -> bool:
    return {"x", "y", "z"} <= {names.meaning(cell).axis for cell in cells[: names.MAX_NAMES]}


def _could_be_header(cells: list[str], width: int) -> bool:
    """Tell whether a line could be the header.

    A board's messages have separators too, but mostly between settings: "mode:DIO, clock:1".
    """
    settings = any(re.search(r"[A-Za-z] ?[:=] ?-?[\d.]+$", cell) for cell in cells[:3])
    fits = len(cells) == width and sum(map(bool, cells)) >= min(width, 2)
    return not settings and (fits or _names_axes(cells))


def _fitted(header: list[str], below: list[str], rows: list[list[str]], width: int) -> list[str]:
    header = [header[0].lstrip("#%/ "), *header[1:]]
    if len(header) > width and not header[0]:
        header = header[1:]  # "# time x y z"
    if any(below) and all(_UNIT_CELL.fullmatch(cell) for cell in below):
        units = [cell.strip("()[]") for cell in below] + [""] * len(header)
        header = [f"{a} ({b})" if b else a for a, b in zip(header, units, strict=False)]
    cells = rows[len(rows) // 2]
    if width >= len(header) + 3 and all(re.fullmatch(r"-?\d+(E-?\d+)?", cell) for cell in cells):
        raise PocketstepError(
            f"has {len(header)} names but {width} values a row: the comma seems to serve both "
            "as separator and as decimal mark.",
            "Export it with semicolons, or with a decimal point.",
        )
    return (header + [""] * width)[: max(width, len(header))]


def _decimal_mark(rows: list[list[str]], separator: str) -> str:
    matches = (NUMBER.fullmatch(cell[:MAX_CELL_CHARS]) for row in rows for cell in row)
    numbers = [match[1] for match in matches if match]
    if any(n.rfind(",") > n.rfind(".") for n in numbers if not GROUPED_BY_COMMAS.fullmatch(n)):
        return ","
    if separator == "," or has_decimal_point(numbers):
        return "."
    # All are whole numbers, or look like "1.020": thousands, if a column also has the likes of 980.
    mixed = (
        any(map(GROUPED_BY_POINTS.fullmatch, cells))
        and any(re.fullmatch(r"-?\d{2,3}", c) for c in cells)
        for cells in zip(*rows, strict=False)
    )
    return "," if any(mixed) or (separator == ";" and "." not in "".join(numbers)) else "."


def _other_sensors(rows: list[list[str]]) -> tuple[str, ...]:
    """Return the words that mark rows of other sensors.

    Some logs give every sensor rows of its own, with a word such as ACC or GYRO.
    """
    words = {cell for row in rows for cell in row[: names.MAX_NAMES] if cell[:1].isalpha()}
    tags = {word: sensor for word in words if (sensor := names.tag_sensor(word))}
    wanted = names.ACCELERATION if names.ACCELERATION in tags.values() else names.LINEAR
    others = tuple(sorted(word for word, sensor in tags.items() if sensor != wanted))
    return others if wanted in tags.values() else ()


def _cells(line: bytes, separator: str, arrow: bool) -> list[str]:
    if arrow:
        line = line.replace(IDE_ARROW, separator.encode(), 1)
    text = _decoded(line)
    if separator == " ":
        text = " ".join(text.split())
    if '"' not in text or len(text) > csv.field_size_limit():
        return [cell.strip() for cell in text.split(separator)]
    return [
        cell.strip()
        for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    ]


def _decoded(line: bytes) -> str:
    """Return a line as text.

    A code page is not marked, but only names depend on it: take the one that explains most.
    """
    try:
        return line.decode()
    except UnicodeDecodeError:
        readings = [line.decode(page, "replace") for page in _CODE_PAGES]
        return max(readings, key=_names_recognised)


def _names_recognised(line: str) -> int:
    return names.recognised(re.split("[,;\t]", line[:_TRIED_CHARS])[:_TRIED_CELLS])


def _count_values(cells: list[str]) -> int:
    return sum(map(is_value, cells[: limits.MAX_COLUMNS]))


def _most_common(counts: Iterable[int]) -> int:
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count), default=0)


def _no_rows(lines: list[bytes]) -> NoAcceleration:
    cells = re.split("[,;\t]", _decoded(lines[-1][:_HEADER_WITHIN_BYTES]))
    if names.recognised(cells) >= names.THREE_AXES:
        return NoAcceleration("has a header but no samples.", "Record and export it again.")
    return NoAcceleration(
        "holds no rows of numbers.",
        "Give a table of acceleration with one sample a row, such as time_s,x_g,y_g,z_g.",
    )
