"""Runs code at an emulated board's raw REPL, on the board's own clock."""

from binascii import b2a_base64
from typing import Protocol

from pocketstep.errors import PocketstepError

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_PIECE_BYTES = 3072  # of a file: its text has to fit in the board's heap
_TIMEOUT_S = 30.0
_INTERRUPT_S = 0.5  # for a program to end after Ctrl-C


class Terminal(Protocol):
    """A serial line to a board whose time passes only while one waits for it."""

    def send(self, data: bytes) -> None: ...

    def run(self, seconds: float) -> None: ...

    def read_until(self, ending: bytes, timeout_s: float) -> bytes: ...


class RawRepl:
    """A board's raw REPL.

    Making one stops the program. Its names stay, until `soft_reset`.
    """

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal
        terminal.send(b"\r\x03")
        terminal.run(_INTERRUPT_S)
        terminal.send(b"\r\x02")  # in case it is at the raw prompt already
        terminal.read_until(b">>> ", _TIMEOUT_S)
        terminal.send(b"\r\x01")
        terminal.read_until(_RAW_PROMPT, _TIMEOUT_S)

    def soft_reset(self) -> None:
        """Empty the heap, as mpremote does. main.py is not run."""
        self._terminal.send(b"\x04")
        self._terminal.read_until(_RAW_PROMPT, _TIMEOUT_S)

    def restart(self) -> None:
        """Leave the raw REPL through a soft reset, which runs main.py."""
        self._terminal.send(b"\x02")
        self._terminal.read_until(b">>> ", _TIMEOUT_S)
        self._terminal.send(b"\x04")
        self._terminal.read_until(b"soft reboot\r\n", _TIMEOUT_S)

    def execute(self, code: str, timeout_s: float = 60) -> str:
        """Run code, and return what it prints."""
        terminal = self._terminal
        terminal.send(code.encode() + b"\x04")
        terminal.read_until(b"OK", _TIMEOUT_S)
        printed = terminal.read_until(b"\x04", timeout_s)
        traceback = terminal.read_until(b"\x04>", _TIMEOUT_S)
        if traceback:
            raise PocketstepError(f"On the emulated board: {traceback.decode(errors='replace')}")
        return printed.decode(errors="replace").replace("\r\n", "\n")

    def write_file(self, path: str, data: bytes) -> None:
        """Make or replace a file."""
        self.execute(f"from binascii import a2b_base64\n_file = open({path!r}, 'wb')")
        for at in range(0, len(data), _PIECE_BYTES):
            self.execute(f"_file.write(a2b_base64({b2a_base64(data[at : at + _PIECE_BYTES])!r}))")
        self.execute("_file.close()")

    def read_file(self, path: str) -> bytes:
        """Return a file's content."""
        code = f"""
with open({path!r}, 'rb') as _file:
    while _piece := _file.read({_PIECE_BYTES}):
        print(_piece.hex())
"""
        return bytes.fromhex(self.execute(code))
