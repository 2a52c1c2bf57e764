"""Versioned, checksummed records, kept in several files in turn so that a power cut spares one.

A file that cannot be read is never taken for a missing one, so nothing is saved over it.
"""

import os
from binascii import crc32
from struct import pack, unpack_from

from stepcore.portable import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import BinaryIO, TypeVar

    _T = TypeVar("_T")

BLOCK = const(4096)  # bytes that the flash erases at once; no record is longer
OVERHEAD = const(11)  # CRC-32 of the rest (4), version (1), length (2), sequence number (4)

_VERSION = const(1)
_READ_ATTEMPTS = const(3)
_PIECE = const(512)  # bytes written between two calls of keep_alive: one erase at most
_ENOENT = const(2)
_ENOSPC = const(28)


def seal(sequence: int, payload: bytes) -> bytes:
    """Return `payload` as a record."""
    body = pack("<BHI", _VERSION, len(payload), sequence) + payload
    return pack("<I", crc32(body)) + body


def unseal(record: bytes) -> tuple[int, bytes]:
    """Return a record's sequence number and payload: 0 and nothing if it is damaged.

    Bytes after its end are ignored. Raises ValueError if a newer program wrote it.
    """
    if len(record) >= OVERHEAD:
        check, version, length, sequence = unpack_from("<IBHI", record)
        if check == crc32(memoryview(record)[4 : OVERHEAD + length]):
            if version != _VERSION:
                raise ValueError("newer")
            return sequence, record[OVERHEAD : OVERHEAD + length]
    return 0, b""


class Store:
    """Reads and writes the data files, and sums up in `health` how that has gone.

    `keep_alive` is called between two stalls of the flash.
    """

    def __init__(self, fat: bool, keep_alive: "Callable[[], None]") -> None:
        self.fat = fat
        self.health = "ok"
        self._states: dict[str, str] = {}
        self._keep_alive = keep_alive
        self._held_back: BaseException | None = None

    def keep_alive(self) -> None:
        """Poll the sensor and the watchdog, after raising what was held back, if anything."""
        error, self._held_back = self._held_back, None
        if error is not None:
            raise error
        self._keep_alive()

    def keep_alive_without_raising(self) -> None:
        """Do the same from inside the filesystem, and hold a Ctrl-C back until that is done."""
        # Without the returns there would be a jump, at which MicroPython can raise.
        try:
            self._keep_alive()
            return
        except BaseException as error:
            self._held_back = error
            return

    def report(self, part: str, state: str) -> None:
        """Note that a part is "ok", "failed" or "newer". `health` is the worst of all parts."""
        self._states[part] = health = state
        for other in self._states:
            if health != "newer" and self._states[other] != "ok":
                health = self._states[other]
        self.health = health

    def path(self, name: str) -> str:
        """Return the path of a data file.

        A cut while FAT rewrites a sector of a folder, or of the allocation table, loses all that
        the sector lists. So there each file has a folder of its own and is made once, in advance;
        saves overwrite it in place and touch no sector that another file depends on.
        """
        return name + "/record" if self.fat else name

    def prepare(self, name: str) -> None:
        """On FAT, make a data file unless it exists. A failure shows when the file is used."""
        try:
            if self.fat and not self.size(name):
                self.keep_alive()
                try:
                    os.mkdir(name)
                except OSError:
                    pass  # it is there already
                with open(self.path(name), "ab") as file:
                    file.write(b"\0")  # claims its cluster
        except (OSError, MemoryError):
            pass

    def size(self, name: str) -> int:
        """Return the length of a data file, 0 if there is none. Raises OSError or MemoryError."""
        return _unless_missing(lambda: int(os.stat(self.path(name))[6]), 0)

    def read(self, name: str, offset: int = 0) -> bytes:
        """Return a block of a data file, nothing if there is none. Raises like `size`."""

        def read_block() -> bytes:
            self.keep_alive()
            with open(self.path(name), "rb") as file:
                file.seek(offset)
                return bytes(file.read(BLOCK))

        return _unless_missing(read_block, b"")

    def write(self, file: "BinaryIO", data: bytes) -> None:
        """Write all of `data` to an open file, or raise OSError or MemoryError."""
        # FAT writes a whole sector straight through, but holds a part of one back.
        piece = BLOCK if self.fat else _PIECE
        for start in range(0, len(data), piece):
            self.keep_alive()
            part = data[start : start + piece]
            if file.write(part) != len(part):  # FAT reports a full disk as a short write
                raise OSError(_ENOSPC)
        self.keep_alive()


class Record:
    """One record, in a file NAME.x for each letter of `slots`. A save replaces the oldest.

    An exception at any point leaves the files and this object fit for the next load or save.
    """

    def __init__(self, store: Store, name: str, slots: str = "ab") -> None:
        self.sequence = 0
        self.loaded = False  # whether the last load worked
        self.newer = False  # whether a newer program wrote it; it is then left for that program
        self.no_room = False  # whether that is why the last save failed
        self._store, self._name = store, name
        self._files = [name + "." + slot for slot in slots]
        self._oldest = 0
        self._saved = True
        store.report(name, "ok")

    def prepare(self) -> None:
        """Make the files now, so that no later save has to (see Store.path)."""
        for name in self._files:
            self._store.prepare(name)

    def load(self) -> bytes:
        """Return the newest good payload, or nothing.

        Raises OSError or MemoryError if a file cannot be read, as that one may be the newest.
        """
        self.loaded = False
        try:
            newest, payload, oldest = 0, b"", 0
            for slot, name in enumerate(self._files):
                try:
                    sequence, found = unseal(self._store.read(name))
                except ValueError:
                    self.newer = True
                    continue
                if sequence > newest:
                    newest, payload, oldest = sequence, found, (slot + 1) % len(self._files)
            if newest > self.sequence:
                self._saved = True  # a save that failed at its very end
            self.sequence, self._oldest, self.loaded = max(self.sequence, newest), oldest, True
        finally:
            self._report()
        return payload

    def save(self, payload: bytes) -> int:
        """Store a payload, if the last load worked; return 1 if it is stored and 0 if not."""
        store, name = self._store, self._files[self._oldest]
        self._saved = self.no_room = False
        try:
            if self.loaded and not self.newer:
                record = seal(self.sequence + 1, payload)
                store.prepare(name)
                store.keep_alive()
                with open(store.path(name), "r+b" if store.fat else "wb") as file:
                    store.write(file, record)
                following = (self._oldest + 1) % len(self._files)
                self.sequence, self._oldest, self._saved = self.sequence + 1, following, True
        except (OSError, MemoryError) as error:
            self.no_room = _has_code(error, _ENOSPC)
        finally:
            self._report()
        store.keep_alive()
        return int(self._saved)

    def _report(self) -> None:
        state = "ok" if self.loaded and self._saved else "failed"
        self._store.report(self._name, "newer" if self.newer else state)


def _unless_missing(fetch: "Callable[[], _T]", nothing: "_T") -> "_T":
    """Return what `fetch` returns, or `nothing` if its file is missing. Tries again on errors."""
    attempts = 0
    while True:
        try:
            return fetch()
        except (OSError, MemoryError) as error:
            if _has_code(error, _ENOENT):
                return nothing
            attempts += 1
            if attempts == _READ_ATTEMPTS:
                raise


def _has_code(error: Exception, code: int) -> bool:
    return isinstance(error, OSError) and error.errno == code
