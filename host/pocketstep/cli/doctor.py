"""`pocketstep doctor`: checks a board and says how to fix it."""

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from pocketstep.cli.live import Json, Port
from pocketstep.cli.messages import note, printable
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM

if TYPE_CHECKING:
    from pocketstep.device.checkup import Finding

_REPORT_HEAD = "pocketstep board report, version 1"


def command(
    port: Port = None,
    as_json: Json = False,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also try the hardware, a pulled cable and a walk; write all to a new file.",
        ),
    ] = None,
) -> None:
    """Say what is connected, what is wrong and how to fix it.

    Leave the board lying still. The output is fit for a bug report, and the exit status is 1
    if there is a problem.
    """
    levels = []
    path = None if str(report) == STANDARD_STREAM else report
    with ExitStack() as stack:
        file = stack.enter_context(_start_report(path)) if path else None
        for finding in _findings(port, with_trials=report is not None):
            levels.append(finding.level)
            print(json.dumps(finding._asdict()) if as_json else printable(str(finding)), flush=True)
            if file:  # at once, so that a run that is cut short leaves what it has found
                print(printable(str(finding)), file=file, flush=True)
    if not as_json:
        print(f"\nProblems: {levels.count('problem')}. Warnings: {levels.count('warning')}.")
    if path:
        note(f"Wrote {path}. Attach it to a bug report, also if all went well.")
    if "problem" in levels:
        raise typer.Exit(1)


def _findings(port: str | None, with_trials: bool) -> Iterator["Finding"]:
    from pocketstep.device.doctor import diagnose

    answers = False
    for finding in diagnose(port):
        answers |= finding.check == "board"
        yield finding
    if with_trials and answers:
        from pocketstep.live.trials import run_trials

        yield from run_trials(port, _ask, note)


def _start_report(path: Path) -> TextIO:
    try:
        file = path.open("x", encoding="utf-8")
    except OSError as error:
        raise PocketstepError(
            f"cannot write {path}: {error.strerror}.", "Name a new file, in a folder that exists."
        ) from None
    print(f"{_REPORT_HEAD}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC\n", file=file)
    return file


def _ask(question: str) -> str:
    note(question)
    return sys.stdin.readline().strip() if sys.stdin else ""
