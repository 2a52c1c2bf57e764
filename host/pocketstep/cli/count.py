"""`pocketstep count`: counts the steps in recordings."""

import json
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from pocketstep.cli.messages import note, printable, show_error, warn
from pocketstep.cli.method_options import CountFlags
from pocketstep.cli.option_groups import with_option_groups
from pocketstep.cli.reading import Force
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, atomic_output, check_output

if TYPE_CHECKING:
    from pocketstep.counting import Result

_NO_FLAGS = CountFlags()
_FEW_HOURS = 3  # a longer recording may well cross the wearer's midnight


class CsvTable(StrEnum):
    """The values of --csv."""

    STEPS = "steps"
    BOUTS = "bouts"
    MINUTES = "minutes"
    HOURS = "hours"
    DAYS = "days"


@with_option_groups
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Recordings; - is standard input.")
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object a line, for each file and method.")
    ] = False,
    csv: Annotated[
        CsvTable | None,
        typer.Option("--csv", help="Print a CSV table with a row for each of these."),
    ] = None,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Write to this file.", show_default=False
        ),
    ] = STANDARD_STREAM,
    force: Force = False,
    counting: CountFlags = _NO_FLAGS,
) -> None:
    """Count the steps in recordings, and by day if they have dates.

    A recording from a board is replayed with the parameters that the board used, unless --params
    replaces them; --set changes single ones.
    """
    from pocketstep.counting import compare

    if as_json and csv:
        raise PocketstepError("--json and --csv are two forms of output.", "Give one of them.")
    choices, trimmed = counting.choices(), counting.trim_seconds()
    options = counting.reading.options()
    check_output(output, force, inputs=[*files, *(counting.params or ())])
    failed = []

    def each_file() -> Iterator[list["Result"]]:
        for file in files:
            try:
                results = compare(file, choices, trim=trimmed, options=options)
            except PocketstepError as error:
                show_error(error)
                failed.append(file)
            else:
                note(results[0].info.summary())
                for text in dict.fromkeys(text for one in results for text in one.warnings()):
                    warn(text)
                _advise_on_dates(results[0], csv)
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


def _advise_on_dates(result: "Result", csv: CsvTable | None) -> None:
    from pocketstep.views.counts import zone_hint

    by_calendar = csv in (CsvTable.HOURS, CsvTable.DAYS)
    if not result.started and by_calendar:
        warn(
            f"{result.info.name} has no dates, so its {csv} count from the first sample. "
            "Say when it began with --start."
        )
    elif (hint := zone_hint(result)) and (
        by_calendar or len(result.by_hour()) > _FEW_HOURS or len(result.by_day()) > 1
    ):
        note(hint)


def _export(results: Iterable["Result"], csv: CsvTable | None, out: TextIO) -> None:
    from pocketstep.counting.exports import to_json, write_csv

    if csv:
        write_csv(results, csv.value, out)
    else:
        for result in results:
            print(json.dumps(to_json(result)), file=out, flush=True)


def _show(counts: Iterable[list["Result"]], files: int, methods: int, out: TextIO) -> None:
    from pocketstep.views.counts import day_lines, file_lines, method_lines, sentence

    lines: Iterator[str]
    if methods == 1:
        lines = (line for (one,) in counts for line in (sentence(one), *day_lines(one)))
    elif files == 1:
        lines = (line for results in counts for line in method_lines(results))
    else:
        lines = file_lines(counts)
    for line in lines:
        print(printable(line).replace("\n", "\\n"), file=out, flush=True)
