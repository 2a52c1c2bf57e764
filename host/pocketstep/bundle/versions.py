"""The faults of old MicroPython versions that the firmware cannot work around."""

import re
from typing import NamedTuple

from pocketstep.bundle.boards import TARGETS

Version = tuple[int, ...]

MIN_MICROPYTHON = (1, 24)  # the Nano 33's serial port cannot be polled before
NRF_RELIABLE_USB = (1, 26)  # before, the nrf port can leave its USB events unserved
NRF_MACHINE_CODE = (1, 26)  # before, the nrf port runs machine code from the wrong address


class _Fault(NamedTuple):
    chips: tuple[str, ...]
    fixed_in: Version
    effect: str


_FAULTS = (
    # The wrapper around TinyUSB's event handler misses most of its calls.
    _Fault(("NRF52840",), NRF_RELIABLE_USB, "its serial port can stop answering until it is reset"),
    _Fault(("NRF52840",), NRF_MACHINE_CODE, "it cannot run viper, so counting takes more power"),
)


def dotted(version: Version) -> str:
    """Return a version as people write it."""
    return ".".join(map(str, version))


def parse_version(text: str) -> Version:
    """Return the numbers in a text such as "1.28.0-preview"; none if it has none."""
    return tuple(map(int, re.findall(r"[0-9]{1,4}", text)[:3]))


def version_faults(board: str, version: Version) -> tuple[str, str] | None:
    """Return what goes wrong on that board with that MicroPython and what to do, if anything."""
    known = TARGETS.get(board)
    faults = [f for f in _FAULTS if known and known.chip in f.chips and version < f.fixed_in]
    if not known or not faults:
        return None
    return (
        f"with MicroPython {dotted(version)}, {'; '.join(fault.effect for fault in faults)}.",
        f"Install MicroPython {dotted(max(fault.fixed_in for fault in faults))} or later from "
        f"https://micropython.org/download/{known.image}, then run `pocketstep flash`.",
    )
