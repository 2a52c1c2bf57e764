"""The file that holds a capture: a row of pages, one to a block, each a record (records.py).

Sequence numbers count up from a random one, so that a page left by an earlier capture cannot pass
for a new one. Methods raise OSError or MemoryError unless they say otherwise.
"""

import os
from struct import unpack_from

from stepcore.portable import const

from .records import BLOCK, Store, seal, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

CAPTURE_FILE = "capture.bin"

_SEQUENCE_AT = const(7)  # in a record
_FIRST_SEQUENCE_MASK = const(0xFFFFFFF)


class CaptureFile:
    """A capture's file in `folder`, whose filesystem must keep `spare_blocks` free."""

    def __init__(self, store: Store, folder: str, spare_blocks: int) -> None:
        self._store, self._folder, self._spare_blocks = store, folder, spare_blocks
        self._name = folder + CAPTURE_FILE
        self._file: BinaryIO | None = None
        self._sequence = 0  # of page 0
        store.prepare(self._name)

    def length(self) -> int:
        """Return the length of the file in pages. On FAT that includes those not yet written."""
        return self._store.size(self._name) // BLOCK

    def room(self) -> int:
        """Return how many pages fit, were those stored erased; 0 if the filesystem has failed."""
        try:
            sizes = os.statvfs(self._folder or ".")
            return int(sizes[0] * sizes[3]) // BLOCK + self.length() - self._spare_blocks
        except OSError:
            return 0

    def create(self, pages: int, seed: int) -> None:
        """Start a new capture of at most so many pages."""
        self.erase()
        self._sequence = 1 + (seed & _FIRST_SEQUENCE_MASK)
        if self._store.fat:
            # The power is likely to be pulled during a capture, and a cut while the allocation
            # table is written would lose the whole disk. So claim all the room now.
            with open(self._store.path(self._name), "r+b") as file:
                file.seek(pages * BLOCK - 1)
                self._store.write(file, b"\0")

    def first_good_page(self) -> bytes:
        """Return the first page that is not damaged, if any, and learn the sequence from it.

        Raises ValueError if a newer program wrote it.
        """
        for index in range(self.length()):
            sequence, page = unseal(self._store.read(self._name, index * BLOCK))
            if page:
                self._sequence = sequence - index
                return page
        return b""

    def written(self) -> int:
        """Return how many pages were written, good or damaged."""
        length = self.length()
        if not self._store.fat:
            return length
        # Any number of pages in a row may be damaged, so look at all. A sequence number is enough.
        count = 0
        with open(self._store.path(self._name), "rb") as file:
            for index in range(length):
                self._store.keep_alive()
                file.seek(index * BLOCK + _SEQUENCE_AT)
                if unpack_from("<I", file.read(4))[0] == self._sequence + index:
                    count = index + 1
        return count

    def read(self, index: int) -> bytes:
        """Return a page, or nothing if it is missing or damaged."""
        try:
            sequence, page = unseal(self._store.read(self._name, index * BLOCK))
        except ValueError:
            return b""
        return page if sequence == self._sequence + index else b""

    def write(self, index: int, page: bytes) -> None:
        """Store a page."""
        store = self._store
        record = seal(self._sequence + index, page)
        # The file stays open, as closing it would make FAT rewrite the folder.
        if self._file is None:
            self._file = open(store.path(self._name), "r+b")  # noqa: SIM115
        try:
            self._file.seek(index * BLOCK)
            store.write(self._file, record + bytes(BLOCK - len(record)))
            if not store.fat:
                self._file.flush()  # littlefs keeps nothing before
        except BaseException:
            self._close()  # now, and not whenever it is collected
            raise
        store.keep_alive()

    def erase(self) -> None:
        """Delete all pages."""
        self._close()
        self._store.prepare(self._name)
        with open(self._store.path(self._name), "wb") as file:
            self._store.write(file, b"\0")
        self._store.keep_alive()

    def _close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()
