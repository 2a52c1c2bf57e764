"""Loads the program, or says why that is impossible. main.py calls this first."""

import sys

from machine import Pin

from stepcore.portable import const

from .second_filesystem import FOLDER, mount_second, range_is_free

_NANO_33_RED_LED = const(24)  # lit when low
_NRF_MACHINE_CODE = (1, 26)  # an older nrf port loads machine code, but calls the wrong address


def _has_machine_code() -> bool:
    try:
        with open(FOLDER + "/pocketstep.mpy", "rb") as file:
            return bool(file.read(3)[2] >> 2)  # the architecture, in the file's header
    except OSError:
        return False


def load() -> None:
    """Import the program. If it cannot be, answer every line with the reason until Ctrl-C."""
    nano33 = sys.platform == "nrf"
    if nano33 and mount_second():
        sys.path.insert(0, FOLDER)
    try:
        if nano33 and sys.implementation.version < _NRF_MACHINE_CODE and _has_machine_code():
            raise ValueError("this MicroPython cannot run machine code")
        __import__("pocketstep")
        return
    except ImportError:
        problem = "its program is gone, as happens when MicroPython is installed again"
        if nano33 and not range_is_free():
            problem = "this MicroPython takes up the flash where its program belongs"
    except Exception as error:
        sys.print_exception(error)
        problem = "its program is damaged, or was built for another MicroPython"
    if nano33:
        Pin(_NANO_33_RED_LED, Pin.OUT).value(0)
    while True:
        print("pocketstep cannot start: " + problem + ". Run `pocketstep flash`.")
        while sys.stdin.buffer.read(1) not in b"\r\n":
            pass
