"""pocketstep history"""

import json
from datetime import date, datetime
from typing import Annotated, Literal

import typer

from pocketstep.cli.live import Json, Port
from pocketstep.cli.reading import Force
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, check_output, write_output


def command(
    days: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the last N days. Default: all.")
    ] = None,
    day: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The day to chart by the hour. Default: the last with steps.",
        ),
    ] = None,
    csv: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a CSV; - is standard output.")
    ] = None,
    as_json: Json = False,
    by: Annotated[
        Literal["bin", "hour", "day"],
        typer.Option(help="What a row of CSV or JSON covers; a bin is 15 minutes."),
    ] = "bin",
    force: Force = False,
    port: Port = None,
) -> None:
    """Show the board's steps per day and hour, in this computer's time zone, or export them."""
    from rich.console import Console

    from pocketstep.device.board import connect
    from pocketstep.device.history import format_csv, read_history
    from pocketstep.views.history import history_chart

    if csv == STANDARD_STREAM and as_json:
        raise PocketstepError("--csv - and --json both use standard output.", "Give one of them.")
    if csv:
        check_output(csv, force)
    with connect(port) as board:
        history = read_history(board)
    if days:
        history = history.last_days(days, date.today())
    if csv:
        write_output(csv, format_csv(history.rows(by)), force)
    if as_json:
        for row in history.rows(by):
            print(json.dumps(row))
    elif csv != STANDARD_STREAM:
        console = Console(soft_wrap=True)
        ascii_only = console.options.ascii_only
        for line in history_chart(history, console.width, day.date() if day else None, ascii_only):
            console.print(line)
