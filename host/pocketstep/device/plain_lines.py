"""Reads the sample in one line of an Arduino sketch's output."""

import re

_LABEL = re.compile(rb"[A-Za-z_][\w ]{0,20}[:=]")
_SEPARATOR = re.compile(rb"[\s,;|]+")
_NUMBER = re.compile(rb"[-+]?(\d{1,9}(\.\d*)?|\.\d+)([eE]-\d+|[eE]\+?0?\d)?")

Sample = tuple[float, float, float]


def parse_sample(line: bytes) -> Sample | None:
    """Return the three numbers of `0.01,-0.02,0.98` or `x:1 y:2 z:3`; None for any other line."""
    cells = [cell for cell in _SEPARATOR.split(_LABEL.sub(b" ", line)) if cell]
    if len(cells) != 3 or not all(_NUMBER.fullmatch(cell) for cell in cells):
        return None
    return float(cells[0]), float(cells[1]), float(cells[2])
