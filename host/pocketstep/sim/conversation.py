"""Follows a host's commands, so that the simulator knows when to start playing its recording."""

import contextlib
import re

from stepcore import wire

_CTRL_C = b"\x03"
_MAX_DELAY_S = 3600


class Conversation:
    """What one host has said since it opened the port."""

    def __init__(self) -> None:
        self.partial = b""  # the line that it is in the middle of
        self.streaming = False
        self.last_command = ""
        self.capture_delay_s: int | None = None  # if it has armed a capture

    def hear(self, data: bytes) -> None:
        """Take note of the host's next bytes."""
        if _CTRL_C in data:
            self.streaming, self.partial = False, b""
            data = data.rpartition(_CTRL_C)[2]
        *lines, partial = re.split(rb"[\r\n]", self.partial + data)
        self.partial = partial[: wire.MAX_COMMAND]
        for line in filter(None, lines):
            with contextlib.suppress(ValueError):
                self._note(wire.decode(line, False))

    def _note(self, message: wire.Message) -> None:
        self.last_command = " ".join((message.kind, *message.words))
        if self.last_command in ("stream on", "stream off"):
            self.streaming = self.last_command == "stream on"
        elif self.last_command == "capture arm":
            self.capture_delay_s = min(int(message.fields.get("delay_s", 0)), _MAX_DELAY_S)
