"""Carries bytes to and from a board. Nothing above this module touches pyserial."""

import errno
import os
from pathlib import Path
from typing import Protocol

import serial

from pocketstep.errors import PocketstepError
from stepcore.wire import MAX_LINE

BAUD = 115200  # USB serial ignores it; it matters behind a UART bridge, as on an Uno
_POLL_S = 0.05
_WRITE_TIMEOUT_S = 5.0
_MAX_READ_BYTES = 1 << 14


class LinkLostError(PocketstepError):
    """The board went away or fell silent. Connecting again may help."""


class Transport(Protocol):
    """A two-way stream of bytes. Reading and writing raise LinkLostError once it has broken."""

    name: str

    def read(self) -> bytes:
        """Return what has arrived; wait a moment at most, and return nothing if nothing has."""

    def write(self, data: bytes) -> None:
        """Send all of `data`."""

    def close(self) -> None:
        """Close the port."""


class SerialTransport:
    """A serial port, held exclusively."""

    def __init__(self, name: str, baud: int = BAUD) -> None:
        self.name = name
        try:
            self._port = serial.serial_for_url(
                name, baud, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except Exception as error:  # pyserial lets termios.error out, which is no OSError
            raise explain_open_failure(name, error) from None

    def read(self) -> bytes:
        """Return what has arrived, after waiting up to 50 ms for the first byte."""
        try:
            # Of a socket:// URL, pyserial knows only whether anything waits, not how much.
            waiting = _MAX_READ_BYTES if "://" in self.name else self._port.in_waiting
            data: bytes = self._port.read(min(waiting, _MAX_READ_BYTES) or 1)
        except OSError:
            raise self._lost() from None
        return data

    def write(self, data: bytes) -> None:
        """Send all of `data`."""
        try:
            self._port.write(data)
        except OSError:
            raise self._lost() from None

    def close(self) -> None:
        """Close the port."""
        self._port.close()

    def _lost(self) -> LinkLostError:
        return LinkLostError(
            f"the connection to {self.name} broke.", "Check the cable, and try again."
        )


class LineSplitter:
    """Cuts bytes into lines in bounded memory: an over-long line is dropped and counted."""

    def __init__(self) -> None:
        self.dropped = 0
        self._rest = b""

    def split(self, data: bytes) -> list[bytes]:
        """Take more bytes; return the lines that they complete, without blank ones."""
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MAX_LINE + 1]  # enough to know it as too long when it ends
        self.dropped += sum(len(line) > MAX_LINE for line in lines)
        return [line for line in lines if 0 < len(line) <= MAX_LINE]


def explain_open_failure(name: str, error: Exception) -> PocketstepError:
    """Return the cause and the fix for a port that would not open."""
    code = getattr(error, "errno", None)
    # pyserial on Windows gives no number, and "access is denied" there means "in use".
    if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in str(error)):
        return PocketstepError(
            f"{name} is busy: {other_user(name) or 'another program'} has it open.",
            "Close that program (a serial monitor, Thonny, mpremote, another pocketstep).\n"
            "On Linux, ModemManager may hold a board for some seconds after it is plugged in.",
        )
    if code in (errno.EACCES, errno.EPERM):
        return PocketstepError(
            f"you have no permission to open {name}.",
            f"Run `sudo usermod -aG {_group(name)} $USER`, then log out and in again.",
        )
    fix = "Check the cable and the port's name, or leave out --port to find the board by USB id."
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return LinkLostError(f"there is no port {name}.", fix)
    return LinkLostError(f"{name} cannot be opened as a serial port: {error}", fix)


def _group(name: str) -> str:
    """Return the group that may use the port: dialout on Debian, uucp on Arch."""
    try:
        group = Path(name).group()
    except (OSError, KeyError, NotImplementedError):
        return "dialout"
    return "dialout" if group == "root" else group


def other_user(name: str) -> str | None:
    """Name another process that has the port open, where /proc tells."""
    device = os.path.realpath(name)
    for process in Path("/proc").glob("[0-9]*"):
        try:
            files = () if process.name == str(os.getpid()) else (process / "fd").iterdir()
            if any(os.readlink(file) == device for file in files):
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
        except OSError:  # it has ended, or is another user's
            continue
    return None
