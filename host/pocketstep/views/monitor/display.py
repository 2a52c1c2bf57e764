"""Shows a feed while it runs: as the dashboard in a terminal, or as lines in a pipe."""

import json
import math
import time
from collections.abc import Callable

from rich.console import Console
from rich.live import Live
from rich.text import Text

from pocketstep.live.feed import Feed
from pocketstep.live.monitor import Plotter, move_threshold, watch
from pocketstep.live.scene import Scene
from pocketstep.views.monitor.dashboard import dashboard, plain_line
from pocketstep.views.monitor.keys import key_reader

_FRAME_S = 0.08
_NOTICE_S = 6.0
_NO_SAMPLES_S = 3.0
_NO_SAMPLES = "No samples are coming. Quit, and run `pocketstep doctor`."
_UP = ("up", "+", "=")
_DOWN = ("down", "-", "_")


def show_dashboard(feed: Feed, console: Console, stop: Callable[[], bool]) -> Scene:
    """Fill the terminal until q is pressed, `stop` says so or the feed ends.

    Returns the last scene.
    """
    plotter = Plotter(feed)
    scene = plotter.scene
    quit_pressed = False
    drawn_at = noticed_at = -math.inf
    sampled_at = time.monotonic()

    def over() -> bool:
        return quit_pressed or stop()

    def notice(text: str) -> None:
        nonlocal noticed_at
        scene.notice, noticed_at = text[:1].upper() + text[1:], time.monotonic()

    notify, feed.notify = feed.notify, notice
    try:
        with (
            key_reader() as pressed,
            Live(console=console, screen=True, auto_refresh=False) as live,
        ):
            for batch in feed.batches(over):
                for key in pressed():
                    quit_pressed |= key == "q"
                    if key == "r":
                        feed.reset_count()
                    elif key in _UP + _DOWN:
                        move_threshold(feed, up=key in _UP)
                plotter.take(batch)
                now = time.monotonic()
                sampled_at = now if batch else sampled_at
                if feed.health.connected and now - noticed_at > _NOTICE_S:
                    scene.notice = _NO_SAMPLES if now - sampled_at > _NO_SAMPLES_S else ""
                if now - drawn_at >= _FRAME_S:
                    screen = Text("\n", no_wrap=True).join(dashboard(scene, *console.size))
                    live.update(screen, refresh=True)
                    drawn_at = time.monotonic()
    finally:
        feed.notify = notify
    return scene


def print_json(feed: Feed, stop: Callable[[], bool]) -> None:
    """Print one object for each update."""
    for scene in watch(feed, stop):
        print(json.dumps(scene.figures()), flush=True)


def print_lines(feed: Feed, stop: Callable[[], bool]) -> None:
    """Print a line each second and whenever the state changes. The last has the final count."""
    shown = None
    unprinted = ""
    for scene in watch(feed, stop):
        moment = (int(scene.time_s), scene.state, scene.health.connected)
        unprinted = plain_line(scene)
        if moment != shown:
            print(unprinted, flush=True)
            shown, unprinted = moment, ""
    if unprinted:
        print(unprinted, flush=True)
