"""Errors, warnings and notes, all on standard error, and what the terminal is able to do."""

import os
import sys
from typing import TYPE_CHECKING

from pocketstep.errors import PocketstepError

if TYPE_CHECKING:
    from rich.console import Console


def printable(text: str) -> str:
    """Return `text` with control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def note(text: str, label: str = "") -> None:
    """Print `text`, with its further lines lined up behind the label."""
    print(label + printable(text).replace("\n", "\n" + " " * len(label)), file=sys.stderr)


def warn(text: str) -> None:
    """Print a warning."""
    note(text, "warning: ")


def show_error(error: PocketstepError) -> None:
    """Print an error's cause and its fix."""
    note(str(error), "error: ")


def can_ask() -> bool:
    """Tell whether somebody can answer. A job in the background would be stopped for asking."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:  # not this process's controlling terminal, so there is no job control
        return True


def can_draw(console: "Console") -> bool:
    """Tell whether standard output is a terminal that can show a dashboard."""
    return sys.stdout.isatty() and not console.is_dumb_terminal and not console.options.ascii_only
