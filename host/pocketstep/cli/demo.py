"""`pocketstep demo`: shows a simulated board counting a walk."""

from typing import Annotated

import typer

from pocketstep.cli.live import Json, ParamsFile, SimBoard, Source, Speed
from pocketstep.cli.monitor import show
from pocketstep.cli.reading import Columns, Rate, Table, Units
from pocketstep.readers import ReadOptions


def command(
    file: Annotated[
        str | None,
        typer.Argument(metavar="[FILE]", help="A recording to play. Default: a synthetic walk."),
    ] = None,
    speed: Speed = None,
    board: SimBoard = None,
    params: ParamsFile = None,
    as_json: Json = False,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
) -> None:
    """Watch the firmware count a walk on a simulated board. No hardware is needed."""
    reading = ReadOptions(rate, units, columns, table)
    source = Source(
        sim=file, synthetic=file is None, speed=speed, board=board, params=params, reading=reading
    )
    show(source, as_json)
