"""An emulated Nano 33 BLE that boots an unmodified MicroPython image and counts its cycles."""

from importlib.util import find_spec

from pocketstep.files.extras import missing_package

for _package in ("unicorn", "numba"):
    if not find_spec(_package):
        raise missing_package("Running an image", _package)

from pocketstep.sim.emulator.board import EmulatedBoard  # noqa: E402

__all__ = ["EmulatedBoard"]
