"""`pocketstep convert`: writes a recording in pocketstep's own format."""

from typing import Annotated

import typer

from pocketstep.cli.messages import note
from pocketstep.cli.option_groups import with_option_groups
from pocketstep.cli.read_flags import ReadFlags
from pocketstep.cli.reading import Force, show_understood
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM

_NO_FLAGS = ReadFlags()


@with_option_groups
def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording; - is standard input.")],
    out: Annotated[
        str | None,
        typer.Argument(metavar="[OUT]", help="The .csv or .csv.gz to write; - is standard output."),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Store the true count, for `evaluate`.")
    ] = None,
    reading: ReadFlags = _NO_FLAGS,
    force: Force = False,
) -> None:
    """Write any recording as a pocketstep recording: a CSV in g at 100 Hz.

    With --steps and no OUT, store the true count in FILE itself, if pocketstep wrote it.
    """
    from pocketstep.readers.convert import convert, set_true_steps

    if out is not None:
        show_understood(convert(file, out, reading.options(), force=force, true_steps=steps))
        if out != STANDARD_STREAM:
            note(f"wrote {out}")
    elif steps is not None and reading == _NO_FLAGS and file != STANDARD_STREAM:
        set_true_steps(file, steps)
        note(f"stored the true count of {steps} in {file}")
    else:
        raise PocketstepError(
            "the file to write is missing.",
            "Run `pocketstep convert FILE OUT`. Only --steps, by itself, changes FILE in place.",
        )
