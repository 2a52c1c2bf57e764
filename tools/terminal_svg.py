"""A terminal screen as an SVG picture that looks the same whatever fonts its viewer has.

Blocks, frames and Braille dots are drawn as shapes, and each letter is put in its own cell.
"""

from collections import defaultdict
from xml.sax.saxutils import escape

from rich.console import Console
from rich.style import Style
from rich.text import Text

from pocketstep.views.monitor.glyphs import BRAILLE_BITS, BRAILLE_BLANK

_WIDTH, _HEIGHT = 10, 20  # of a cell, in pixels
_MARGIN = 16
_BACKGROUND, _FOREGROUND = "#14171f", "#e4e8f0"
_COLOURS = {
    "red": "#f7768e",
    "green": "#7ddc8c",
    "yellow": "#f0c674",
    "blue": "#7aa2f7",
    "magenta": "#cf94f5",
    "cyan": "#5fd3e6",
    "bright_black": "#7a8398",
}
# Paths from a cell's top left corner.
_FILLED = {
    "█": "h10v20h-10z",
    "▀": "h10v10h-10z",
    "▄": "m0 10h10v10h-10z",
    "▲": "m5 5l5 10h-10z",
}
_STROKED = {
    "─": "m0 10h10",
    "│": "m5 0v20",
    "╭": "m10 10q-5 0-5 5v5",
    "╮": "m0 10q5 0 5 5v5",
    "╰": "m5 0v5q0 5 5 5",
    "╯": "m5 0v5q0 5-5 5",
}
_PAINTS = {
    "filled": 'fill="{}"',
    "stroked": 'fill="none" stroke="{}" stroke-opacity=".6"',
    "dots": 'stroke="{}" stroke-width="3.6" stroke-linecap="round"',
}


def terminal_svg(lines: list[Text], columns: int, title: str) -> str:
    """Return the picture of `lines`, which use the named colours only."""
    console = Console()
    paths: dict[tuple[str, str], list[str]] = defaultdict(list)
    texts = []
    for row, line in enumerate(lines):
        x, y = _MARGIN, _MARGIN + row * _HEIGHT
        for segment in line.render(console):
            style = segment.style or Style()
            colour = _COLOURS[style.color.name] if style.color else _FOREGROUND
            letters = {}
            for character in segment.text:
                if style.reverse:
                    paths["filled", colour].append(f"M{x} {y}{_FILLED['█']}")
                if shape := _shape(character, x, y):
                    paths[shape[0], colour].append(shape[1])
                elif character != " ":
                    letters[x] = character
                x += _WIDTH
            if letters:
                texts.append(_text(letters, y, _BACKGROUND if style.reverse else colour, style))
    width, height = columns * _WIDTH + 2 * _MARGIN, len(lines) * _HEIGHT + 2 * _MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
            f'width="{width}" font-size="16" '
            'font-family="ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace">',
            f"<title>{escape(title)}</title>",
            f'<rect width="{width}" height="{height}" rx="10" fill="{_BACKGROUND}"/>',
            *(
                f'<path {_PAINTS[kind].format(colour)} d="{"".join(parts)}"/>'
                for (kind, colour), parts in paths.items()
            ),
            *texts,
            "</svg>\n",
        ]
    )


def _shape(character: str, x: int, y: int) -> tuple[str, str] | None:
    """Return how to paint a character that is drawn, and its path."""
    for kind, shapes in (("filled", _FILLED), ("stroked", _STROKED)):
        if character in shapes:
            return kind, f"M{x} {y}{shapes[character]}"
    bits = ord(character) - BRAILLE_BLANK
    if not 0 < bits < 256:
        return None
    dots = zip(*(BRAILLE_BITS & bits).nonzero(), strict=True)
    return "dots", "".join(f"M{x + 5 * across + 2} {y + 5 * down + 2}h0" for down, across in dots)


def _text(letters: dict[int, str], y: int, colour: str, style: Style) -> str:
    weight = ' font-weight="bold"' if style.bold else ""
    places = " ".join(map(str, letters))
    text = escape("".join(letters.values()))
    return f'<text x="{places}" y="{y + 15}" fill="{colour}"{weight}>{text}</text>'
