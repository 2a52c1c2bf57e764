"""Sends commands to a board over a transport, and receives its checked answers and other lines."""

import random
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress

from pocketstep.device.transport import LineSplitter, LinkLostError, Transport
from pocketstep.errors import PocketstepError
from stepcore import wire
from stepcore.wire import Message

_TIMEOUT_S = 15.0
_RESEND_S = 3.0
_NOISE_KEPT_BYTES = 2048
_NUMBER_LIMIT = 1 << 40  # far beyond any figure that a board sends
_FETCH_ATTEMPTS = 3
_MAX_FETCHED_LINES = 1 << 18  # 18 hours of samples, more than any board holds

_REFUSALS = {
    "busy": (
        "a measurement or a capture is under way",
        "Wait for it, or end the capture with `pocketstep capture stop`.",
    ),
    "exists": (
        "it already holds a capture",
        "Fetch it with `pocketstep capture download FILE`, then `pocketstep capture erase`.",
    ),
    "memory": ("it ran out of memory", "Try again. If it happens again, reset the board."),
    "superseded": (
        "another listing was asked for meanwhile",
        "Let only one program talk to the board, and try again.",
    ),
    "storage": (
        "there is no room for it, or its storage has failed",
        "`pocketstep capture` says how long fits, and `pocketstep doctor` checks the storage.",
    ),
}
POWER_CYCLE_FIX = "Unplug the board and its battery for a few seconds."
UPDATE_FIX = "Run `pocketstep flash`, so that the board and this computer have the same version."


class NoAnswerError(LinkLostError):
    """The port is open, but nothing on it answered."""


class RefusedError(PocketstepError):
    """The board understood a command and would not carry it out."""

    def __init__(self, answer: Message) -> None:
        self.reason = answer.fields.get("reason", "")
        details = " ".join(f"{key}={text}" for key, text in answer.fields.items() if key != "tag")
        why, fix = _REFUSALS.get(self.reason, (details, UPDATE_FIX))
        super().__init__(f"the board refused `{' '.join(answer.words)}`: {why}.", fix)


class Link:
    """Sends commands and receives messages.

    Whatever the other end sends, it keeps a bounded amount and counts damaged lines in `bad_lines`.
    """

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.noise = b""  # the last bytes heard, for telling what is there instead of a board
        self.bad_lines = 0
        self._lines = LineSplitter()
        self._messages: deque[Message] = deque()
        # Answers to an earlier program's commands can still be on their way.
        self._tag = random.randrange(1 << 24)

    def send(self, head: str, fields: Mapping[str, object] | None = None) -> None:
        """Send a command without waiting. The line ending before it ends any half line."""
        self.transport.write(b"\r\n" + wire.encode(head, dict(fields or {})))

    def receive(self) -> list[Message]:
        """Return the messages that have arrived; wait a moment at most."""
        if not self._messages:
            self._read()
        messages = list(self._messages)
        self._messages.clear()
        return messages

    def request(
        self,
        head: str,
        fields: Mapping[str, object] | None = None,
        *,
        patience_s: float = _TIMEOUT_S,
        resend_s: float | None = _RESEND_S,
        on_line: Callable[[Message], bool] | None = None,
        give_up: Callable[[], bool] = lambda: False,
        hopeless: Callable[[], bool] = lambda: False,  # the released name of give_up
    ) -> dict[str, str]:
        """Send a command and return the fields of its answer.

        Either line can be damaged on the way, so the command is repeated every `resend_s`;
        give None for one that must not run twice. Messages ahead of the answer go to `on_line`,
        and each that it returns True for restarts the timeout. `give_up` ends the wait early.
        """
        self._tag += 1
        tag = f"{self._tag:x}"
        sent_at = None
        deadline = time.monotonic() + patience_s
        while (now := time.monotonic()) < deadline and not (give_up() or hopeless()):
            if sent_at is None or (resend_s and now - sent_at >= resend_s):
                self.send(head, {**(fields or {}), "tag": tag})
                sent_at = now
            self._read()
            while self._messages:
                message = self._messages.popleft()
                if message.fields.get("tag") == tag and message.kind == "error":
                    raise RefusedError(message)
                if message.fields.get("tag") == tag and message.kind == "ok":
                    return {key: text for key, text in message.fields.items() if key != "tag"}
                if on_line and on_line(message):
                    deadline = time.monotonic() + patience_s
        raise NoAnswerError(
            f"the board on {self.transport.name} did not answer `{head}`.",
            "Try again. If it stays silent, run `pocketstep doctor`.",
        )

    def fetch(
        self,
        head: str,
        kinds: tuple[str, ...],
        count_field: str,
        progress: Callable[[Message], None] = lambda _: None,
    ) -> tuple[list[Message], dict[str, str]]:
        """Return all of a command's lines of `kinds`, and its answer, which counts them."""
        lines: list[Message] = []

        def keep(message: Message) -> bool:
            if message.fields.get("reason") == "superseded":  # the lines so far were another's
                lines.clear()
            wanted = message.kind in kinds and len(lines) < _MAX_FETCHED_LINES
            if wanted:
                lines.append(message)
                progress(message)
            return wanted

        for _ in range(_FETCH_ATTEMPTS):
            lines.clear()
            with suppress(NoAnswerError):
                answer = self.request(head, resend_s=None, on_line=keep)
                if len(lines) == number(answer, count_field):
                    return lines, answer
        raise PocketstepError(
            f"the answer to `{head}` arrived incomplete, {_FETCH_ATTEMPTS} times over.",
            "The data is still on the board. Try another cable or USB port.",
        )

    def _read(self) -> None:
        data = self.transport.read()
        self.noise = (self.noise + data)[-_NOISE_KEPT_BYTES:]
        dropped = self._lines.dropped
        for line in self._lines.split(data):
            try:
                self._messages.append(wire.decode(line))
            except ValueError:
                self.bad_lines += 1
        self.bad_lines += self._lines.dropped - dropped


def numbers(fields: Mapping[str, str], name: str, count: int | None = None) -> list[int]:
    """Return a field's integers, of which there must be `count` if that is given."""
    try:
        values = wire.integers(fields[name])
        if count in (None, len(values)) and all(abs(value) < _NUMBER_LIMIT for value in values):
            return values
    except (KeyError, ValueError):
        pass
    raise PocketstepError(f"the board's answer has no valid `{name}`.", UPDATE_FIX)


def number(fields: Mapping[str, str], name: str) -> int:
    """Return a field that holds one integer."""
    return numbers(fields, name, 1)[0]
