"""The options of every command that reads a recording, and its line of what was understood."""

from typing import TYPE_CHECKING, Annotated

import typer

from pocketstep.cli.messages import note, warn

if TYPE_CHECKING:
    from pocketstep.recording import Info

Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Samples per second; replaces the file's times."),
]
Units = Annotated[
    str | None,
    typer.Option(
        "--units",
        metavar="UNITS",
        help="g, mg, m/s2, ft/s2 or counts per g; s, ms, us or ns for the time; "
        "gravity or linear; day-first or month-first for dates. Join them with commas: 8192,ms.",
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="[TIME,]X,Y,Z",
        help="The columns to read, by name or by number from 1.",
    ),
]
Table = Annotated[
    str | None,
    typer.Option(
        "--table",
        metavar="NAME",
        help="The sheet, MATLAB variable or file of an archive to read; or, as COLUMN=VALUE, "
        "the sensor whose rows to read.",
    ),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        "--timezone",
        metavar="ZONE",
        help="Where it was recorded: a name such as Europe/Paris, an offset such as +02:00, "
        "UTC or local.",
    ),
]
Start = Annotated[
    str | None,
    typer.Option(
        "--start",
        metavar="WHEN",
        help='The date and time of the first sample, such as "2026-05-01 08:00", for a file '
        "without dates or with a wrong clock.",
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]


def show_understood(info: "Info") -> None:
    """Say how a file was read, and what was wrong with it."""
    note(info.summary())
    for warning in info.warnings():
        warn(warning)
