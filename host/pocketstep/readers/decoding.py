"""Turns bytes in any encoding, with any line ends, into chunks of whole lines."""

import codecs
from collections.abc import Iterable, Iterator

from pocketstep.readers import limits
from pocketstep.readers.unpacking import START_BYTES

_WIDE = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MINUS_SIGN = "\N{MINUS SIGN}".encode()  # Physics Toolbox writes it in some locales


def line_chunks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield lines that end in a line feed, in an encoding that extends ASCII.

    Numbers read the same in all of those, so data is never decoded. A last line that has no
    end comes as a chunk of its own.
    """
    rest = b""
    total = 0
    for chunk in as_utf8(chunks):
        total += len(chunk)
        limits.check_size(total)
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if len(rest) + (chunk.find(b"\n") if end else len(chunk)) > limits.MAX_LINE_BYTES:
            raise limits.past_limit(
                f"it has a line of more than {limits.MAX_LINE_BYTES >> 20} MiB",
                "Give a CSV file with one sample a line.",
            )
        if end:
            yield _plain(rest + memoryview(chunk)[:end])
            rest = b""
        rest += chunk[end:]
    if _plain(rest).strip():
        yield _plain(rest)


def _plain(lines: bytes) -> bytes:
    if not lines.isascii():
        lines = lines.replace(codecs.BOM_UTF8, b"").replace(_MINUS_SIGN, b"-")
    # A card that lost power ends in zeros, and DOS tools end a file with Ctrl-Z.
    return lines.translate(None, b"\0\x1a") if b"\0" in lines or b"\x1a" in lines else lines


def as_utf8(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield UTF-16 and UTF-32 as UTF-8, and every other encoding as it is."""
    decoder = None
    for index, chunk in enumerate(chunks):
        if index == 0 and (encoding := _wide_encoding(chunk)):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
        yield decoder.decode(chunk).encode() if decoder else chunk


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE:
        if start.startswith(mark):
            return encoding
    start = start[:START_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 3:  # no mark, but every other byte of ASCII text is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
