"""What the commands that talk to a board share: their options, and opening a live feed."""

import signal
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from pocketstep.cli.messages import note
from pocketstep.cli.reading import show_understood
from pocketstep.core.parameters import Params, load_params
from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions, read

if TYPE_CHECKING:
    from pocketstep.live.feed import Feed

Port = Annotated[
    str | None,
    typer.Option("--port", metavar="PORT", help="The board's serial port. Default: find it."),
]
Sim = Annotated[
    str | None,
    typer.Option("--sim", metavar="FILE", help="Use a simulated board that plays this recording."),
]
Speed = Annotated[
    str | None,
    typer.Option("--speed", metavar="N|max", help="Play N times as fast as real time. Default: 1."),
]
SimBoard = Annotated[
    str | None,
    typer.Option(
        "--board",
        metavar="BOARD",
        help="The board to simulate: nano33, nano33-rev2, rp2040-connect (default), pico, "
        "pico-w, pico2 or pico2-w.",
    ),
]
Plain = Annotated[
    bool,
    typer.Option("--plain", help="The board's sketch prints three numbers a line; count here."),
]
Baud = Annotated[
    int | None,
    typer.Option("--baud", metavar="N", min=300, help="The sketch's baud rate. Default: 115200."),
]
ParamsFile = Annotated[
    str | None,
    typer.Option(
        "--params", metavar="FILE|PRESET", help="Parameters for a simulated board or for --plain."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
TrueSteps = Annotated[
    int | None,
    typer.Option("--steps", metavar="N", min=0, help="The true step count, to store in the file."),
]


class Source(NamedTuple):
    """Where the samples come from, as the command line gave it."""

    port: str | None = None
    sim: str | None = None
    synthetic: bool = False  # simulate, with the demo's walk in place of a file
    speed: str | None = None
    board: str | None = None
    plain: bool = False
    baud: int | None = None
    params: str | None = None
    reading: ReadOptions = ReadOptions()

    def check(self) -> None:
        """Refuse options that do not go together, rather than ignore one."""
        simulated = self.sim is not None or self.synthetic
        file_only = self.reading.units or self.reading.columns or self.reading.table
        for clash, cause, fix in (
            (simulated and self.port, "--sim and --port are two boards.", "Give one of them."),
            (simulated and self.plain, "a simulated board runs no sketch.", "Leave out --plain."),
            (self.baud and not self.plain, "--baud is for a sketch.", "Add --plain, or drop it."),
            (
                self.params and not (simulated or self.plain),
                "a board keeps its own parameters.",
                "Change them with `pocketstep config load FILE`.",
            ),
            (
                not simulated and (self.speed or self.board),
                "--speed and --board are for a simulated board.",
                "Add --sim FILE, or leave them out: a real board is detected.",
            ),
            (
                self.sim is None
                and (file_only or (self.reading.rate_hz is not None and not self.plain)),
                "--rate, --units, --columns and --table say how to read a file.",
                "Give a file to play, or leave them out. With --plain, only --rate applies.",
            ),
        ):
            if clash:
                raise PocketstepError(cause, fix)


@contextmanager
def open_feed(source: Source, *, exact: bool = False) -> Iterator["Feed"]:
    """Yield the feed that `source` names, with its notices going to standard error."""
    from pocketstep.device.opening import serial_opener
    from pocketstep.device.usb import find_port, find_sketch_port

    source.check()
    params = load_params(source.params) if source.params else None
    if source.sim is not None or source.synthetic:
        with _simulated(source, params, exact) as feed:
            note(f"{feed.title}, on {feed.board['simulated']}")
            yield feed
    elif source.plain:
        from pocketstep.device.transport import BAUD
        from pocketstep.live.sketch.feed import PlainStream

        opener = serial_opener(find_sketch_port(source.port), source.baud or BAUD)
        with PlainStream(opener, note, source.reading.rate_hz, params) as feed:
            yield feed
    else:
        from pocketstep.live.stream import BoardStream

        with BoardStream(serial_opener(find_port(source.port)), note, exact=exact) as feed:
            note(f"{feed.title}, on {feed.source}")
            yield feed


def _simulated(
    source: Source, params: Params | None, exact: bool
) -> AbstractContextManager["Feed"]:
    from pocketstep.live.simulated import SYNTHETIC_LABEL, simulated_feed
    from pocketstep.recording import synthetic
    from pocketstep.sim.setup import parse_speed

    speed = parse_speed(source.speed or "1")
    if source.sim is None:
        walk, label = synthetic.demo(), SYNTHETIC_LABEL
    else:
        recording = read(source.sim, source.reading)
        show_understood(recording.info)
        walk, label = (recording.time_s, recording.accel_g), Path(source.sim).name
    note(f"playing {label}")
    return simulated_feed(
        walk, label, note, board=source.board, speed=speed, params=params, exact=exact
    )


class StopSignal:
    """Calling it tells whether a signal has asked the command to stop."""

    number: int | None = None  # of that signal

    def __call__(self) -> bool:
        return self.number is not None


@contextmanager
def stop_signal() -> Iterator[StopSignal]:
    """Turn Ctrl-C, SIGTERM and SIGHUP into a flag, so that work ends between two updates.

    A second Ctrl-C interrupts at once.
    """
    stop = StopSignal()

    def handle(number: int, _frame: object) -> None:
        if stop() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.number = number

    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def show_progress(text: str) -> None:
    """Rewrite the last line of standard error, if that is a terminal. No text clears it."""
    if sys.stderr.isatty():
        print(f"\x1b[K{text}\r", end="", file=sys.stderr, flush=True)
