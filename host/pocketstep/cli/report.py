"""`pocketstep report`."""

from pathlib import Path
from typing import Annotated

import typer

from pocketstep.cli.messages import printable
from pocketstep.cli.method_options import MethodOption, ParamsOption, SetOption, TrimOption
from pocketstep.cli.reading import Columns, Force, Rate, Table, Units, show_understood
from pocketstep.files.output import STANDARD_STREAM, check_output, write_output
from pocketstep.readers import ReadOptions, read


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording; - is standard input.")],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The page to write.  [default: FILE's name with .html, in this folder]",
        ),
    ] = None,
    force: Force = False,
    steps: Annotated[
        int | None,
        typer.Option("--steps", min=0, metavar="N", help="The true count, to show the error."),
    ] = None,
    method: MethodOption = None,
    params: ParamsOption = None,
    assignments: SetOption = None,
    trim: TrimOption = None,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
) -> None:
    """Write an HTML page of plots that shows what was counted, and why.

    The page needs no network. --method adds the stages of other counters.
    """
    from pocketstep.methods.choice import choose, parse_trim
    from pocketstep.views.report import render_report

    choices, trimmed = choose(method, params, assignments), parse_trim(trim)
    output = output or _page_name(file)
    check_output(output, force, inputs=[file, *(params or ())])
    recording = read(file, ReadOptions(rate, units, columns, table))
    show_understood(recording.info)
    write_output(output, render_report(recording, choices, trim=trimmed, true_steps=steps), force)
    if output != STANDARD_STREAM:
        print(printable(output))


def _page_name(file: str) -> str:
    stem = Path(Path(file).name.removesuffix(".gz")).stem
    return f"{'report' if stem in ('', '..', STANDARD_STREAM) else stem}.html"
