"""`pocketstep monitor --ble`: shows a board's broadcast."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pocketstep.cli.live import Source, stop_signal
from pocketstep.cli.messages import can_draw, note
from pocketstep.cli.reading import show_understood
from pocketstep.core.parameters import load_params
from pocketstep.errors import PocketstepError
from pocketstep.readers import read

if TYPE_CHECKING:
    from pocketstep.live.radio.listener import Follow


def show_broadcast(source: Source, name: str | None, as_json: bool) -> None:
    """Show a board's broadcast in the form that suits standard output."""
    from rich.console import Console

    from pocketstep.views import radio as view
    from pocketstep.views.monitor import clock
    from pocketstep.views.monitor.keys import key_reader

    source.check()
    if source.plain:
        raise PocketstepError("a sketch has no broadcast.", "Give --ble or --plain, not both.")
    console = Console()
    draws = can_draw(console)
    with _open_broadcast(source, name) as follow, stop_signal() as stop:
        if as_json or not draws:
            view.print_scenes(follow(note, stop), view.radio_json if as_json else view.radio_line)
            return
        with key_reader() as pressed:
            scenes = follow(lambda _: None, lambda: stop() or "q" in pressed())
            last = view.show_radio_dashboard(scenes, console)
    if last:
        print(f"{last.steps} steps after {clock(last.time_s)} ({last.name})")


@contextmanager
def _open_broadcast(source: Source, name: str | None) -> Iterator["Follow"]:
    from pocketstep.live.radio.adapter import Adapter, require_bleak
    from pocketstep.live.radio.listener import Listener

    require_bleak()
    with ExitStack() as stack:
        if source.sim is None:
            listener = stack.enter_context(Listener(stack.enter_context(Adapter())))
            board = listener.find(name)
            note(f"{board.name}, by Bluetooth")
            yield partial(listener.follow, board)
            return
        from pocketstep.live.radio.simulated import simulated_broadcast
        from pocketstep.sim.setup import parse_speed

        speed = parse_speed(source.speed or "1")
        params = load_params(source.params) if source.params else None
        recording = read(source.sim, source.reading)
        show_understood(recording.info)
        note(f"playing {Path(source.sim).name} on a simulated board, over a simulated radio")
        signal = (recording.time_s, recording.accel_g)
        yield stack.enter_context(
            simulated_broadcast(signal, name, board=source.board, speed=speed, params=params)
        )
