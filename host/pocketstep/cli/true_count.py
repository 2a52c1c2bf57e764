"""Asks for a recording's true step count once the walk is over."""

import os
import re
import shlex
import sys
from pathlib import Path

from pocketstep.cli.messages import note

_QUESTION = "How many steps did you take? (Enter to skip) "
_COUNT = re.compile(r"[0-9]{1,9}")


def ask_true_count(file: str) -> None:
    """Ask in a terminal and store the answer in `file`; without one, say how to add it later."""
    from pocketstep.files.output import STANDARD_STREAM
    from pocketstep.readers.convert import set_true_steps

    if file == STANDARD_STREAM or not Path(file).is_file():  # a pipe cannot be rewritten
        return
    steps = _ask() if _in_terminal() else None
    if steps is None:
        note(f"To add the true count later: pocketstep convert {shlex.quote(file)} --steps N")
    else:
        set_true_steps(file, steps)
        note(f"Stored the true count, {steps}.")


def _ask() -> int | None:
    try:
        while True:
            print(_QUESTION, end="", file=sys.stderr, flush=True)
            line = sys.stdin.readline()
            if not line:
                break
            if not line.strip():
                return None
            if _COUNT.fullmatch(line.strip()):
                return int(line)
            note("Give a whole number, such as 200.")
    except (KeyboardInterrupt, UnicodeDecodeError):  # the recording is whole either way
        pass
    print(file=sys.stderr)
    return None


def _in_terminal() -> bool:
    """Tell whether somebody can answer. A job in the background would be stopped for asking."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:  # not this process's controlling terminal, so there is no job control
        return True
