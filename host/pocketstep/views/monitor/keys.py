"""Reads single key presses from the terminal, without waiting."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Keys = Callable[[], list[str]]

_SEQUENCE = re.compile(r"\x1b[\[O][0-9;]*[@-~]|.", re.DOTALL)
_ARROWS = {"A": "up", "B": "down"}  # the last character of their escape sequences
_WINDOWS_ARROWS = {"H": "up", "P": "down"}


def parse_keys(typed: str) -> list[str]:
    """Return each key in `typed`: its character in lower case, "up" or "down"."""
    return [
        _ARROWS.get(key[-1], "") if len(key) > 1 else key.lower()
        for key in _SEQUENCE.findall(typed)
    ]


@contextmanager
def key_reader() -> Iterator[Keys]:
    """Yield a function that returns the keys pressed since its last call."""
    if not sys.stdin or not sys.stdin.isatty():
        yield list
    elif sys.platform == "win32":
        import msvcrt

        def pressed() -> list[str]:
            keys = []
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                special = key in "\0\xe0"
                keys.append(_WINDOWS_ARROWS.get(msvcrt.getwch(), "") if special else key.lower())
            return keys

        yield pressed
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def pressed() -> list[str]:
            ready = select.select([terminal], [], [], 0)[0]
            return parse_keys(os.read(terminal, 256).decode("latin-1")) if ready else []

        before = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        mode = termios.tcgetattr(terminal)
        # Ctrl-Z would leave the shell on the dashboard's screen, without a cursor.
        mode[tty.CC][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")
        termios.tcsetattr(terminal, termios.TCSANOW, mode)
        try:
            yield pressed
        finally:
            with suppress(termios.error):  # the terminal may have been closed
                termios.tcsetattr(terminal, termios.TCSAFLUSH, before)
