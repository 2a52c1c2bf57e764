"""`pocketstep capture`: records on a board away from the cable."""

import json
from typing import Annotated

import typer

from pocketstep.cli.live import Json, Port, TrueSteps, show_progress
from pocketstep.cli.messages import note, printable, warn
from pocketstep.cli.reading import Force
from pocketstep.cli.record import show_recorded
from pocketstep.cli.true_count import ask_true_count
from pocketstep.errors import PocketstepError

_DAY_S = 86400


def command(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[ACTION]", help="See above.")
    ] = None,
    seconds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="arm: record this long. Default: as long as fits."),
    ] = None,
    delay: Annotated[
        int,
        typer.Option(
            metavar="SECONDS", min=0, max=_DAY_S, help="arm: wait so long, also after a power cut."
        ),
    ] = 0,
    steps: TrueSteps = None,
    force: Force = False,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Record on the board while it is unplugged, and fetch the recording later.

    \b
    capture                 say what the board holds, and how long fits
    capture arm             start recording; it goes on after a power cut
    capture stop            end the recording early
    capture download FILE   end it and write it to FILE or -; the board keeps it
    capture erase           delete it, to make room for the next
    """
    from pocketstep.device import capture
    from pocketstep.device.board import connect

    action, *files = words or ["show"]
    if action not in ("show", "arm", "stop", "download", "erase") or len(files) != (
        action == "download"
    ):
        raise PocketstepError(
            f"capture cannot `{' '.join(words or [])}`.", "Use: arm, stop, download FILE or erase."
        )
    if ((seconds or delay) and action != "arm") or (steps is not None and action != "download"):
        raise PocketstepError(
            f"an option does not go with `capture {action}`.",
            "--seconds and --delay belong to `capture arm`, --steps to `capture download`.",
        )
    if action == "download":
        _download(port, files[0], steps, force, as_json)
        return
    with connect(port) as board:
        if action == "arm":
            state = capture.arm(board, seconds, delay, note)
        elif action == "erase":
            state = capture.erase(board, note)
        else:
            state = capture.stop(board) if action == "stop" else capture.capture_state(board)
    print(json.dumps(state._asdict()) if as_json else printable(str(state)))
    if action == "arm":
        power = "on its battery" if state.medium == "ram" else "and give it a battery or power bank"
        note(f"Unplug it, {power}. Afterwards: pocketstep capture download FILE")


def _download(port: str | None, file: str, steps: int | None, force: bool, as_json: bool) -> None:
    from pocketstep.device.board import connect
    from pocketstep.device.capture import download

    with connect(port) as board:
        done = download(
            board,
            file,
            true_steps=steps,
            force=force,
            progress=lambda share: show_progress(f"Downloading: {share:.0%}"),
        )
    show_recorded(file, done.recorded, as_json)
    for warning in done.warnings():
        warn(warning)
    if steps is None and not as_json:
        ask_true_count(file)
    note("The board still holds it. `pocketstep capture erase` makes room for the next.")
