"""Shows a board's broadcast: as a small dashboard, as lines, or as JSON."""

import json
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from pocketstep.live.radio.listener import RadioScene
from pocketstep.views.monitor import clock
from pocketstep.views.monitor.glyphs import DIGIT_HEIGHT, large_number
from pocketstep.views.monitor.plots import FRAME, STATE_STYLES

_SMALL_HEIGHT = 5  # lines of the dashboard without the large count


def radio_dashboard(scene: RadioScene, width: int, height: int) -> list[Text]:
    """Return at most `height` lines of at most `width` cells."""
    state, colour = (
        (scene.state, STATE_STYLES[scene.state]) if scene.connected else ("out of range", "red")
    )
    count = large_number(scene.steps)
    if height >= _SMALL_HEIGHT + DIGIT_HEIGHT + 1 and len(f"  {count[0]} steps") <= width:
        total = [Text(), *(Text.assemble("  ", (row, "bold")) for row in count)]
    else:
        total = [Text.assemble("  ", (str(scene.steps), "bold"))]
    total[-1].append(" steps", FRAME)
    figures = Text.assemble("  ", (state.upper().center(14), f"bold reverse {colour}"))
    if scene.connected:
        figures.append(f"  {scene.cadence_spm or '–':>3}", "bold").append(" steps/min", FRAME)
        figures.append(f"  {scene.rssi_dbm} dBm", FRAME)
    lines = [
        Text.assemble((" pocketstep", "bold cyan"), f"  {scene.name}  {clock(scene.time_s)}"),
        *total,
        Text(),
        figures,
        Text(),
        Text.assemble((" q", "bold"), (" quit", FRAME)),
    ][:height]
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return lines


def show_radio_dashboard(scenes: Iterator[RadioScene], console: Console) -> RadioScene | None:
    """Fill the terminal until the scenes end; return the last."""
    scene = None
    with Live(console=console, screen=True, auto_refresh=False) as live:
        for scene in scenes:
            lines = radio_dashboard(scene, *console.size)
            live.update(Text("\n", no_wrap=True).join(lines), refresh=True)
    return scene


def radio_line(scene: RadioScene) -> str:
    """Return the figures as one line of ASCII, for a pipe or a log."""
    state, signal = (
        (scene.state, f"{scene.rssi_dbm} dBm") if scene.connected else ("offline", "out of range")
    )
    return (
        f"{scene.time_s:8.1f} s  {state:<7}  {scene.steps:6} steps  "
        f"{scene.cadence_spm:3} steps/min  {signal}"
    )


def radio_json(scene: RadioScene) -> str:
    """Return the figures as one JSON object."""
    return json.dumps(scene._asdict())


def print_scenes(scenes: Iterator[RadioScene], form: Callable[[RadioScene], str]) -> None:
    """Print a line for each scene."""
    for scene in scenes:
        print(form(scene), flush=True)
