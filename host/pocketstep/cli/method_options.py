"""The options that choose a step counter and its parameters, shared by the commands that count."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

import typer

from pocketstep.cli.read_flags import ReadFlags
from pocketstep.methods import NAMES

if TYPE_CHECKING:
    from pocketstep.methods.choice import Choice
    from pocketstep.methods.signal import Trim

MethodOption = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help=f"The counter: {', '.join(NAMES)}; several with commas, or all.  [default: core]",
        show_default=False,
    ),
]
ParamsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--params",
        metavar="FILE",
        help="A parameter file from tune, or a preset: default, classic. One for each method.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set one parameter; repeat for more. With several methods: METHOD.NAME=VALUE.",
    ),
]
TrimOption = Annotated[
    str | None,
    typer.Option(
        "--trim", metavar="START,END", help="Seconds of handling to drop at the start and the end."
    ),
]


@dataclass(frozen=True)
class CountFlags:
    """The options of every command that counts: with what, and how to read the recordings."""

    method: MethodOption = None
    params: ParamsOption = None
    assignments: SetOption = None
    trim: TrimOption = None
    reading: ReadFlags = field(default_factory=ReadFlags)

    def choices(self) -> "list[Choice]":
        """Return the chosen methods, each with its parameters."""
        from pocketstep.methods.choice import choose

        return choose(self.method, self.params, self.assignments)

    def trim_seconds(self) -> "Trim":
        """Return how much to drop at each end."""
        from pocketstep.methods.choice import parse_trim

        return parse_trim(self.trim)
