"""Builds the files that go onto a board: the program as .mpy, and a main.py that starts it."""

import ast
import hashlib
import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pocketstep import __version__
from pocketstep.bundle.linker import Linker
from pocketstep.bundle.shrink import shrink
from pocketstep.bundle.split import split
from pocketstep.errors import PocketstepError
from pocketstep.files.sources import FIRMWARE_DIR, KERNELS, STEPCORE_DIR

_ENTRIES = {
    "nano33": "nano33",
    "nano33-rev2": "nano33",
    "rp2040-connect": "rp2040_connect",
    "pico": "pico",
}
BOARDS = tuple(_ENTRIES)
MIN_MICROPYTHON = (1, 24)  # the Nano 33's serial port cannot be polled before
DEFAULT_PINS = (4, 5)  # SDA and SCL on a Pico
PROGRAM = "pocketstep.mpy"  # counts
SESSION = "pocketstep_session.mpy"  # talks to a host; loaded when one first speaks

# The board's own data: files, but folders on the RP2040 Connect. See docs/reference/storage.md.
DATA_FILES = (
    *(f"{name}.{slot}" for name in ("count", "history", "params", "calib") for slot in "ab"),
    "count.c",
    "count.d",
    "capture.bin",
)
# Of 4 KiB, at worst, on the Nano 33: two of history, two that littlefs takes when it moves the worn
# root directory, and two to write the next copy of either into.
DATA_BLOCKS = 6

_VIPER = (
    *(f"stepcore.{kernel}" for kernel in KERNELS),
    "stepcore.resample",
    "firmware.drivers.frames",
)
_SELDOM = ("gate_judge",)  # once a step, with its inner loops elsewhere: 700 bytes of heap saved
_ARMV6M = 4  # in bits 10 to 13 of sys.implementation._mpy
_MPY_6_3 = 0x306  # in its bits 0 to 9
_MAIN = re.compile(rb"(?:#.*\n)?import pocketstep\r?\npocketstep\.main\((?:(\d+), *(\d+))?\)\s*")


@dataclass(frozen=True)
class Bundle:
    """What to copy into a board's working directory."""

    files: dict[str, bytes]  # in the order to copy them
    build: str  # a digest of the source, which the board gives in answer to `identify`


def build_bundle(
    board: str, *, pins: tuple[int, int] | None = None, native: bool = False
) -> Bundle:
    """Return the files for a board. `pins` are a Pico's SDA and SCL. For `native`, see below."""
    if board not in _ENTRIES:
        raise PocketstepError(f"there is no board {board!r}.", f"Use: {', '.join(BOARDS)}.")
    arguments = ""
    if board == "pico":
        sda, scl = pins or DEFAULT_PINS
        check_pins(sda, scl)
        arguments = f"{sda}, {scl}"
    elif pins:
        raise PocketstepError(f"the sensor of a {board} is built in.", "Name pins only for a Pico.")
    program, build = _program(_ENTRIES[board], native)
    main = f"# Written by pocketstep flash.\nimport pocketstep\npocketstep.main({arguments})\n"
    return Bundle({**program, "main.py": main.encode()}, build)


def runs_native(board: str, mpy: int) -> bool:
    """Tell whether to build viper code for a board whose sys.implementation._mpy is `mpy`.

    Only for the RP2040: nowhere else has that code been shown to give the host's results.
    """
    return _ENTRIES[board] != "nano33" and mpy & 0x3FF == _MPY_6_3 and mpy >> 10 & 15 == _ARMV6M


def check_pins(sda: int, scl: int) -> None:
    """Raise PocketstepError unless these GPIO numbers can be one I2C bus of an RP2040."""
    if not (0 <= sda <= 28 and 0 <= scl <= 29 and sda % 2 == 0 and scl % 4 == sda % 4 + 1):
        raise PocketstepError(
            f"GP{sda} and GP{scl} cannot be SDA and SCL of one I2C bus.",
            "Use an even pin for SDA and the next for SCL, such as 4 and 5.",
        )


def is_ours(main_py: bytes) -> bool:
    """Tell whether a main.py does nothing but start pocketstep."""
    return _MAIN.fullmatch(main_py) is not None


def pins_in(main_py: bytes) -> tuple[int, int] | None:
    """Return the SDA and SCL that a main.py of ours names, if it names any."""
    match = _MAIN.fullmatch(main_py)
    return (int(match[1]), int(match[2])) if match and match[1] else None


@cache
def _program(entry: str, native: bool) -> tuple[dict[str, bytes], str]:
    roots = {"firmware": FIRMWARE_DIR, "stepcore": STEPCORE_DIR}
    first, second = Path(PROGRAM).stem, Path(SESSION).stem
    linker = Linker(roots, second, _VIPER if native else (), _edit)
    linker.load(f"firmware.boards.{entry}")
    shrink(linker.body, _SELDOM)
    program, session = split(linker.body, first, second)
    build = hashlib.sha256((program + session).encode()).hexdigest()[:8]
    # The halves of two different builds, as after an interrupted upgrade, must not load together.
    program += f"_{build} = 0\n"
    session = f"from {first} import _{build}\n" + session.replace(
        "BUILD = 'source'", f"BUILD = {build!r}", 1
    )
    return {SESSION: compile_mpy(session, native), PROGRAM: compile_mpy(program, native)}, build


def _edit(module: str, tree: ast.Module) -> None:
    """Fill in the version, and leave the parameters' descriptions on the host."""
    for node in ast.walk(tree):
        match module, node:
            case "firmware.version", ast.Assign(targets=[ast.Name(id="VERSION")]) as assignment:
                assignment.value = ast.Constant(__version__)
            case "stepcore.params", ast.Call(func=ast.Name(id="Param")) as call:
                for argument in call.args[1:]:
                    if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                        argument.value = ""


def compile_mpy(source: str, native: bool = False) -> bytes:
    """Return MicroPython source as a .mpy file; with `native`, for an RP2040."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pocketstep.py")
        path.write_text(source, encoding="utf-8")
        # -O3 drops line numbers, which would only point into the linked source.
        options = ["-O3", "-s", path.name, *(["-march=armv6m"] if native else [])]
        process = mpy_cross.run(*options, str(path), stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise PocketstepError(
                f"mpy-cross could not compile the firmware: {complaint.strip()}",
                "Reinstall pocketstep, or undo your changes to firmware/ and shared/stepcore/.",
            )
        return path.with_suffix(".mpy").read_bytes()
