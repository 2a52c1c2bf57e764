"""Asks for a recording's true step count once the walk is over."""

import re
import shlex
import sys
from pathlib import Path

from pocketstep.cli.messages import can_ask, note

_QUESTION = "How many steps did you take? (Enter to skip) "
_COUNT = re.compile(r"[0-9]{1,9}")


def ask_true_count(file: str) -> None:
    """Ask in a terminal and store the answer in `file`; without one, say how to add it later."""
    from pocketstep.files.output import STANDARD_STREAM
    from pocketstep.readers.convert import set_true_steps

    if file == STANDARD_STREAM or not Path(file).is_file():  # a pipe cannot be rewritten
        return
    steps = _ask() if can_ask() else None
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
