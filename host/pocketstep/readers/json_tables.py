"""Finds the tables in a JSON file: Sensor Logger's, Edge Impulse's, and plain lists of samples.

The rows of one sensor may come after all those of another, so each table is first written to a
temporary file as text.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, zip_longest
from typing import IO, Any

from pocketstep.readers import limits, names
from pocketstep.readers.decoding import as_utf8
from pocketstep.readers.dialect import Dialect
from pocketstep.readers.json_parser import Broken, Parser, Path
from pocketstep.readers.metadata import Metadata, read_preamble
from pocketstep.readers.table import Entry, NoAcceleration, Table
from pocketstep.readers.text import table_in_dialect
from pocketstep.readers.unpacking import Damage

_START = re.compile(rb'\s*(\[\s*[\[{]|\{\s*")')
_NESTED_LIST = re.compile(rb'":\s*\[\s*[\[{]')
_SENSOR_KEYS = ("sensor", "name", "type")
_BUFFERED_CHARS = 1 << 22
_MAX_FACTS = 200  # plain values that are kept, for the rate and the start
_MAX_NESTING = 3  # of the values within one sample
_CHUNK_ROWS = 50_000
_STRING_BYTES = 50  # what Python takes for a string, beside its text
_MAX_SENSOR_NAME_CHARS = 40
_MAX_TEXT_CHARS = 200
_BREAKS = str.maketrans('\t\r\n"#', "     ")


def is_json(start: bytes) -> bool:
    """Tell whether a file is one JSON document. A flat sample in each line is a serial log."""
    start = b"".join(as_utf8([start])).removeprefix(b"\xef\xbb\xbf").lstrip()
    start = re.sub(rb"\A(?:(?://|```).*\s+)+", b"", start)
    first, _, rest = start.partition(b"\n")
    by_line = first.rstrip(b", \r").endswith(b"}") and first.startswith(b"{") and rest.strip()
    return bool(_START.match(start) and (not by_line or _NESTED_LIST.search(first)))


def json_entries(chunks: Iterable[bytes], stack: ExitStack, damage: Damage) -> list[Entry]:
    """Return a table for each list of samples, and for each sensor within a list."""
    spool = _Spool(stack.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
    facts: dict[str, str] = {}
    sensors: list[str] = []  # Edge Impulse's names for the columns
    parser = Parser(as_utf8(chunks))
    try:
        for path, is_item, value in parser.values():
            if not is_item:
                if len(facts) < _MAX_FACTS and path:
                    facts[path[-1]] = _text(value)
            elif path[-1:] == ("sensors",) and isinstance(value, dict) and "name" in value:
                sensors.append(f"{_text(value['name'])} ({_text(value.get('units', ''))})")
                limits.check_columns(len(sensors))
            elif path[-1:] == ("columns",) and isinstance(value, str):  # pandas, "split"
                sensors.append(_text(value))
                limits.check_columns(len(sensors))
            else:
                spool.add(path, value)
    except Broken:
        damage.note("its JSON is cut off or damaged, and was read up to there.", parser.ended)
    spool.flush()
    metadata = read_preamble([f"{key}: {value}" for key, value in facts.items()], printed=False)
    if "interval_ms" in facts:
        metadata = metadata._replace(app="Edge Impulse")
    if not (entries := list(_entries(spool, sensors, metadata))):
        raise NoAcceleration(
            "is JSON with no list of samples in it.",
            'Give a list such as [{"time": 0.01, "x": 0.1, "y": 9.8, "z": 0.2}, ...], or CSV.',
        )
    return entries


@dataclass
class _Rows:
    """The rows of one table: where they lie in the temporary file, and those not yet written."""

    plain: bool  # each is a single value, so the table is one column of a larger one
    columns: dict[str, int] = field(default_factory=dict)
    pending: list[str] = field(default_factory=list)
    spans: list[tuple[int, int]] = field(default_factory=list)
    count: int = 0


class _Spool:
    """Keeps the rows of all tables, as lines of text in one temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self.tables: dict[Path, _Rows] = {}
        self._file = file
        self._buffered = self._rows = 0

    def add(self, path: Path, item: Any) -> None:
        """Add an item of the list at `path` to its table."""
        if isinstance(item, dict):
            key = next((key for key in _SENSOR_KEYS if _names_sensor(key, item.get(key))), None)
            path = (item.pop(key),) if key else path
        if path not in self.tables:
            limits.check_tables(len(self.tables) + 1)
            self.tables[path] = _Rows(plain=not isinstance(item, dict | list))
        rows = self.tables[path]
        cells = dict(_flat(item, "", _MAX_NESTING))
        if not cells.keys() <= rows.columns.keys():
            for name in cells:
                rows.columns.setdefault(name, len(rows.columns))
            limits.check_columns(len(rows.columns))
        line = "\t".join([cells.get(name, "") for name in rows.columns])
        rows.pending.append(line if line.strip() else "?")  # a blank line would not be counted
        rows.count += 1
        self._rows += 1
        self._buffered += len(line) + _STRING_BYTES
        if self._buffered > _BUFFERED_CHARS:
            self.flush()

    def flush(self) -> None:
        """Write all pending rows."""
        limits.check_rows(self._rows)
        for rows in self.tables.values():
            if rows.pending:
                text = "\n".join([*rows.pending, ""]).encode(errors="replace")
                rows.spans.append((self._file.tell(), self._file.write(text)))
                rows.pending.clear()
        limits.check_size(self._file.tell())
        self._buffered = 0

    def chunks(self, rows: _Rows) -> Iterator[bytes]:
        """Yield the text of a table."""
        for start, length in rows.spans:
            self._file.seek(start)
            yield self._file.read(length)

    def side_by_side(self, columns: list[_Rows]) -> Iterator[bytes]:
        """Yield the text of a table whose columns are lists of their own."""
        cells = [
            (cell for chunk in self.chunks(rows) for cell in chunk.split(b"\n")[:-1])
            for rows in columns
        ]
        lines = (b"\t".join(row) + b"\n" for row in zip_longest(*cells, fillvalue=b""))
        while chunk := b"".join(islice(lines, _CHUNK_ROWS)):
            yield chunk


def _entries(spool: _Spool, sensors: list[str], metadata: Metadata) -> Iterator[Entry]:
    found = []
    lists = {path: rows for path, rows in spool.tables.items() if rows.plain and rows.count > 1}
    if len(lists) >= 3:
        longest = max(rows.count for rows in lists.values())
        lists = {path: rows for path, rows in lists.items() if rows.count > longest / 2}
        chunks = partial(spool.side_by_side, list(lists.values()))
        found.append(("lists", [" ".join(path) for path in lists], chunks))
    for path, rows in spool.tables.items():
        header = list(rows.columns)
        if all(name.isdecimal() or not name for name in header):  # its rows are lists
            header = sensors if len(sensors) == len(header) else [""] * len(header)
        if header and (not rows.plain or any(header)):
            found.append((".".join(path).replace("/", " "), header, partial(spool.chunks, rows)))
    for name, header, chunks in found:
        alone = len(found) == 1 and not names.table_sensor(name)
        yield Entry("" if alone else name, partial(_open, chunks, header, metadata))


@contextmanager
def _open(
    chunks: "partial[Iterator[bytes]]", header: list[str], metadata: Metadata
) -> Iterator[Table]:
    table = table_in_dialect(chunks(), Dialect("\t", header, metadata=metadata), "JSON")
    table.has_messages = False
    yield table


def _names_sensor(key: str, value: object) -> bool:
    """Tell whether a field names the sensor of its sample.

    Under "sensor" any word starts a table. A number or an address is left to its column.
    """
    if not isinstance(value, str) or len(value) > _MAX_SENSOR_NAME_CHARS:
        return False
    return bool(names.tag_sensor(value) or (key == "sensor" and value.replace(" ", "").isalpha()))


def _flat(value: Any, name: str, depth: int) -> Iterator[tuple[str, str]]:
    """Yield the plain values within `value`, each named by the keys that lead to it."""
    if not isinstance(value, dict | list):
        yield name, _text(value)
    elif depth:
        axes = "xyz" if name and len(value) == 3 else map(str, range(len(value)))
        for key, inner in (
            value.items() if isinstance(value, dict) else zip(axes, value, strict=True)
        ):
            key = key if name in ("", "values", "value", "data") else f"{name} {key}"
            if type(inner) is str:
                yield key, inner if inner.isprintable() and '"' not in inner else _text(inner)
            else:
                yield from _flat(inner, key, depth - 1)


def _text(value: object) -> str:
    return "" if value is None else str(value)[:_MAX_TEXT_CHARS].translate(_BREAKS)
