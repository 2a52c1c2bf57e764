"""Sends requests to the models of the hardware and reads their answers, without allocating."""

import json
import struct
import sys
from array import array

from . import codes, probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

config: "dict[str, Any]" = json.loads(sys.stdin.readline())  # the facts of the board

_host = __import__("host") if config["folder"] else None  # lets WebAssembly end the process
_pack = struct.pack_into
_send: "Any" = sys.stdout.buffer.write  # MicroPython's streams also take a length
_receive: "Any" = sys.stdin.buffer.readinto  # type: ignore[union-attr, attr-defined, unused-ignore]
answer = array("i", (0, 0, 0, 0, 0, 0))
RESULT, TICKS_MS, TICKS_US, FLAGS, ROOM, LENGTH = range(6)
_SHORT_PAYLOAD = 4  # is copied, to go out in the same write
_request = bytearray(codes.HEADER_BYTES + codes.MAX_OUTPUT + _SHORT_PAYLOAD)
_output = memoryview(_request)[codes.HEADER_BYTES :]
_output_bytes = 0  # bytes of USB output
_fed = 0

_READY = codes.READABLE | codes.WRITABLE
_MAX_READINGS = 200  # readings of the last answer in a row, before a millisecond passes
_readings = 0


def call(
    operation: int,
    a: int = 0,
    b: int = 0,
    c: int = 0,
    payload: "bytes | bytearray" = b"",
    into: "bytearray | None" = None,
) -> int:
    """Make one request and return its result; the answer's payload goes to `into`."""
    global _readings, _output_bytes, _fed
    length, end = len(payload), codes.HEADER_BYTES + _output_bytes
    _pack(codes.HEADER, _request, 0, codes.MARK, operation, _fed, _output_bytes, a, b, c, length)
    _readings = _output_bytes = _fed = 0
    if length > _SHORT_PAYLOAD:
        _send(_request, end)
        _send(payload)
    else:
        for byte in payload:
            _request[end] = byte
            end += 1
        _send(_request, end)
    if not _receive(answer):
        _halt()
    if answer[FLAGS] & codes.PROBE:
        # The answer to PROBED is the one that this request is still waiting for.
        return probe.serve(_receive, answer[LENGTH], call)
    if answer[LENGTH]:
        _receive(into, answer[LENGTH])
    if answer[FLAGS] & codes.INTERRUPTED:
        raise KeyboardInterrupt
    return answer[RESULT]


def put(byte: int) -> bool:
    """Add a byte to the USB output that goes with the next request, if there is room for it."""
    global _readings, _output_bytes
    if _output_bytes >= answer[ROOM]:
        return False
    _output[_output_bytes] = byte
    _output_bytes += 1
    _readings = 0
    return True


def feed_watchdog() -> None:
    """Feed the watchdog. The hardware learns of it with the next request."""
    global _fed
    _fed = 1
    last_answer(RESULT)


def readiness() -> int:
    """Return the flags READABLE and WRITABLE, as they are after the output so far."""
    global _readings
    _readings += 1
    if _readings > _MAX_READINGS:
        call(codes.WAIT, 1)
    elif _output_bytes >= answer[ROOM] > 0:
        call(codes.WAIT)
    return answer[FLAGS] & _READY


def last_answer(word: int) -> int:
    """Return a word of the last answer, which holds until time passes.

    Computing takes no time, so a loop that only watches the clock would never end. After many
    readings in a row, a millisecond passes.
    """
    global _readings
    _readings += 1
    if _readings > _MAX_READINGS:
        call(codes.WAIT, 1)
    return answer[word]


def module(name: str, source: object = None, without: str = "", **names: object) -> object:
    """Make a module of `names` and of what `source` has, but for the words in `without`."""
    made = _Module()
    for key in dir(source) if source else ():
        if key[0] != "_" and key not in names and key not in without.split():
            names[key] = getattr(source, key)
    names["__all__"] = tuple(names)
    names["__name__"] = name
    for key, value in names.items():
        setattr(made, key, value)
    return made


_Module = type("module", (), {})


def _halt() -> None:
    """End the process, since the simulator has gone. An exception could be caught."""
    if _host:
        _host.call("", "")
    while True:
        _send(b"\0")  # SIGPIPE
