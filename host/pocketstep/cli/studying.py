"""What evaluate, tune and sensitivity share: options, progress, and printing tables."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pocketstep.cli.messages import note, printable, show_error, warn
from pocketstep.cli.method_options import CountFlags
from pocketstep.cli.reading import Force

if TYPE_CHECKING:
    from pocketstep.study.loading import Reading, Remarks
    from pocketstep.study.workers import Progress
    from pocketstep.views.study_table import Table

_WARNINGS_SHOWN = 8
_LOG_EVERY_S = 10

ManifestArgument = Annotated[
    Path,
    typer.Argument(
        metavar="MANIFEST",
        help="A CSV file with the columns file and steps, or a folder from record --steps.",
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where", metavar="COLUMN=A,B", help="Use only the recordings with one of these labels."
    ),
]
Html = Annotated[
    Path | None, typer.Option("--html", metavar="FILE", help="Also write a page with charts.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, metavar="N", help="Processes to use; else all CPUs."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]


@dataclass(frozen=True)
class StudyFlags:
    """The options that evaluate, tune and sensitivity share."""

    where: Where = None
    counting: CountFlags = field(default_factory=CountFlags)
    jobs: Jobs = None
    force: Force = False
    as_json: Json = False

    def reading(self) -> "Reading":
        """Return how to read and trim each recording."""
        from pocketstep.study.loading import Reading

        return Reading(self.counting.reading.options(), self.counting.trim_seconds())


def split_names(texts: list[str] | None) -> tuple[str, ...]:
    """Return the names given to an option, whether it is repeated or takes a list with commas."""
    return tuple(dict.fromkeys(name.strip() for text in texts or () for name in text.split(",")))


@contextmanager
def show_progress() -> Iterator["Progress"]:
    """Yield a reporter: bars on a terminal, an occasional line in a log."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, progress.TaskID] = {}

        def advance(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(printable(task))
            bars.update(tasks[task], completed=done, total=total, visible=done < total)

        yield advance


def _progress_lines() -> "Progress":
    last_s = time.monotonic()

    def log(task: str, done: int, total: int) -> None:
        nonlocal last_s
        if done == total or time.monotonic() - last_s > _LOG_EVERY_S:
            last_s = time.monotonic()
            note(f"{task}: {done}/{total}")

    return log


def show_remarks(remarks: "Remarks") -> None:
    """Print the first few warnings, and every failure."""
    for warning in remarks.warnings[:_WARNINGS_SHOWN]:
        warn(warning)
    if (more := len(remarks.warnings) - _WARNINGS_SHOWN) > 0:
        warn(f"and {more} more; `pocketstep count FILE` shows all of a file's warnings.")
    for error in remarks.failures.values():
        show_error(error)
    if remarks.failures:
        warn(f"the figures leave out what could not be scored: {len(remarks.failures)} in all.")


def show_tables(tables: Iterable["Table"]) -> None:
    """Print tables in plain columns, never cut short, so that they read the same in a pipe."""
    from rich.cells import cell_len

    for table in tables:
        lines = [[printable(" ".join(c.split())) for c in r] for r in (table.header, *table.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        print(printable(table.title))
        for line in lines:
            cells = []
            for i, (cell, width) in enumerate(zip(line, widths, strict=True)):
                padding = " " * (width - cell_len(cell))
                cells.append(cell + padding if i < table.text_columns else padding + cell)
            print("  ".join(cells).rstrip())
        print(f"{printable(table.note)}\n" if table.note else "")
