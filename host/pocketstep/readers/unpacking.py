"""Unpacks gzip as a stream of chunks, and notes where a file ends too soon."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits

START_BYTES = 4096  # a file's kind is told by so many first bytes
GZIP_MAGIC = b"\x1f\x8b"
_STEP_BYTES = 1 << 16  # zlib copies what it has not consumed, so it is fed in small steps


@dataclass
class Damage:
    """What was found wrong with a file's packing while it was read."""

    cut_off: bool = False
    remarks: list[str] = field(default_factory=list)

    def note(self, remark: str, cut_off: bool = False) -> None:
        """Note a fault once, however often the file is opened."""
        self.cut_off |= cut_off
        self.remarks += [] if remark in self.remarks else [remark]


def damaged(kind: str) -> PocketstepError:
    """Return the error for an archive that cannot be unpacked."""
    return PocketstepError(
        f"is a {kind} archive that is cut off or damaged.", "Copy, download or export it again."
    )


def unpacked(
    chunks: Iterator[bytes], chunk_bytes: int, damage: Damage
) -> tuple[bytes, Iterator[bytes], bool]:
    """Return the content's first bytes, all of it, and whether it was gzipped."""
    start, chunks = _peeked(chunks)
    if not start.startswith(GZIP_MAGIC):
        return start, chunks, False
    return *_peeked(_gunzipped(chunks, chunk_bytes, damage)), True


def _peeked(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    for chunk in chunks:
        start += chunk
        if len(start) >= START_BYTES:
            break
    return start[:START_BYTES], chain([start], chunks)


def _gunzipped(chunks: Iterable[bytes], chunk_bytes: int, damage: Damage) -> Iterator[bytes]:
    """Yield the unpacked content.

    Unlike the gzip module, this knows how much it has consumed, on a pipe too.
    """
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
    fed = size = 0
    content = bytearray()
    steps = (c[at : at + _STEP_BYTES] for c in chunks for at in range(0, len(c), _STEP_BYTES))
    for data in steps:
        fed += len(data)
        while data := data.lstrip(b"\0") if unpacker.eof else data:
            if unpacker.eof and not GZIP_MAGIC.startswith(data[:2]):
                damage.note("something else follows the end of its gzip archive, and was not read.")
                yield bytes(content)
                return
            if unpacker.eof:  # one file may be a row of archives
                unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
            try:
                content += unpacker.decompress(data, chunk_bytes)
            except zlib.error:
                raise damaged("gzip") from None
            data = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
            limits.check_size(size + len(content), packed=fed - len(data))
            if len(content) >= chunk_bytes:
                size += len(content)
                yield bytes(content)
                content.clear()
    content += unpacker.flush()
    if not unpacker.eof:
        if not size + len(content):
            raise damaged("gzip")
        damage.note("its gzip archive is cut off, and was read as far as it goes.", cut_off=True)
    yield bytes(content)
