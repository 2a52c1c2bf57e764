"""Reaches a board's MicroPython and its files through mpremote. Every use stops its program."""

import ast
import posixpath
import re
import subprocess
import sys
import tempfile
import threading
from binascii import b2a_base64, crc32
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from pocketstep.bundle.build import MIN_MICROPYTHON, SECOND_FILESYSTEM, second_filesystem_source
from pocketstep.device.transport import SerialTransport
from pocketstep.errors import PocketstepError

SCRATCH = "pocketstep.new"  # the name that a file has on the board while it is being copied
_TIMEOUT_S = 180
_TRY_AGAIN = (
    "Check the cable and run `pocketstep flash` again: it completes an interrupted installation."
)

# This runs on any MicroPython, also one too old to install on.
_SURVEY = """
import os, sys
def look(folder):
    try:
        disk = os.statvfs(folder or '.')
        names = os.listdir(folder or '.')
        return disk[0], disk[3], {{name: os.stat(folder + name)[6] for name in names}}
    except OSError:
        return 0, 0, {{}}
first, main, second = look(''), None, None
if 'main.py' in first[2]:
    with open('main.py', 'rb') as file:
        main = file.read(1024)
version = tuple(sys.implementation.version[:3])
if sys.platform == 'nrf' and version >= {oldest}:
    exec({second_filesystem!r})
    if range_is_free():
        second = look({folder!r}) if mount_second() else (0, 0, {{}}, overlaps_another())
print('pocketstep-survey', repr((
    (os.uname().machine, version, getattr(sys.implementation, '_mpy', 0)) + first + (main,), second
)))
"""

_MOUNT = """
if not mount_second({erase}):
    raise OSError('the second filesystem cannot be mounted')
"""

_PIECE_BYTES = 3072
_COPIED = "pocketstep-copied "
_WRITE = "file.write(binascii.a2b_base64({base64!r}))\nprint({copied!r})"

# A file takes its real name only once the board has read it back and found it whole.
_COMMIT = """
file.close()
crc = 0
with open({scratch!r}, 'rb') as file:
    for piece in range({size} // 256 + 1):
        crc = binascii.crc32(file.read(256), crc)
if crc != {crc} or os.stat({scratch!r})[6] != {size}:
    os.remove({scratch!r})
    raise OSError('the copy of {name} on the board differs from the original')
os.rename({scratch!r}, {name!r})
"""


class Filesystem(NamedTuple):
    """One of a board's filesystems."""

    block_bytes: int  # 0 if it has yet to be made
    free_blocks: int
    files: dict[str, int]  # their sizes
    occupied: bool = False  # whether making it would destroy somebody else's


class Survey(NamedTuple):
    """What a board is and what it holds."""

    machine: str
    version: tuple[int, int, int]  # MicroPython's
    mpy: int  # sys.implementation._mpy
    block_bytes: int  # 0 without a filesystem
    free_blocks: int
    files: dict[str, int]  # sizes in the working directory
    main: bytes | None  # the start of main.py
    second: Filesystem | None = None  # a Nano 33's, if MicroPython leaves room for it


class NoReplError(PocketstepError):
    """No MicroPython prompt answered."""


def survey(port: str) -> Survey:
    """Ask the board what it is and what it holds."""
    script = _SURVEY.format(
        oldest=MIN_MICROPYTHON,
        second_filesystem=second_filesystem_source(),
        folder=SECOND_FILESYSTEM,
    )
    output = mpremote(port, ["exec", script])
    try:
        first, second = ast.literal_eval(output.split("pocketstep-survey ")[1].splitlines()[0])
        return Survey(*first)._replace(second=second and Filesystem(*second))
    except (IndexError, ValueError, SyntaxError, TypeError):
        raise PocketstepError(
            "the board's description of itself arrived damaged.", _TRY_AGAIN
        ) from None


def install(
    port: str,
    files: Mapping[str, bytes],
    remove_first: Iterable[str],
    make_second: bool = False,
    progress: Callable[[int], None] = lambda _: None,
) -> None:
    """Copy, verify and rename each file in turn, so that none is ever there in part.

    `make_second` makes a Nano 33's second filesystem anew. `progress` is told the bytes copied.
    """
    scripts = ["import os, binascii"]
    if any(path.startswith(SECOND_FILESYSTEM) for path in files):
        scripts.append(second_filesystem_source() + _MOUNT.format(erase=make_second))
    scripts += [f"os.remove({path!r})" for path in remove_first]
    copied = 0
    for path, data in files.items():
        scratch = posixpath.join(posixpath.dirname(path), SCRATCH)
        scripts.append(f"file = open({scratch!r}, 'wb')")
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            copied += len(piece)
            scripts.append(_WRITE.format(base64=b2a_base64(piece), copied=_COPIED + str(copied)))
        scripts.append(_COMMIT.format(scratch=scratch, name=path, size=len(data), crc=crc32(data)))
    with tempfile.TemporaryDirectory() as folder:
        commands = []
        for number, script in enumerate(scripts):  # as files: Windows limits a command's length
            Path(folder, f"{number}.py").write_text(script, encoding="utf-8")
            commands.append(["run", str(Path(folder, f"{number}.py"))])
        for line in _mpremote_lines(port, commands):
            if count := re.fullmatch(rf"{_COPIED}(\d+)\s*", line):
                progress(int(count[1]))


def mpremote(port: str, *commands: list[str]) -> str:
    """Run mpremote's commands in one connection, and return what it printed."""
    return "".join(_mpremote_lines(port, commands))


def _mpremote_lines(port: str, commands: Iterable[list[str]]) -> Iterator[str]:
    SerialTransport(port).close()  # for our diagnosis of a busy port; mpremote gives none
    words = [word for command in commands for word in (*command, "+")][:-1]
    lines = []
    with subprocess.Popen(
        [sys.executable, "-u", "-m", "mpremote", "connect", f"port:{port}", *words],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        timed_out = threading.Event()

        def give_up() -> None:
            timed_out.set()
            process.kill()

        timer = threading.Timer(_TIMEOUT_S, give_up)
        timer.start()
        try:
            for line in process.stdout or ():
                lines.append(line)
                yield line
            process.wait()
        finally:
            timer.cancel()
            process.kill()
    if timed_out.is_set():
        raise PocketstepError(f"mpremote got no answer from {port}.", _TRY_AGAIN)
    if process.returncode:
        said = "".join(lines).strip().splitlines() or ["it was stopped"]
        kind = NoReplError if "could not enter raw repl" in said[-1] else PocketstepError
        raise kind(f"mpremote failed on {port}: {said[-1][-300:]}", _TRY_AGAIN)
