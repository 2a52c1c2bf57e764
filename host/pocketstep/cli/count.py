"""`pocketstep count`."""

import json
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from pocketstep.cli.messages import printable, show_error
from pocketstep.cli.method_options import MethodOption, ParamsOption, SetOption, TrimOption
from pocketstep.cli.reading import Columns, Force, Rate, Table, Units, show_understood
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, atomic_output, check_output
from pocketstep.readers import ReadOptions

if TYPE_CHECKING:
    from pocketstep.counting import Result


class CsvTable(StrEnum):
    """The values of --csv."""

    STEPS = "steps"
    BOUTS = "bouts"
    MINUTES = "minutes"


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Recordings; - is standard input.")
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object a line, for each file and method.")
    ] = False,
    csv: Annotated[
        CsvTable | None,
        typer.Option("--csv", help="Print step times, bouts or steps per minute as CSV."),
    ] = None,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Write to this file.", show_default=False
        ),
    ] = STANDARD_STREAM,
    force: Force = False,
    method: MethodOption = None,
    params: ParamsOption = None,
    assignments: SetOption = None,
    trim: TrimOption = None,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
) -> None:
    """Count the steps in recordings.

    A recording from a board is replayed with the parameters that the board used, unless --params
    replaces them; --set changes single ones.
    """
    from pocketstep.counting import compare
    from pocketstep.methods.choice import choose, parse_trim

    if as_json and csv:
        raise PocketstepError("--json and --csv are two forms of output.", "Give one of them.")
    choices, trimmed = choose(method, params, assignments), parse_trim(trim)
    options = ReadOptions(rate, units, columns, table)
    check_output(output, force, inputs=[*files, *(params or ())])
    failed = []

    def each_file() -> Iterator[list["Result"]]:
        for file in files:
            try:
                results = compare(file, choices, trim=trimmed, options=options)
            except PocketstepError as error:
                show_error(error)
                failed.append(file)
            else:
                show_understood(results[0].info)
                yield results

    with atomic_output(output, force) as out:
        if csv or as_json:
            _export((result for results in each_file() for result in results), csv, out)
        else:
            _show(each_file(), len(files), len(choices), out)
        if len(failed) == len(files):
            raise typer.Exit(1)  # from in here, so that an empty output replaces nothing
    if failed:
        raise typer.Exit(1)


def _export(results: Iterable["Result"], csv: CsvTable | None, out: TextIO) -> None:
    from pocketstep.counting.exports import to_json, write_csv

    if csv:
        write_csv(results, csv.value, out)
    else:
        for result in results:
            print(json.dumps(to_json(result)), file=out, flush=True)


def _show(counts: Iterable[list["Result"]], files: int, methods: int, out: TextIO) -> None:
    from pocketstep.views.counts import file_lines, method_lines, sentence

    lines: Iterator[str]
    if methods == 1:
        lines = (sentence(results[0]) for results in counts)
    elif files == 1:
        lines = (line for results in counts for line in method_lines(results))
    else:
        lines = file_lines(counts)
    for line in lines:
        print(printable(line).replace("\n", "\\n"), file=out, flush=True)
