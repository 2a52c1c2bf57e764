"""The monitor's two scrolling plots. Each is a list of lines of exactly the size asked for."""

import itertools

import numpy as np
from numpy.typing import NDArray
from rich.text import Text

from pocketstep.live.scene import ENERGY, KEPT_SAMPLES, SIGNAL, STATE, Scene
from pocketstep.views.monitor.glyphs import DOTS_ACROSS, braille, curve
from stepcore.units import RATE_HZ, STATE_NAMES

# Named colours follow the terminal's theme, so they suit light and dark ones alike.
STATE_STYLES = {"still": "blue", "moving": "yellow", "walking": "green"}
FRAME = "bright_black"
_THRESHOLD = "magenta"

_GUTTER = 6  # cells for the labels of the vertical axis
_SIGNAL_SAMPLES_A_CELL = 10  # so a step is five or six cells wide
_ENERGY_SAMPLES_A_CELL = 50
_SIGNAL_RANGES_G = (0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0)
_ENERGY_DECADES = (-3, 1)  # rest is near 0.01 g² and jogging near 5, so the scale is logarithmic


def signal_plot(scene: Scene, width: int, height: int) -> list[Text]:
    """Return the filtered magnitude, with a mark under each counted step."""
    cells, rows = width - _GUTTER - 2, height - 3
    start, window = _window(scene, cells, _SIGNAL_SAMPLES_A_CELL)
    signal_g = window[:, :, SIGNAL]
    peak_g = np.abs(np.nan_to_num(signal_g)).max()
    range_g = next((top for top in _SIGNAL_RANGES_G if top >= peak_g), _SIGNAL_RANGES_G[-1])
    bits = curve(0.5 + signal_g / (2 * range_g), rows)
    body = [_cells([(braille(cell), "cyan") for cell in row]) for row in bits]

    marked = {(sample - start) // _SIGNAL_SAMPLES_A_CELL for sample in scene.peak_samples}
    body.append(Text("".join("▲" if cell in marked else " " for cell in range(cells)), "green"))
    labels = {rows // 2: "0"} if rows % 2 or rows > 7 else {}
    labels |= {0: f"+{range_g:g}", rows - 1: f"-{range_g:g}"}
    legend = Text.assemble(("▲", "green"), " counted step")
    return _frame("Signal, g", legend, labels, body, _time_axis(cells, _SIGNAL_SAMPLES_A_CELL, 2))


def energy_plot(scene: Scene, width: int, height: int) -> list[Text]:
    """Return the energy's deviation against its threshold, in the colour of each moment's state."""
    cells, rows = width - _GUTTER - 2, height - 2
    _, window = _window(scene, cells, _ENERGY_SAMPLES_A_CELL)
    bits = curve(_energy_height(np.fmax.reduce(window[:, :, ENERGY], axis=1, keepdims=True)), rows)
    dashes = np.tile([[scene.walk_threshold], [np.nan]], (cells, 1))
    threshold = curve(_energy_height(dashes), rows)
    states = np.nan_to_num(window[:, :, STATE]).reshape(cells, -1).max(axis=1).astype(int)
    styles = [STATE_STYLES[STATE_NAMES[state]] for state in states]
    body = [
        _cells(
            [
                (braille(cell), style) if cell else (braille(dash), _THRESHOLD)
                for cell, dash, style in zip(row, dash_row, styles, strict=True)
            ]
        )
        for row, dash_row in zip(bits, threshold, strict=True)
    ]
    low, high = _ENERGY_DECADES
    places = {power: (high - power) / (high - low) * (rows - 1) for power in range(low, high + 1)}
    labels = {  # only those that a row's middle comes close to
        round(row): f"{10.0**power:g}"
        for power, row in places.items()
        if abs(row - round(row)) <= (0.25 if rows > high - low else 0)
    }
    legend = Text.assemble(
        "now ",
        (f"{scene.energy_stddev:.3f}", STATE_STYLES[scene.state]),
        "  threshold ",
        (f"{scene.walk_threshold:.3f}", _THRESHOLD),
    )
    axis = _time_axis(cells, _ENERGY_SAMPLES_A_CELL, 10)
    return _frame("Energy deviation, g²", legend, labels, body, axis)


def _window(scene: Scene, cells: int, samples_a_cell: int) -> tuple[int, NDArray[np.float64]]:
    """Return the first sample's number, and the samples of each column of dots.

    The window moves by whole cells, so that a curve keeps its shape as it scrolls.
    """
    stop = -(-scene.samples // samples_a_cell) * samples_a_cell
    start = stop - cells * samples_a_cell
    return start, scene.recent(start, stop).reshape(cells * DOTS_ACROSS, -1, 3)


def _energy_height(stddev: NDArray[np.float64]) -> NDArray[np.float64]:
    low, high = _ENERGY_DECADES
    height: NDArray[np.float64] = (np.log10(np.maximum(stddev, 10.0**low)) - low) / (high - low)
    return height


def _cells(cells: list[tuple[str, str]]) -> Text:
    """Join (character, style) pairs, with one span for each run of a style."""
    line = Text()
    for style, run in itertools.groupby(cells, key=lambda cell: cell[1]):
        line.append("".join(character for character, _ in run), style)
    return line


def _time_axis(cells: int, samples_a_cell: int, every_s: int) -> str:
    axis = ["─"] * cells
    for seconds in range(0, KEPT_SAMPLES // RATE_HZ, every_s):
        label = f" -{seconds} s " if seconds else " now "
        centre = cells - seconds * RATE_HZ // samples_a_cell
        at = min(centre - len(label) // 2, cells - len(label))
        if at >= 0:
            axis[at : at + len(label)] = label
    return "".join(axis)


def _frame(
    title: str, legend: Text, labels: dict[int, str], body: list[Text], axis: str
) -> list[Text]:
    inner = _GUTTER + len(axis)
    head = Text.assemble(("─ ", FRAME), (title, "bold"), " ")
    tail = Text.assemble(" ", legend, (" ─", FRAME))
    if len(head) + len(tail) > inner:
        tail = Text()
    rule = "─" * (inner - len(head) - len(tail))
    lines = [Text.assemble(("╭", FRAME), head, (rule, FRAME), tail, ("╮", FRAME))]
    for row, line in enumerate(body):
        label = f"│{labels.get(row, ''):>{_GUTTER - 1}} "
        lines.append(Text.assemble((label, FRAME), line, ("│", FRAME)))
    return [*lines, Text.assemble((f"╰{'─' * _GUTTER}{axis}╯", FRAME))]
