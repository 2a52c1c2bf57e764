"""Compiles MicroPython source to .mpy files, and tells which of them a board can load."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.files.extras import missing_package

# armv6m to armv7emdp, in bits 10 to 13 of sys.implementation._mpy. Each runs armv6m code.
_THUMB_ARCHITECTURES = range(4, 9)
BOARD_ARCHITECTURE = "armv6m"  # which every Arm board runs


def compile_source(source: str, name: str, architecture: str | None = None) -> bytes:
    """Return source as a .mpy file that tracebacks call `name`. Viper needs an `architecture`."""
    try:
        import mpy_cross
    except ImportError:
        raise missing_package("building a board's program", "mpy-cross") from None

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "source.py")
        path.write_text(source, encoding="utf-8")
        # -O2 leaves out asserts. -O3 would leave out the line numbers too.
        options = ["-O2", "-s", name, *([f"-march={architecture}"] if architecture else [])]
        process = mpy_cross.run(*options, str(path), stderr=subprocess.PIPE, text=True)
        errors = process.communicate()[1]
        if process.returncode:
            raise PocketstepError(
                f"mpy-cross could not compile {name}: {errors.strip()}",
                "Reinstall pocketstep, or undo your changes to firmware/ and shared/stepcore/.",
            )
        return path.with_suffix(".mpy").read_bytes()


@cache
def written_format() -> tuple[int, int]:
    """Return the major and minor version of the files that the installed mpy-cross writes."""
    viper = "@micropython.viper\ndef f():\n    pass\n"  # only machine code has a minor version
    header = compile_source(viper, "probe.py", BOARD_ARCHITECTURE)
    return header[1], header[2] & 3


def loads_bytecode(mpy: int) -> bool:
    """Tell whether a board whose sys.implementation._mpy is `mpy` loads our bytecode."""
    return mpy & 0xFF == written_format()[0]


def loads_machine_code(mpy: int) -> bool:
    """Tell whether a board whose sys.implementation._mpy is `mpy` loads our machine code."""
    return (mpy & 0xFF, mpy >> 8 & 3) == written_format() and mpy >> 10 & 15 in _THUMB_ARCHITECTURES
