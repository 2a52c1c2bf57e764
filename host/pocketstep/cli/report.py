"""`pocketstep report`: writes an HTML page about one recording."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pocketstep.cli.messages import note, printable
from pocketstep.cli.method_options import CountFlags
from pocketstep.cli.option_groups import with_option_groups
from pocketstep.cli.reading import Force, show_understood
from pocketstep.files.output import STANDARD_STREAM, check_output, write_output
from pocketstep.readers import open_recording

_NO_FLAGS = CountFlags()
_LOG_EVERY_S = 3.0


@with_option_groups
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
    counting: CountFlags = _NO_FLAGS,
) -> None:
    """Write an HTML page of plots that shows what was counted, and why.

    That of a long recording opens with steps by day and hour. The page needs no network.
    --method adds the stages of other counters.
    """
    choices, trimmed = counting.choices(), counting.trim_seconds()
    options = counting.reading.options()
    output = output or _page_name(file)
    check_output(output, force, inputs=[file, *(counting.params or ())])
    with _progress_line() as progress:
        progress("starting")
        from pocketstep.views.report import render_report

        with open_recording(file, options) as stream:
            html = render_report(stream, choices, trim=trimmed, true_steps=steps, progress=progress)
    show_understood(stream.info)
    write_output(output, html, force)
    if output != STANDARD_STREAM:
        print(printable(output))


@contextmanager
def _progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows progress: in place on a terminal, now and then in a log."""
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("") as status:
            yield lambda text: status.update(f"making the report: {text}")
        return
    logged_at = time.monotonic()

    def log(text: str) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at >= _LOG_EVERY_S:
            logged_at = time.monotonic()
            note(f"making the report: {text}")

    yield log


def _page_name(file: str) -> str:
    stem = Path(Path(file).name.removesuffix(".gz")).stem
    return f"{'report' if stem in ('', '..', STANDARD_STREAM) else stem}.html"
