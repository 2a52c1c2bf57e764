"""`pocketstep flash`: installs or upgrades the firmware."""

import json
import sys
from typing import Annotated

import typer

from pocketstep.bundle.boards import TARGETS
from pocketstep.cli.live import Json, Port
from pocketstep.cli.messages import note, printable, warn
from pocketstep.errors import PocketstepError

_LINES_SHOWN = 5
_BAR_CELLS = 30


def command(
    port: Port = None,
    board: Annotated[
        str | None,
        typer.Option(metavar="BOARD", help=f"{', '.join(TARGETS)}. Default: detect it."),
    ] = None,
    sda: Annotated[
        int | None,
        typer.Option(metavar="GPIO", help="A Pico's SDA pin. Default: as before, or else 4."),
    ] = None,
    scl: Annotated[
        int | None,
        typer.Option(metavar="GPIO", help="A Pico's SCL pin. Default: as before, or else 5."),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Overwrite somebody else's main.py or filesystem, or lose a capture in RAM.",
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Install or upgrade pocketstep on a board. Settings and history stay."""
    from pocketstep.device.flash import flash

    if (sda is None) != (scl is None):
        raise PocketstepError("only one of the two pins is given.", "Give both --sda and --scl.")
    pins = None if sda is None or scl is None else (sda, scl)
    done = flash(
        port,
        board=board,
        pins=pins,
        may_replace=lambda main_py: force or _confirm_replacing(main_py),
        discard_capture=force,
        notify=note,
        overwrite_flash=force,
        progress=_Progress(),
    )
    identity = done.identity
    if as_json:
        backup = str(done.backup) if done.backup else None
        outcome = {"port": done.port, "pins": done.pins, "backup": backup}
        print(json.dumps(identity._asdict() | outcome))
    else:
        wiring = " on SDA {}, SCL {}".format(*done.pins) if done.pins else ""
        print(printable(f"pocketstep {identity.version} runs on {done.port}: {identity}{wiring}."))
    if identity.sensor == "none":
        warn("the board finds no sensor, so it cannot count. `pocketstep doctor` says what to do.")
    elif not as_json:
        note("If it is new, lay it flat and still for a few seconds: it calibrates itself.")


class _Progress:
    """Shows how much is copied: as a bar in a terminal, and elsewhere as a line each quarter."""

    def __init__(self) -> None:
        self._quarters = 0

    def __call__(self, copied: int, total: int) -> None:
        text = f"{100 * copied // total:3d} %"
        if sys.stderr.isatty():
            bar = "#" * (_BAR_CELLS * copied // total)
            # The cursor goes back, so that an error overwrites the bar.
            end = "\n" if copied == total else "\r"
            print(f"[{bar:<{_BAR_CELLS}}] {text}", end=end, file=sys.stderr, flush=True)
        elif 4 * copied // total > self._quarters:
            self._quarters = 4 * copied // total
            note(text)


def _confirm_replacing(main_py: str) -> bool:
    start = "\n".join(f"  | {line[:76]}" for line in main_py.splitlines()[:_LINES_SHOWN])
    note(f"The board has a main.py that is not pocketstep's:\n{start}")
    print("Replace it, and keep a copy in this folder? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        note("")
    return answer.strip().lower() in ("y", "yes")
