"""A debug probe: looks into the running board for the simulator, and handles its files."""

# mypy: disable-error-code="attr-defined"

import binascii
import gc
import io
import os
import sys

import micropython

from . import codes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# What an expression can name, beyond the main program's own names.
names: "dict[str, Any]" = {}
_main = sys.modules.get("__main__") or __import__("__main__")


def unlock_heap() -> int:
    """Unlock the heap, and return how many times it had been locked."""
    depth = 0
    micropython.heap_lock()
    while micropython.heap_unlock():
        depth += 1
    return depth


def serve(receive: "Callable[..., object]", length: int, call: "Callable[..., int]") -> int:
    """Read an expression, and report its value."""
    depth = unlock_heap()
    text = bytearray(length)
    receive(text)
    failed = 0
    try:
        result = repr(eval(bytes(text), _main.__dict__, names))
    except Exception as error:
        failed = 1
        result = describe(error)
    payload = result.encode()
    for _ in range(depth):
        micropython.heap_lock()
    return call(codes.PROBED, failed, 0, 0, payload)


def describe(error: BaseException) -> str:
    """Return the traceback as a board would print it: without the simulator's own frames."""
    text = io.StringIO()
    sys.print_exception(error, text)
    # WebAssembly has other names for a board's numbers. 28 is ENOSPC, which a board does not name.
    named = text.getvalue().replace("[Errno 2] EACCES", "[Errno 2] ENOENT")
    lines = named.replace("[Errno 28] EINVAL", "28").split("\n")
    return "\n".join(line for line in lines if "/runtime/" not in line)


def sizes(folder: str) -> "dict[str, int]":
    """Return the size of every file below `folder`, which ends in a slash."""
    found = {}
    for entry in list(os.ilistdir(folder[:-1] or "/")):
        path = folder + entry[0]
        if entry[1] & 0x4000:
            found.update(sizes(path + "/"))
        else:
            found[path] = os.stat(path)[6]
    return found


def read(path: str, start: int, length: int) -> bytes:
    """Return a piece of a file."""
    heap_used()  # collects: else what outlives each piece is spread over the heap, and splits it
    with open(path, "rb") as file:
        file.seek(start)
        return file.read(length)


def create(path: str) -> None:
    """Open a file for writing as `_file`, making its folders first."""
    parts = path.split("/")
    for end in range(2, len(parts)):
        try:
            os.mkdir("/".join(parts[:end]))
        except OSError:
            pass  # It is there already; any other trouble shows when the file is opened.
    names["_file"] = open(path, "wb")  # noqa: SIM115 (a later probe closes it)


def append(base64: bytes) -> None:
    """Write to `_file`."""
    names["_file"].write(binascii.a2b_base64(base64))


def fill(folder: str) -> None:
    """Take up all the free space with files named filler0, filler1 and so on."""
    number = len(os.listdir(folder))
    blocks = os.statvfs(folder)[3]
    block = bytes(codes.BLOCK_BYTES - 32)  # leaves room for littlefs's pointers between blocks
    while blocks > 0:
        path = f"{folder}filler{number}"
        try:
            with open(path, "wb") as file:
                for _ in range(blocks):
                    file.write(block)
            number += 1
            blocks = min(blocks, os.statvfs(folder)[3])
        except OSError:
            try:
                os.remove(path)
            except OSError:
                pass  # It was never made.
            blocks //= 2


def heap_used() -> int:
    """Return the bytes in use after a collection, where collecting is safe."""
    if gc.isenabled():
        gc.collect()
    return int(gc.mem_alloc())


names.update(_probe=sys.modules[__name__], _os=os)
