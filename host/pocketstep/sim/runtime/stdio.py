"""Standard input and output over USB, `print`, and polling them."""

import io

from . import codes
from .hardware import ROOM, answer, call, config, module, put, readiness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRITE_TIMEOUT_MS = 500
_SUSPENDED_WAIT_MS = 10  # a real write spins meanwhile
_SUSPENDED_WRITE_TIMES_OUT = tuple(config["version"]) >= (1, 26, 1)
_POLLIN, _POLLOUT = 1, 4
_BYTES = (bytes, bytearray, memoryview)
_byte = bytearray(1)


def write_bytes(data: "bytes | bytearray", start: int = 0, end: int = -1) -> int:
    """Make one low-level write. When nothing fits for 500 ms, the rest is dropped in silence."""
    end = len(data) if end < 0 else min(end, len(data))
    index = start
    while index < end:
        if put(data[index]):
            index += 1
        elif not readiness() & codes.WRITABLE:
            call(codes.WAIT, _WRITE_TIMEOUT_MS, 0, codes.WRITABLE)
            if not readiness() & codes.WRITABLE:
                break
        elif not (answer[ROOM] or _await_resume()):
            break
    return index - start


def _await_resume() -> bool:
    """Wait on a suspended bus, which polls as writable though it is full; False at the timeout."""
    waited_ms = 0
    while not answer[ROOM] and readiness() & codes.WRITABLE:
        if waited_ms >= _WRITE_TIMEOUT_MS and _SUSPENDED_WRITE_TIMES_OUT:
            return False
        call(codes.WAIT, _SUSPENDED_WAIT_MS)
        waited_ms += _SUSPENDED_WAIT_MS
    return True


def write_text(text: "str | bytes | bytearray") -> int:
    """Write with CR LF for LF. Each line and each line end is a low-level write of its own."""
    data = text.encode() if isinstance(text, str) else bytes(text)
    for number, line in enumerate(data.split(b"\n")):
        if number:
            write_bytes(b"\r\n")
        write_bytes(line)
    return len(data)


def await_input() -> None:
    """Return once there is something to read."""
    while not readiness() & codes.READABLE:
        call(codes.WAIT, codes.FOREVER, 0, codes.READABLE)


def read_byte() -> int:
    await_input()
    call(codes.USB_READ, 1, 0, 0, b"", _byte)
    return _byte[0]


class _Buffer:
    """The stream as bytes. Input and output are one object, as on a board."""

    def _next(self) -> int:
        return read_byte()

    def _convert(self, data: bytearray) -> "bytes | str":
        return bytes(data)

    def readinto(self, buffer: bytearray, length: int = -1) -> int:
        length = len(buffer) if length < 0 else min(length, len(buffer))
        for index in range(length):
            buffer[index] = self._next()
        return length

    def read(self, length: int = -1) -> "bytes | str":
        data = bytearray()
        while len(data) != length:
            data.append(self._next())
        return self._convert(data)

    def readline(self, length: int = -1) -> "bytes | str":
        data = bytearray()
        while len(data) != length and data[-1:] != b"\n":
            data.append(self._next())
        return self._convert(data)

    def write(self, data: "Any", start: int = -1, length: int = -1) -> int:
        """Write as every MicroPython stream does: (data), (data, length), (data, start, length)."""
        if not isinstance(data, _BYTES):
            data = data.encode() if isinstance(data, str) else bytes(data)
        if length < 0:
            return write_bytes(data, 0, start)
        return write_bytes(data, start, start + length)


class _Text(_Buffer):
    buffer = _Buffer()

    def _next(self) -> int:
        byte = read_byte()
        return 10 if byte == 13 else byte

    def _convert(self, data: bytearray) -> str:
        return str(data, "utf-8")

    def write(self, data: "Any", start: int = -1, length: int = -1) -> int:
        if start >= 0:
            data = data[:start] if length < 0 else data[start : start + length]
        return write_text(data)


stream = _Text()
_print = print


def print_(*values: object, sep: str = " ", end: str = "\n", file: "Any" = stream) -> None:
    if file is not stream:
        _print(*values, sep=sep, end=end, file=file)
        return
    for number, value in enumerate(values):
        if number:
            write_text(sep)
        text = io.StringIO()
        _print(value, end="", file=text)
        write_text(text.getvalue())
    write_text(end)


class _Poll:
    def __init__(self) -> None:
        self._masks: dict[object, int] = {}
        self._prepare()

    def register(self, file: object, mask: int = _POLLIN | _POLLOUT) -> None:
        if not isinstance(file, _Buffer):
            raise OSError("stream operation not supported")
        self._masks[file] = mask
        self._prepare()

    modify = register

    def unregister(self, file: object) -> None:
        self._masks.pop(file, None)
        self._prepare()

    def _prepare(self) -> None:
        """Work out the result for each state of the port now, so that ipoll allocates nothing."""
        self._results = [
            tuple((file, mask & ready) for file, mask in self._masks.items() if mask & ready)
            for ready in (0, _POLLIN, _POLLOUT, _POLLIN | _POLLOUT)
        ]
        self._wake = (codes.READABLE if self._results[codes.READABLE] else 0) | (
            codes.WRITABLE if self._results[codes.WRITABLE] else 0
        )

    def ipoll(self, timeout: int = -1, flags: int = 0) -> "tuple[tuple[object, int], ...]":
        if timeout and not readiness() & self._wake:
            call(codes.WAIT, max(timeout, codes.FOREVER), 0, self._wake)
        return self._results[readiness()]

    def poll(self, timeout: int = -1) -> "list[tuple[object, int]]":
        return list(self.ipoll(timeout))


def select_module() -> object:
    return module("select", poll=_Poll, POLLIN=_POLLIN, POLLOUT=_POLLOUT, POLLERR=8, POLLHUP=16)
