"""Tells a file's kind by its first bytes, and unpacks it down to the tables in it."""

import errno
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits
from pocketstep.readers.foreign import ACTIGRAPH_ADVICE, check_kind, not_read
from pocketstep.readers.json_tables import is_json, json_entries
from pocketstep.readers.matlab import matlab_entries
from pocketstep.readers.table import Entry, NoAcceleration, Table
from pocketstep.readers.text import text_table
from pocketstep.readers.unpacking import Damage, damaged, unpacked
from pocketstep.readers.workbook import workbook_entries

CHUNK_BYTES = 1 << 21
_TEXT_NAME = re.compile(r"\.(csv|tsv|txt|log|dat)(\.gz)?$", re.I)
_OTHER_NAME = re.compile(r"\.(xlsx?|ods|mat|zip|json|cwa|bin|gt3x|htm)(\.gz)?$", re.I)
_MAX_NESTING = 2
_MAX_OTHER_FILES = 20  # of an archive or folder; each is loaded to find its tables
_ZIP_MAGIC = (b"PK\3\4", b"PK\5\6")
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"

Source = Callable[[], Iterator[bytes]]  # starts reading one file


def open_entries(
    path: str | Path | IO[Any], stack: ExitStack, damage: Damage | None = None
) -> list[Entry]:
    """Return the tables at a path or in an open file. They stay readable as long as `stack`."""
    damage = damage or Damage()
    if not isinstance(path, str | os.PathLike):
        return _entries("", _chunks(path), stack, damage, 0)
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise PocketstepError("has nothing piped into it.", "Pipe a recording in, or name one.")
        return _entries("", _chunks(sys.stdin.buffer), stack, damage, 0)
    path = Path(path)
    if path.is_dir():
        files = {name: partial(_file_chunks, path / name) for name in _listing(path)}
        return _members(files, stack, damage, 0)
    file = stack.enter_context(path.open("rb"))
    limits.check_size(os.fstat(file.fileno()).st_size)
    return _entries("", _chunks(file), stack, damage, 0, file if path.is_file() else None)


def _entries(
    name: str,
    chunks: Iterator[bytes],
    stack: ExitStack,
    damage: Damage,
    depth: int,
    file: IO[bytes] | None = None,
) -> list[Entry]:
    start, chunks, gzipped = unpacked(chunks, CHUNK_BYTES, damage)
    is_matlab = start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")
    if is_matlab or start.startswith((*_ZIP_MAGIC, _XLS_MAGIC)):
        file = _spooled(chunks, stack) if file is None or gzipped else file
        if start.startswith(_ZIP_MAGIC):
            entries = _zip_entries(file, stack, damage, depth)
        else:
            entries = matlab_entries(file) if is_matlab else workbook_entries(file)
    elif is_json(start):
        entries = json_entries(chunks, stack, damage)
    else:
        check_kind(start)
        return [Entry(name, lambda: nullcontext(text_table(chunks, damage=damage)))]
    return [entry._replace(name=f"{name}/{entry.name}".strip("/")) for entry in entries]


def _members(
    sources: Mapping[str, Source], stack: ExitStack, damage: Damage, depth: int
) -> list[Entry]:
    """Return the tables among the files of an archive or a folder.

    Text files are opened when needed. Other files count only where there is no CSV.
    """
    limits.check_tables(len(sources))
    entries = [
        Entry(name, partial(_open_text, source, damage))
        for name, source in sources.items()
        if _TEXT_NAME.search(name)
    ]
    refusals = []
    if not any(".csv" in entry.name.lower() for entry in entries) and depth < _MAX_NESTING:
        for name in islice(filter(_OTHER_NAME.search, sources), _MAX_OTHER_FILES):
            try:
                entries += _entries(name, sources[name](), stack, damage, depth + 1)
            except NoAcceleration as error:
                refusals.append(NoAcceleration(f"has {name}, which {error.cause}", error.fix))
    if refusals and not entries:
        raise refusals[0]
    return entries


@contextmanager
def _open_text(source: Source, damage: Damage) -> Iterator[Table]:
    start, chunks, _ = unpacked(source(), CHUNK_BYTES, damage)
    check_kind(start)
    yield text_table(chunks, damage=damage)


def _zip_entries(file: IO[bytes], stack: ExitStack, damage: Damage, depth: int) -> list[Entry]:
    with _unzipping():
        archive = stack.enter_context(zipfile.ZipFile(file))
    members = archive.infolist()
    if "info.txt" in archive.namelist() and {"log.bin", "activity.bin"} & {*archive.namelist()}:
        raise not_read("an ActiGraph .gt3x file", ACTIGRAPH_ADVICE)
    is_workbook = any(member.filename in ("xl/workbook.xml", "content.xml") for member in members)
    if not is_workbook:
        members = [member for member in members if _is_table(member.filename)]
    limits.check_size(
        sum(member.file_size for member in members),
        limits.MAX_BINARY_BYTES if is_workbook else limits.MAX_TEXT_BYTES,
        packed=file.seek(0, os.SEEK_END),
    )
    if any(member.flag_bits & 1 for member in members):
        raise PocketstepError("is protected by a password.", "Unpack it first.")
    sources: dict[str, Source] = {
        member.filename.replace("\\", "/"): partial(_member_chunks, archive, member)
        for member in members
    }
    if is_workbook:
        sheets = (source() for name, source in sources.items() if "worksheets/" in name)
        return workbook_entries(file, sheets)
    return _members(sources, stack, damage, depth)


def _member_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods without bound, whatever size the member declares.
        raise PocketstepError("is packed by an unusual method.", "Unpack it first.")
    with _unzipping(), archive.open(member) as file:
        yield from iter(partial(file.read, CHUNK_BYTES), b"")


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError):
        raise damaged("zip") from None
    except OSError as error:
        if error.errno == errno.EINVAL:  # an offset that points before the file's start
            raise damaged("zip") from None
        raise


def _spooled(chunks: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    for chunk in chunks:
        limits.check_size(file.tell() + len(chunk), limits.MAX_BINARY_BYTES)
        file.write(chunk)
    return file


def _listing(folder: Path) -> list[str]:
    """Return the files in `folder` that may hold a table.

    An unpacked export may lie in a folder of its own, and phyphox's has meta/ below that.
    """
    paths = chain(folder.glob("*"), folder.glob("*/*"), folder.glob("*/meta/*"))
    names = (path.relative_to(folder).as_posix() for path in paths if path.is_file())
    return sorted(islice(filter(_is_table, names), limits.MAX_TABLES + 1))


def _is_table(name: str) -> bool:
    hidden = re.search(r"(^|/)(\.[^./]|__MACOSX)", name)
    return not hidden and bool(_TEXT_NAME.search(name) or _OTHER_NAME.search(name))


def _file_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from _chunks(file)


def _chunks(file: IO[Any]) -> Iterator[bytes]:
    try:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk.encode(errors="replace") if isinstance(chunk, str) else chunk
    except UnicodeError:
        raise PocketstepError(
            "is open as text, but is no text in that encoding.", 'Open it with mode "rb".'
        ) from None
    except EOFError:  # from gzip.open and its like
        raise PocketstepError(
            "is cut off.", "Give its path, to read it as far as it goes."
        ) from None
    except ValueError as error:
        raise PocketstepError(f"cannot be read ({error}).", "Open it for reading.") from None
