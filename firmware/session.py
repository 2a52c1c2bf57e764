"""Runs one host's commands, over any channel: takes its bytes, and gives lines to send.

A command is a function of the device and a Request. It returns one of:

- the fields of its answer;
- a Listing, a generator that yields lines as the channel has room and returns those fields;
- None, and calls `request.answer` later.

It raises Refusal to give a reason, and ValueError or LookupError for a bad argument.
"""

from time import ticks_ms

from stepcore.portable import const
from stepcore.wire import MAX_COMMAND, Message, decode, encode

from .device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Mapping

    Fields = dict[str, object]
    Listing = Generator[bytes, None, Fields]
    Command = Callable[[Device, "Request"], Fields | Listing | None]

_MAX_QUEUED = const(16)  # lines
_MAX_TAG = const(16)  # characters
_LF = const(10)
_CR = const(13)


class Refusal(Exception):
    """Raised by a command that declines. Its argument is the fields of the error answer."""


class Request:
    """A command's words and fields, and the way back to the host that sent it."""

    def __init__(self, session: "Session", message: Message) -> None:
        self.session = session
        self.kind: str = message.kind
        self.words: list[str] = message.words
        self.fields: dict[str, str] = message.fields
        self._tag = self.fields.pop("tag", "")[:_MAX_TAG].replace("*", "")

    def number(self, name: str, default: int, low: int, high: int) -> int:
        """Return a field that has to be a number from `low` to `high`."""
        value = int(self.fields.get(name, default))
        if not low <= value <= high:
            raise ValueError
        return value

    def answer(self, fields: "Fields") -> None:
        """Send the `ok` line."""
        self._reply("ok " + self.kind, fields)

    def fail(self, error: Exception) -> None:
        """Send the `error` line for an exception. One that no command should raise is a crash."""
        if isinstance(error, Refusal):
            fields = error.args[0]
        elif isinstance(error, (ValueError, LookupError)):
            fields = {"reason": "argument"}
        elif isinstance(error, OSError):
            fields = {"reason": "storage"}
        elif isinstance(error, MemoryError):
            fields = {"reason": "memory"}
        else:
            raise error
        self._reply("error -" if fields["reason"] == "unknown" else "error " + self.kind, fields)

    def _reply(self, head: str, fields: "Fields") -> None:
        try:
            if self._tag:
                fields["tag"] = self._tag
            self.session.send(encode(head, fields))
        except MemoryError:
            self.session.note_dropped()


class Session:
    """Answers one host's commands, of those in `commands`.

    The channel passes each byte to `receive`, and sends what `next_line` gives when it has room.
    Memory stays bounded whatever the host does.
    """

    def __init__(self, device: Device, commands: "Mapping[str, Command]") -> None:
        self.commands = commands
        self.connected = False  # from the host's first line until `hang_up`
        self.heard_ms = ticks_ms()  # at its last line, even an empty one
        self._device = device
        self._line = bytearray(MAX_COMMAND)
        self._length = 0  # beyond MAX_COMMAND once the line is too long
        self._queue: list[bytes] = []
        self._listing: tuple[Request, Listing] | None = None

    def receive(self, byte: int) -> bool:
        """Take a byte from the host; return whether it ended a line, which has then been run."""
        length = self._length
        if byte != _LF and byte != _CR:
            if length < MAX_COMMAND:
                self._line[length] = byte
            self._length = min(length, MAX_COMMAND) + 1
            return False
        self._length = 0
        self.connected = True
        self.heard_ms = ticks_ms()
        if length:
            try:
                self._run(length)
            except MemoryError:  # there is not even room to decode it
                self.note_dropped()
        return True

    def send(self, line: bytes, limit: int = _MAX_QUEUED) -> None:
        """Queue a line, or drop it if `limit` lines are waiting already."""
        if len(self._queue) < limit:
            self._queue.append(line)
        else:
            self.note_dropped()

    def note_dropped(self, lines: int = 1) -> None:
        """Count lines that the host will not get. `status` reports them."""
        self._device.dropped += lines

    def has_output(self) -> bool:
        """Tell whether `next_line` has something."""
        return bool(self._queue or self._listing)

    def next_line(self) -> bytes:
        """Return the next line to send, or nothing."""
        if self._listing and not self._queue:
            request, lines = self._listing
            try:
                return next(lines)
            except StopIteration as end:
                self._listing = None
                request.answer(end.value)
            except Exception as error:
                self._listing = None
                request.fail(error)
        return self._queue.pop(0) if self._queue else b""

    def hang_up(self) -> None:
        """Forget a host that has gone: its half line, its listing and what waits to be sent."""
        self.note_dropped(len(self._queue))
        self._queue.clear()
        self._listing = None
        self._length = 0
        self.connected = False

    def _run(self, length: int) -> None:
        try:
            if length > MAX_COMMAND:
                raise ValueError("too_long")
            line = bytes(self._line[:length])
            if not line.strip():
                return
            request = Request(self, decode(line, False))
        except ValueError as error:
            self.send(encode("error -", {"reason": error.args[0]}))
            return
        try:
            if request.kind not in self.commands:
                raise Refusal({"reason": "unknown"})
            result = self.commands[request.kind](self._device, request)
            if isinstance(result, dict):
                request.answer(result)
            elif result:
                self._start_listing(request, result)
        except Exception as error:
            request.fail(error)

    def _start_listing(self, request: Request, lines: "Listing") -> None:
        # The earlier one does not go first: its host may have died, and a download can take hours.
        earlier, self._listing = self._listing, (request, lines)
        if earlier:
            earlier[0].fail(Refusal({"reason": "superseded"}))
