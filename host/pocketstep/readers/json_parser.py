"""Parses JSON of any length, a value at a time.

The standard parser holds all of a document at once, at ten times its size. Here it is given only
the items of arrays and the plain values, so memory does not grow with the file.
"""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from pocketstep.readers import limits

Path = tuple[str, ...]  # the keys that lead to a value

_MAX_DEPTH = 20  # of objects within objects
_BLANKS = re.compile(r"(?:[ \t\r\n\0\ufeff]+|//.*|```\w*)*")  # also comments, and a chat's fences


class Broken(Exception):
    """The text stops being JSON here, or ends too soon."""


class Parser:
    """Yields the plain values of a JSON text, and the items of its arrays."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = iter(chunks)
        self._decode = codecs.getincrementaldecoder("utf-8")("replace").decode
        # Numbers stay text: nanoseconds lose digits in a float, and they are parsed again anyway.
        self._parse = json.JSONDecoder(parse_float=str, parse_int=str, strict=False).raw_decode
        self._text, self._at, self._size = "", 0, 0
        self.ended = False  # all of the file has been taken in

    def values(self) -> Iterator[tuple[Path, bool, Any]]:
        """Yield each value with its path, and whether it is an item of the array at that path."""
        while self._peek():
            yield from self._value(())
            self._take(",")

    def _value(self, path: Path) -> Iterator[tuple[Path, bool, Any]]:
        if len(path) > _MAX_DEPTH:
            raise _too_deep()
        if self._take("["):
            while not self._take("]"):
                yield path, True, self._parse_next()
                self._take(",")
        elif self._take("{"):
            while not self._take("}"):
                key = self._parse_next()
                if not (isinstance(key, str) and self._take(":")):
                    raise Broken
                yield from self._value((*path, key))
                self._take(",")
        else:
            yield path, False, self._parse_next()

    def _parse_next(self) -> Any:
        """Return the next value. It may be as long as a line of text."""
        self._peek()
        while len(self._text) - self._at <= limits.MAX_LINE_BYTES and self._fill():
            pass
        try:
            value, end = self._parse(self._text, self._at)
        except RecursionError:
            raise _too_deep() from None
        except json.JSONDecodeError as error:
            unterminated = error.msg.startswith("Unterminated")
            end = len(self._text) if unterminated else error.pos
            if end - self._at <= limits.MAX_LINE_BYTES:
                raise Broken from None
        if end - self._at > limits.MAX_LINE_BYTES:
            raise limits.past_limit(
                f"its JSON has an item of more than {limits.MAX_LINE_BYTES >> 20} MiB",
                "Give a list with one sample an item.",
            )
        if end == len(self._text) and not isinstance(value, list | dict):
            raise Broken  # a number that may have lost its last digits
        self._at = end
        return value

    def _take(self, mark: str) -> bool:
        found = self._peek() == mark
        self._at += found
        return found

    def _peek(self) -> str:
        """Pass over blanks; return the next character, or "" at the end."""
        blanks = 0
        while (mark := self._text[self._at : self._at + 1]) <= " " or mark in "\ufeff/`":
            match = _BLANKS.match(self._text, self._at)
            assert match
            blanks, self._at = blanks + len(match[0]), match.end()
            limits.check_blank(blanks)
            if self._at < len(self._text) or not self._fill():
                return self._text[self._at : self._at + 1]
        return mark

    def _fill(self) -> bool:
        if self.ended or (chunk := next(self._chunks, None)) is None:
            self.ended = True
            return False
        self._size += len(chunk)
        limits.check_size(self._size)
        self._text, self._at = self._text[self._at :] + self._decode(chunk), 0
        return True


def _too_deep() -> Exception:
    return limits.past_limit(
        "its JSON is nested too deeply", "Give a list with one sample an item."
    )
