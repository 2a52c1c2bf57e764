"""`pocketstep convert`."""

from typing import Annotated

import typer

from pocketstep.cli.messages import note
from pocketstep.cli.reading import Columns, Force, Rate, Table, Units, show_understood
from pocketstep.readers import ReadOptions


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording; - is standard input.")],
    out: Annotated[
        str,
        typer.Argument(metavar="OUT", help="The .csv or .csv.gz to write; - is standard output."),
    ],
    steps: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Store the true count, for `evaluate`.")
    ] = None,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
    force: Force = False,
) -> None:
    """Write any recording as a pocketstep recording: a CSV in g at 100 Hz."""
    from pocketstep.readers.convert import convert

    options = ReadOptions(rate, units, columns, table)
    show_understood(convert(file, out, options, force=force, true_steps=steps))
    if out != "-":
        note(f"wrote {out}")
