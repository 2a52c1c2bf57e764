"""Builds the files that go onto a board: the program as .mpy, and the source that starts it."""

import ast
import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache

from pocketstep import __version__
from pocketstep.bundle.boards import DEFAULT_PINS as DEFAULT_PINS
from pocketstep.bundle.boards import TARGETS, target
from pocketstep.bundle.boards import check_pins as check_pins
from pocketstep.bundle.linker import Linker
from pocketstep.bundle.mpy import BOARD_ARCHITECTURE, compile_source, loads_machine_code
from pocketstep.bundle.parts import Part, divide_into_files
from pocketstep.bundle.versions import MIN_MICROPYTHON as MIN_MICROPYTHON
from pocketstep.bundle.versions import NRF_MACHINE_CODE, Version
from pocketstep.errors import PocketstepError
from pocketstep.files.sources import FIRMWARE_DIR, KERNELS, STEPCORE_DIR

BOARDS = tuple(TARGETS)
PROGRAM = "pocketstep.mpy"  # always loaded
SESSION = "pocketstep_session.mpy"  # the file of firmware/session.py, if that is loaded on demand
STARTER = "pocketstep_start.py"  # source, so that it runs on a MicroPython that refuses the .mpy
SECOND_FILESYSTEM = "/pocketstep/"  # where firmware/second_filesystem.py mounts it

_RECORDS = ("count", "history", "params", "calib", "radio")
# The board's own data: files, but folders on the RP2040 Connect. See docs/reference/storage.md.
DATA_FILES = (
    *(f"{name}.{slot}" for name in _RECORDS for slot in "ab"),
    "count.c",
    "count.d",
    "capture.bin",
)
# Of 4 KiB, at worst, on the Nano 33: two of history, two that littlefs takes when it moves the worn
# root directory, and two to write the next copy of either into.
DATA_BLOCKS = 6

ROOTS = {"firmware": FIRMWARE_DIR, "stepcore": STEPCORE_DIR}
VIPER_MODULES = (
    *(f"stepcore.{kernel}" for kernel in KERNELS),
    "stepcore.resample",
    "firmware.drivers.frames",
)
_LOAD_LINES = "import pocketstep_start\npocketstep_start.load()\n"
_OUR_MAIN_PY = re.compile(
    rb"(?:#.*\n)?(?:import pocketstep_start\r?\npocketstep_start\.load\(\)\r?\n)?"
    rb"import pocketstep\r?\npocketstep\.main\((?:(\d+), *(\d+))?\)\s*"
)
_TRACEBACK_LINE = re.compile(r'File "(\w+)\.py", line (\d+)')


@dataclass(frozen=True)
class Bundle:
    """What to copy onto a board."""

    files: dict[str, bytes]  # by name, in the order to copy them
    build: str  # a digest of the source, which the board gives in answer to `identify`
    folder: str = ""  # for the .mpy files, if not the working directory
    modules: dict[str, dict[str, int]] = field(default_factory=dict)  # each file's Part.modules

    def path(self, name: str) -> str:
        """Return where a file belongs on the board."""
        return self.folder + name if is_program_file(name) and name != STARTER else name

    def locate(self, traceback: str) -> str:
        """Return a board's traceback with the files and lines of the source in it."""

        def source(match: re.Match[str]) -> str:
            for module, offset in reversed(self.modules.get(match[1], {}).items()):
                if (line := int(match[2]) - offset) > 0:
                    return f'File "{module.replace(".", "/")}.py", line {line}'
            return match[0]

        return _TRACEBACK_LINE.sub(source, traceback)


def build_bundle(
    board: str, *, pins: tuple[int, int] | None = None, native: bool = False
) -> Bundle:
    """Return the files for a board. `pins` are a Pico's SDA and SCL; `native` asks for viper."""
    known, arguments = target(board), ""
    if known.wired:
        sda, scl = pins or DEFAULT_PINS
        check_pins(sda, scl, board)
        arguments = f"{sda}, {scl}"
    elif pins:
        raise PocketstepError(f"the sensor of a {board} is built in.", "Name pins only for a Pico.")
    program = _compiled_program(known.entry, known.architecture if native else None)
    main = f"# Written by pocketstep flash.\n{_LOAD_LINES}"
    main += f"import pocketstep\npocketstep.main({arguments})\n"
    files = {**program.files, STARTER: _script("start", ["load"]).encode()}
    folder = SECOND_FILESYSTEM if known.second_filesystem else ""
    return Bundle(files | {"main.py": main.encode()}, program.build, folder, program.modules)


def build_id(board: str) -> str:
    """Return the `build` of a board's bundle, viper or not, without compiling it."""
    return _linked_program(target(board).entry, False)[1]


def runs_viper(board: str, mpy: int, version: Version = MIN_MICROPYTHON) -> bool:
    """Tell whether to build viper for a board, given its MicroPython's `_mpy` and version."""
    too_old = target(board).chip == "NRF52840" and version < NRF_MACHINE_CODE
    return loads_machine_code(mpy) and not too_old


runs_native = runs_viper  # the released name


def is_program_file(name: str) -> bool:
    """Tell whether a file of that name belongs to a bundle, of this version or another."""
    return name == STARTER or re.fullmatch(r"pocketstep(_\w+)?\.mpy", name) is not None


def is_ours(main_py: bytes) -> bool:
    """Tell whether a main.py does nothing but start pocketstep."""
    return _OUR_MAIN_PY.fullmatch(main_py) is not None


def pins_in(main_py: bytes) -> tuple[int, int] | None:
    """Return the SDA and SCL that a main.py of ours names, if it names any."""
    match = _OUR_MAIN_PY.fullmatch(main_py)
    return (int(match[1]), int(match[2])) if match and match[1] else None


def compile_mpy(source: str, native: bool = False) -> bytes:
    """Return MicroPython source as a .mpy file; with `native`, it may hold viper.

    Kept only because version 0.1.0 released it. The bundler uses `mpy.compile_source`.
    """
    return compile_source(source, "pocketstep.py", BOARD_ARCHITECTURE if native else None)


def second_filesystem_source() -> str:
    """Return firmware/second_filesystem.py as a script to run at a Nano 33's prompt."""
    return _script("second_filesystem", ["mount_second", "overlaps_another"])


def _script(module: str, exports: Collection[str]) -> str:
    """Return a module of the firmware with all that it imports, as one short script."""
    linker = Linker(ROOTS, "")
    linker.load(f"firmware.{module}", exports)
    [part] = divide_into_files(linker.modules, f"firmware.{module}", module, exports, "_").values()
    return "".join(f"{line}\n" for line in part.source.splitlines()[1:] if line)


@cache
def _compiled_program(entry: str, architecture: str | None) -> Bundle:
    parts, build = _linked_program(entry, architecture is not None)
    files = {
        f"{name}.mpy": compile_source(part.source, f"{name}.py", architecture)
        for name, part in reversed(parts.items())  # the program last: without it nothing runs
    }
    return Bundle(files, build, modules={name: part.modules for name, part in parts.items()})


def edit_for_board(module: str, tree: ast.Module) -> None:
    """Blank the parameters' units and descriptions, which only the host shows."""
    for node in ast.walk(tree) if module == "stepcore.params" else ():
        match node:
            case ast.Call(func=ast.Name("Param")):
                for argument in node.args[1:]:
                    if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                        argument.value = ""


@cache
def _linked_program(entry: str, viper: bool) -> tuple[dict[str, Part], str]:
    """Return the source of each file of a board's program, and the program's `build`."""
    linker = Linker(ROOTS, "", VIPER_MODULES if viper else (), edit_for_board)
    linker.load(f"firmware.boards.{entry}", ["main"])
    sources = [module.path.read_text(encoding="utf-8") for module in linker.modules.values()]
    build = hashlib.sha256("".join([__version__, *sources]).encode()).hexdigest()[:8]
    for statement in linker.modules["firmware.version"].code:
        match statement:
            case ast.Assign(targets=[ast.Name(name)]):
                statement.value = ast.Constant({"VERSION": __version__, "BUILD": build}[name])
    parts = divide_into_files(
        linker.modules, f"firmware.boards.{entry}", "pocketstep", ["main"], f"_{build}"
    )
    return parts, build
