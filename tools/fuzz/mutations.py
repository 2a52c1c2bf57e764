"""Ways to damage bytes: as a cable does, as an editor does, and with values at the extremes."""

import random
import re

_TOKENS = [
    *b"nan inf -inf 1e308 -1e19 1e-320 0 -0 1 -1 65535 4294967296 1700000000 1700000000000".split(),
    *b"99999999999999999999999 1.000 1,5 0x1F true null ACC GYRO x z time dt sensor axis".split(),
    *b"0000-00-00 9999-12-31 0001-01-01 2024-02-30 01/02/03 99:99:99 00:00 +99:99 -12:00".split(),
    *b"""Z CET Europe/Nowhere " ' # , ; : = * [ ] { } ( ) -> % \\""".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\xff\xfe", b"\xef\xbb\xbf", "٣²µ".encode()),
]
_CELL = re.compile(rb"[\w.+-]+")


def mutated(data: bytes, rng: random.Random) -> bytes:
    """Return `data` with one to four mutations."""
    for _ in range(rng.randint(1, 4)):
        data = rng.choice(_MUTATIONS)(data, rng)
    return data


def _place(size: int, rng: random.Random) -> int:
    """Most decisions rest on a file's start, so it is hit more often."""
    return int(size * rng.random() ** rng.choice((1, 4)))


def _flip(data: bytes, rng: random.Random) -> bytes:
    at = _place(len(data), rng)
    return data[:at] + rng.randbytes(1) + data[at + 1 :]


def _cut_off(data: bytes, rng: random.Random) -> bytes:
    at = _place(len(data), rng)
    return data[:at] if rng.random() < 0.7 else data[at:]


def _lose(data: bytes, rng: random.Random) -> bytes:
    at = _place(len(data), rng)
    return data[:at] + data[at + rng.choice((1, 3, 30, 1000)) :]


def _insert(data: bytes, rng: random.Random) -> bytes:
    at = _place(len(data), rng)
    return data[:at] + rng.choice(_TOKENS) * rng.choice((1, 1, 2, 5000)) + data[at:]


def _change_cell(data: bytes, rng: random.Random) -> bytes:
    cell = _CELL.search(data, _place(len(data), rng))
    return data[: cell.start()] + rng.choice(_TOKENS) + data[cell.end() :] if cell else data


def _change_column(data: bytes, rng: random.Random) -> bytes:
    """Replace the same cell of many lines."""
    lines, column, token = data.split(b"\n"), rng.randrange(6), rng.choice(_TOKENS)
    for at in range(_place(len(lines), rng), len(lines), rng.choice((1, 1, 2, 7))):
        if len(cells := list(_CELL.finditer(lines[at][:200]))) > column:
            lines[at] = (
                lines[at][: cells[column].start()] + token + lines[at][cells[column].end() :]
            )
    return b"\n".join(lines)


def _replace_all(data: bytes, rng: random.Random) -> bytes:
    at = _place(len(data), rng)
    return data.replace(data[at : at + rng.randint(1, 2)] or b",", rng.choice(_TOKENS), 5000)


def _reorder(data: bytes, rng: random.Random) -> bytes:
    lines = data.split(b"\n")
    start = _place(len(lines), rng)
    end = start + rng.choice((2, 20, len(lines)))
    some = lines[start:end]
    lines[start:end] = rng.choice((some[::-1], some * 2, some[::9], rng.sample(some, len(some))))
    return b"\n".join(lines)


_MUTATIONS = (_flip, _cut_off, _lose, _insert, _change_cell, _change_column, _replace_all, _reorder)
