"""Talks to the firmware of a virtual board on its own clock, as somebody at a terminal would."""

import contextlib
from typing import Protocol

from pocketstep.errors import PocketstepError
from pocketstep.sim.usb import UsbHost
from stepcore import wire

_STEP_S = 0.1
_TIMEOUT_S = 30.0


class VirtualBoard(Protocol):
    """A simulated or emulated board, whose time passes only in `run`."""

    @property
    def usb(self) -> UsbHost:
        """The computer's end of the cable."""

    @property
    def powered(self) -> bool:
        """Whether MicroPython runs."""

    def run(self, seconds: float) -> None:
        """Let time pass."""


def listen(board: VirtualBoard, seconds: float) -> list[wire.Message]:
    """Let time pass, and return the lines that arrived whole."""
    board.run(seconds)
    return _messages(board.usb.receive())


def exchange(board: VirtualBoard, command: str) -> list[wire.Message]:
    """Send a command, and return all lines up to its answer; none if the power goes first."""
    board.usb.open()
    board.usb.send(b"\n" + command.encode() + b"\n")
    heard = b""
    for _ in range(round(_TIMEOUT_S / _STEP_S)):
        board.run(_STEP_S)
        if not board.powered:
            return []
        heard += board.usb.receive()
        messages = _messages(heard)
        for index, message in enumerate(messages):
            if message.kind in ("ok", "error") and message.words[0] in (command.split()[0], "-"):
                return messages[: index + 1]
    raise PocketstepError(f"The simulated board did not answer '{command}'.", repr(heard[-500:]))


def request(board: VirtualBoard, command: str) -> dict[str, str]:
    """Return the fields of the answer to a command that must succeed."""
    messages = exchange(board, command)
    if not messages or messages[-1].kind != "ok":
        raise PocketstepError(f"The simulated board refused '{command}'.", repr(messages[-1:]))
    return dict(messages[-1].fields)


def steps_by_boot(board: VirtualBoard) -> dict[int, int]:
    """Return how many steps the history holds for each power-on."""
    steps: dict[int, int] = {}
    for message in exchange(board, "history"):
        if message.kind == "bins":
            boot = int(message.fields["boot"])
            steps[boot] = steps.get(boot, 0) + sum(wire.integers(message.fields["steps"]))
    return steps


def _messages(data: bytes) -> list[wire.Message]:
    messages = []
    for line in data.splitlines():
        with contextlib.suppress(ValueError):
            messages.append(wire.decode(line))
    return messages
