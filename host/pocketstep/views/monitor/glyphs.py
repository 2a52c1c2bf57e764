"""Draws with characters: curves in Braille dots and numbers in half blocks."""

import numpy as np
from numpy.typing import NDArray

DOTS_ACROSS = 2  # in one character cell
DOTS_DOWN = 4
BRAILLE_BLANK = 0x2800
# Unicode's bit for each dot of a cell, by row and column.
BRAILLE_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])

_DIGITS = (
    "▄█▀▀█▄  ▄██   ▄█▀▀█▄ ▄█▀▀█▄ ██  ██ ██▀▀▀▀ ▄█▀▀█▄ ▀▀▀▀██ ▄█▀▀█▄ ▄█▀▀█▄ ",
    "██  ██   ██      ▄█▀    ▄█▀ ██  ██ ██▄▄▄  ██▄▄▄     ▄█▀ ▀█▄▄█▀ ██  ██ ",
    "██  ██   ██    ▄█▀   ▄▄  ██ ▀▀▀▀██     ██ ██  ██   ██   ██  ██  ▀▀▀██ ",
    "▀█▄▄█▀ ▄▄██▄▄ ██▄▄▄▄ ▀█▄▄█▀     ██ ▀█▄▄█▀ ▀█▄▄█▀   ██   ▀█▄▄█▀ ▀█▄▄█▀ ",
)
DIGIT_WIDTH = 7  # with the space after it
DIGIT_HEIGHT = len(_DIGITS)


def large_number(number: int) -> list[str]:
    """Return the rows of `number` in large digits."""
    starts = [int(digit) * DIGIT_WIDTH for digit in str(number)]
    return ["".join(row[at : at + DIGIT_WIDTH] for at in starts) for row in _DIGITS]


def curve(heights: NDArray[np.float64], rows: int) -> NDArray[np.int64]:
    """Return the Braille bits, by row and cell, of an unbroken line through `heights`.

    `heights` has one row for each column of dots, holding the values that fall into it: 0 is
    the bottom, 1 the top, NaN no data. A column spans all its values, so no peak is lost.
    """
    dots_high = rows * DOTS_DOWN
    levels = np.round((1 - np.clip(heights, 0, 1)) * (dots_high - 1))
    top, bottom = np.fmin.reduce(levels, axis=1), np.fmax.reduce(levels, axis=1)
    # Reach to within one dot of where the column before ended.
    before = np.concatenate([[np.nan], levels[:-1, -1]])
    before[np.isnan(top)] = np.nan
    top, bottom = np.fmin(top, before + 1), np.fmax(bottom, before - 1)
    level = np.arange(dots_high)[:, None]
    lit = ((level >= top) & (level <= bottom)).reshape(rows, DOTS_DOWN, -1, DOTS_ACROSS)
    bits: NDArray[np.int64] = (lit * BRAILLE_BITS[None, :, None, :]).sum(axis=(1, 3))
    return bits


def braille(bits: int) -> str:
    """Return the character with those dots; a space for none, which every font has."""
    return chr(BRAILLE_BLANK + bits) if bits else " "
