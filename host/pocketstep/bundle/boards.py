"""The supported boards: how each is recognised, and which MicroPython and program it takes."""

import re
from typing import NamedTuple

from pocketstep.bundle.mpy import BOARD_ARCHITECTURE
from pocketstep.errors import PocketstepError

DEFAULT_PINS = (4, 5)  # SDA and SCL on a Pico
_WIRELESS_PINS = (23, 24, 25, 29)  # of a Pico W and a Pico 2 W, wired to the radio chip


class Target(NamedTuple):
    """A kind of board that a bundle can be built for."""

    title: str
    machine: str  # a pattern for the start of os.uname().machine
    chip: str  # the word that ends it
    image: str  # MicroPython's name for the board
    entry: str  # its module in firmware/boards/
    wired: bool = False  # whether the user wires a sensor to it
    reserved_pins: tuple[int, ...] = ()
    second_filesystem: bool = False  # whether the program needs one: the first is too small
    architecture: str = BOARD_ARCHITECTURE  # of its machine code, by mpy-cross's name
    usb_drive: bool = False  # whether MicroPython shows its filesystem to the computer


_NANO_33 = Target(
    "Arduino Nano 33 BLE",
    "Arduino Nano 33 BLE",
    "NRF52840",
    "ARDUINO_NANO_33_BLE_SENSE",
    "nano33",
    second_filesystem=True,
    architecture="armv7m",  # 4 KiB less of the heap than armv6m
)


def _pico(title: str, machine: str, chip: str, image: str, wireless: bool = False) -> Target:
    entry, reserved = ("pico_w", _WIRELESS_PINS) if wireless else ("pico", ())
    names = f"Raspberry Pi {title}", f"Raspberry Pi {machine} with"
    return Target(*names, chip, image, entry, wired=True, reserved_pins=reserved)


TARGETS = {
    "nano33": _NANO_33,
    "nano33-rev2": _NANO_33._replace(title="Arduino Nano 33 BLE Rev2"),  # the same program
    "rp2040-connect": Target(
        "Arduino Nano RP2040 Connect",
        "Arduino Nano RP2040 Connect",
        "RP2040",
        "ARDUINO_NANO_RP2040_CONNECT",
        "rp2040_connect",
        usb_drive=True,
    ),
    "pico": _pico("Pico", "Pico", "RP2040", "RPI_PICO"),
    "pico-w": _pico("Pico W", "Pico W", "RP2040", "RPI_PICO_W", wireless=True),
    "pico2": _pico("Pico 2", "Pico ?2", "RP2350", "RPI_PICO2"),
    "pico2-w": _pico("Pico 2 W", "Pico ?2 ?W", "RP2350", "RPI_PICO2_W", wireless=True),
}


def target(board: str) -> Target:
    """Return the board of that name; raise PocketstepError if there is none."""
    if board not in TARGETS:
        raise PocketstepError(f"there is no board {board!r}.", f"Use: {', '.join(TARGETS)}.")
    return TARGETS[board]


def boards_called(machine: str) -> list[str]:
    """Return the names of the boards whose MicroPython calls itself `machine`."""
    return [
        name
        for name, known in TARGETS.items()
        if re.match(known.machine, machine) and known.chip in machine
    ]


def check_pins(sda: int, scl: int, board: str = "pico") -> None:
    """Raise PocketstepError unless these GPIO numbers can be one I2C bus of that kind of Pico."""
    if not (0 <= sda <= 28 and 0 <= scl <= 29 and sda % 2 == 0 and scl % 4 == sda % 4 + 1):
        raise PocketstepError(
            f"GP{sda} and GP{scl} cannot be SDA and SCL of one I2C bus.",
            "Use an even pin for SDA and the next for SCL, such as 4 and 5.",
        )
    if taken := {sda, scl} & set(target(board).reserved_pins):
        pin = min(taken)
        raise PocketstepError(
            f"GP{pin} of a {target(board).title} belongs to its radio.",
            "Use other pins, such as 4 and 5.",
        )
