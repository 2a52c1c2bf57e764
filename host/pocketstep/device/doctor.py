"""Finds out what is connected, what is wrong with it, and how to put that right."""

import platform
import re
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from importlib.metadata import version

from pocketstep import __version__
from pocketstep.bundle.boards import boards_called
from pocketstep.bundle.versions import version_faults
from pocketstep.device.board import GREETING_S, ConnectedBoard, SketchError
from pocketstep.device.checkup import Finding, check_board
from pocketstep.device.link import NoAnswerError
from pocketstep.device.transport import SerialTransport, Transport, other_user
from pocketstep.device.usb import find_port, install_advice, model_on, usb_port
from pocketstep.errors import PocketstepError

_TO_THE_PROMPT = b"\r\x03\x03\x02"  # Ctrl-C stops a program; Ctrl-B leaves mpremote's raw mode
_SOFT_RESET = b"\x04"
_BANNER = re.compile(r"MicroPython (v?(\d+)\.(\d+)[^;\r\n]*); ([^\r\n]*)\r")
_FAILURE = re.compile(
    r"pocketstep cannot start: (?P<reason>[^.\r\n]*)\.|Traceback.*?\n(?P<exception>\w[^\r\n]*)\r",
    re.DOTALL,
)
_LISTEN_S = 3.0
_HEARD_BYTES = 4096


def diagnose(port: str | None = None, patience_s: float = GREETING_S) -> Iterator[Finding]:
    """Yield a finding for each check, from this computer to the sensor, as far as it gets."""
    yield Finding(
        "computer",
        "ok",
        f"pocketstep {__version__}, Python {platform.python_version()}, "
        f"mpremote {version('mpremote')}, {platform.system()} {platform.machine()}",
    )
    check = "port"
    try:
        port = find_port(port)
        # Nothing may come between opening and greeting: see _loses_early_lines in board.py.
        found = [_port_finding(port)]
        transport = SerialTransport(port)
        check = "program"
        try:
            board = _greet_or_restart(transport, patience_s, found)
        except PocketstepError:
            yield from found
            raise
        yield from found
        with board:
            check = "link"
            yield from check_board(board)
    except PocketstepError as error:
        yield Finding(check, "problem", error.cause, error.fix)


def _greet_or_restart(
    transport: Transport, patience_s: float, found: list[Finding]
) -> ConnectedBoard:
    """Greet the board. If its program has to be started first, add that to `found`."""
    port = transport.name
    try:
        return ConnectedBoard(transport, patience_s)
    except SketchError as sketch:
        raise PocketstepError(
            f"no MicroPython: {sketch.cause}", f"{sketch.fix}\n{install_advice(model_on(port))}"
        ) from None
    except NoAnswerError:
        board = _restart_program(port, patience_s)
    found.append(
        Finding(
            "program",
            "warning",
            "it was stopped, as mpremote and Thonny leave it, and did not count.",
            "It runs again now. Still, reset it before you wear it: "
            "a Nano 33 may otherwise not notice being plugged in.",
        )
    )
    return board


def _port_finding(port: str) -> Finding:
    name = str(usb_port(port) or port)
    if user := other_user(port):  # if it took a lock, the port will not open at all
        cause = f"{name} is busy: {user} has it open too, and may take the board's answers."
        return Finding("port", "warning", cause, "Close that program.")
    return Finding("port", "ok", name)


def _restart_program(port: str, patience_s: float) -> ConnectedBoard:
    """Start the board's program afresh from its prompt; raise the reason if it does not greet."""
    with closing(SerialTransport(port)) as transport:
        transport.write(_TO_THE_PROMPT)
        banner = _listen(transport, _BANNER, min(patience_s, _LISTEN_S))
        if not banner:
            raise PocketstepError(
                f"no MicroPython prompt answers on {port}.",
                "If the board has MicroPython, reset it. A Nano 33 BLE's port can stop answering "
                f"before version 1.26.\n{install_advice(model_on(port))}",
            )
        transport.write(_SOFT_RESET)
        failure = _listen(transport, _FAILURE, min(patience_s, _LISTEN_S))
    release, major, minor, machine = banner.groups()
    runs = f"MicroPython {release} ({machine})"
    if failure:
        raise PocketstepError(
            f"{runs}; pocketstep cannot start: {failure['reason']}."
            if failure["reason"]
            else f"{runs}; its program stops with: {failure['exception']}",
            "Run `pocketstep flash`. It mends a half-done installation and keeps the history.",
        )
    with suppress(NoAnswerError):
        return ConnectedBoard(SerialTransport(port), patience_s)
    for board in boards_called(machine):
        if faults := version_faults(board, (int(major), int(minor))):
            raise PocketstepError(f"{runs}; pocketstep does not answer, and {faults[0]}", faults[1])
    raise PocketstepError(f"{runs}, without pocketstep.", "Install it with `pocketstep flash`.")


def _listen(transport: Transport, pattern: re.Pattern[str], seconds: float) -> re.Match[str] | None:
    heard = ""
    deadline = time.monotonic() + seconds
    while not (match := pattern.search(heard)) and time.monotonic() < deadline:
        heard = heard[-_HEARD_BYTES:] + transport.read().decode(errors="replace")
    return match
