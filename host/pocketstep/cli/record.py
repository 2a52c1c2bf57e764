"""`pocketstep record`: records a board's samples to a file."""

import json
import math
import signal
from typing import TYPE_CHECKING, Annotated

import typer

from pocketstep.cli import live
from pocketstep.cli.messages import note, printable
from pocketstep.cli.reading import Columns, Force, Rate, Table, Units
from pocketstep.cli.true_count import ask_true_count
from pocketstep.files.output import STANDARD_STREAM, check_output
from pocketstep.readers import ReadOptions

if TYPE_CHECKING:
    from pocketstep.device.samples import Recorded


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The CSV to write; .gz compresses it.")
    ],
    steps: live.TrueSteps = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="N", min=0.01, help="Stop after this long. Default: at Ctrl-C."),
    ] = None,
    force: Force = False,
    port: live.Port = None,
    sim: live.Sim = None,
    speed: live.Speed = None,
    board: live.SimBoard = None,
    plain: live.Plain = False,
    baud: live.Baud = None,
    params: live.ParamsFile = None,
    as_json: live.Json = False,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
) -> None:
    """Record a board's samples and steps to a file that replays exactly.

    Without --steps, it asks for the true count afterwards if it runs in a terminal.
    """
    from pocketstep.live.record import record

    check_output(file, force, inputs=[sim] if sim else [])
    reading = ReadOptions(rate, units, columns, table)
    source = live.Source(port, sim, False, speed, board, plain, baud, params, reading)
    with live.open_feed(source, exact=True) as feed, live.stop_signal() as stop:
        note("Recording. Ctrl-C ends it.")
        recorded = record(
            feed,
            file,
            true_steps=steps,
            seconds=seconds or math.inf,
            force=force,
            stop=stop,
            progress=lambda so_far: live.show_progress(str(so_far)),
        )
    show_recorded(file, recorded, as_json)
    if steps is None and not as_json and stop.number in (None, signal.SIGINT):
        ask_true_count(file)


def show_recorded(file: str, recorded: "Recorded", as_json: bool) -> None:
    """Say what the file holds; on standard error if the file itself went to standard output."""
    live.show_progress("")
    text = json.dumps({"file": file, **recorded._asdict()}) if as_json else f"{file}: {recorded}"
    if file == STANDARD_STREAM:
        note(text)
    else:
        print(printable(text))
