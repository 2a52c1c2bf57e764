"""The wire format: one message a line, in ASCII. docs/reference/protocol.md lists the messages.

    kind word word name=value name=1,2,3*CHECK

CHECK is the low 16 bits of the CRC-32 of everything before the star, as four hex digits.
"""

from binascii import crc32
from collections import namedtuple

from .portable import const

PROTOCOL = const(1)
MAX_COMMAND = const(1024)  # bytes in a line to the board, without its ending
MAX_LINE = const(2048)  # bytes in a line from the board
SAMPLE_WRAP = const(1 << 28)  # sample numbers start again at 0 here, after 31 days

# kind: str, words: list[str], fields: dict[str, str]
Message = namedtuple("Message", ("kind", "words", "fields"))


def encode(head: str, fields: dict[str, object] | None = None) -> bytes:
    """Return the line for `head` (the kind and its words) and `fields`, with its ending.

    A value is an integer, a text without spaces, or a list or tuple of those.
    """
    # One format for the whole line: a board looks each new str up among all interned ones, which
    # takes longer than the formatting.
    forms = ["%s"]
    values: list[object] = [head]
    if fields:
        for name in sorted(fields):  # MicroPython's dictionaries keep no order
            value = fields[name]
            values.append(name)
            if isinstance(value, (list, tuple)):
                forms.append(" %s=%s" + ",%s" * (len(value) - 1) if value else " %s=")
                values.extend(value)
            else:
                forms.append(" %s=%s")
                values.append(value)
    return with_check(("".join(forms) % tuple(values)).encode())


def with_check(body: bytes) -> bytes:
    """Return the line for a message that is formatted already: with its checksum and ending."""
    return body + _check(body) + b"\r\n"


def decode(line: bytes, checked: bool = True) -> Message:
    """Return the message in a line. With `checked` false, as for typing, it needs no checksum.

    Raises ValueError("checksum") or ValueError("syntax").
    """
    body = line.strip()
    if checked or b"*" in body:
        body, check = body[:-5], body[-5:]
        if check.upper() != _check(body):
            raise ValueError("checksum")
    if not body or min(body) < 32 or max(body) > 126:
        raise ValueError("syntax")
    words = []
    fields = {}
    for token in body.decode().split():
        parts = token.split("=", 1)
        if len(parts) == 2:
            fields[parts[0]] = parts[1]
        else:
            words.append(token)
    if not words:
        raise ValueError("syntax")
    return Message(words[0], words[1:], fields)


def integers(value: str) -> list[int]:
    """Return the numbers of a field that holds a list; raise ValueError if it holds other text."""
    return [int(item) for item in value.split(",")] if value else []


def _check(body: bytes) -> bytes:
    return b"*%04X" % (crc32(body) & 0xFFFF)
