"""Finds a board's serial port by its USB id alone: no port is opened to find out."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from serial.tools import list_ports

from pocketstep.bundle.boards import TARGETS
from pocketstep.errors import PocketstepError

NANO_33 = TARGETS["nano33"].title
CONNECT = TARGETS["rp2040-connect"].title
PICO = TARGETS["pico"].title  # its USB id is that of every Pico

_MICROPYTHON_IDS = {(0x2341, 0x025A): NANO_33, (0x2341, 0x025E): CONNECT, (0x2E8A, 0x0005): PICO}
# The same boards while they run a bootloader, an Arduino sketch or OpenMV.
_OTHER_IDS = {
    (0x2341, 0x005A): NANO_33,
    (0x2341, 0x805A): NANO_33,
    (0x2341, 0x015A): NANO_33,
    (0x2341, 0x005E): CONNECT,
    (0x2341, 0x805E): CONNECT,
    (0x2341, 0x015E): CONNECT,
    (0x2E8A, 0x00C0): PICO,
}
# The bootloader of an RP2040 or an RP2350 has no serial port. Its drive holds this file.
_UF2_INFO = "INFO_UF2.TXT"
_DRIVE_CHIPS = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}  # by the drive's name
_DRIVE_FOLDERS = ("media", "media/*", "run/media/*", "Volumes")

_DOWNLOADS = "https://micropython.org/download"
INSTALL_STEPS = {
    NANO_33: (
        "1. In the Arduino IDE, run the example Nano33_updateBLandSoftDevice and accept both\n"
        "   updates. Without it the next steps can overwrite the bootloader.\n"
        f"2. Get the .bin from {_DOWNLOADS}/ARDUINO_NANO_33_BLE_SENSE\n"
        "3. Tap reset twice, then with Arduino's own bossac (github.com/arduino/BOSSA):\n"
        "   bossac -e -w --offset=0x16000 --port=PORT -i -d -U -R FILE.bin"
    ),
    CONNECT: (
        f"1. Get the .uf2 from {_DOWNLOADS}/ARDUINO_NANO_RP2040_CONNECT\n"
        "2. Tap reset twice, so that a drive appears.\n"
        "3. Copy the .uf2 to that drive."
    ),
    PICO: (
        f"1. Get the .uf2 for your model from {_DOWNLOADS}/NAME, where NAME is\n"
        f"   {', '.join(known.image for known in TARGETS.values() if known.wired)}.\n"
        "2. Hold BOOTSEL while you plug the board in, so that a drive appears.\n"
        "3. Copy the .uf2 to that drive."
    ),
}


class UsbPort(NamedTuple):
    """A serial port that belongs to a USB device."""

    name: str
    usb_id: tuple[int, int]  # vendor, product
    serial_number: str | None = None

    @property
    def model(self) -> str | None:
        """The supported board that has this id, if any."""
        return _MICROPYTHON_IDS.get(self.usb_id) or _OTHER_IDS.get(self.usb_id)

    @property
    def has_micropython(self) -> bool:
        """Whether the id is the one that the board has under MicroPython."""
        return self.usb_id in _MICROPYTHON_IDS

    def __str__(self) -> str:
        vendor, product = self.usb_id
        return f"{self.name} ({self.model or 'unknown device'}, {vendor:04x}:{product:04x})"


def usb_ports() -> list[UsbPort]:
    """Return this computer's USB serial ports."""
    return sorted(
        UsbPort(port.device, (port.vid, port.pid), port.serial_number)
        for port in list_ports.comports()
        if port.vid is not None and port.pid is not None
    )


def usb_port(name: str) -> UsbPort | None:
    """Return the USB port called `name`, which may be a symlink such as /dev/serial/by-id/..."""
    names = (name, str(Path(name).resolve()))
    return next((port for port in usb_ports() if port.name in names), None)


def model_on(name: str) -> str | None:
    """Return which supported board is on the port `name`, if its USB id tells."""
    port = usb_port(name)
    return port.model if port else None


def find_port(named: str | None = None) -> str:
    """Return `named`, or $POCKETSTEP_PORT, or else the port of the one board with MicroPython."""
    named = _named_port(named)
    if named is not None:
        port = usb_port(named)
        if port and port.model and not port.has_micropython:
            raise _no_micropython(port)
        return named
    ports = usb_ports()
    if ready := [port for port in ports if port.has_micropython]:
        return _only_port(ready)
    if known := [port for port in ports if port.model]:
        raise _no_micropython(known[0])
    if drive := bootloader_drive():
        chip = _DRIVE_CHIPS.get(drive.name, "RP2040")
        images = [known.image for known in TARGETS.values() if known.chip == chip]
        raise PocketstepError(
            f"an {chip} board is waiting in its bootloader, as the drive {drive}.",
            f"Copy MicroPython's .uf2 for your board to that drive, from {_DOWNLOADS}\n"
            f"({' or '.join(images)}).",
        )
    raise _no_board(ports)


def find_sketch_port(named: str | None = None) -> str:
    """Return the port as `find_port` does, but of a board of any make that may run a sketch."""
    named = _named_port(named)
    if named is not None:
        return named
    ports = usb_ports()
    if not ports:
        raise _no_board(ports)
    return _only_port([port for port in ports if port.model and not port.has_micropython] or ports)


def follow(name: str, serial_number: str | None) -> str:
    """Return the port that a board has now: plugged in again, it may get another name."""
    ports = usb_ports() if serial_number else []
    return next((port.name for port in ports if port.serial_number == serial_number), name)


def bootloader_drive(root: Path = Path("/")) -> Path | None:
    """Return where an RP2 chip's bootloader drive is mounted on Linux or macOS, if it is."""
    patterns = (f"{folder}/{name}" for folder in _DRIVE_FOLDERS for name in _DRIVE_CHIPS)
    drives = (drive for pattern in patterns for drive in root.glob(pattern))
    try:
        return next((drive for drive in drives if (drive / _UF2_INFO).exists()), None)
    except OSError:  # another user's mount
        return None


def install_advice(model: str | None) -> str:
    """Return how to put MicroPython on `model`, or on each board if the model is not known."""
    models = [name for name in INSTALL_STEPS if not model or model.startswith(name)]
    steps = (f"To install MicroPython on the {name}:\n{INSTALL_STEPS[name]}" for name in models)
    return "\n".join(steps) + "\nThen run `pocketstep flash`."


def _named_port(port: str | None) -> str | None:
    return (os.environ.get("POCKETSTEP_PORT") or None) if port is None else port


def _only_port(ports: list[UsbPort]) -> str:
    if len(ports) > 1:
        raise PocketstepError(
            f"several boards are connected:\n{_listed(ports)}",
            f"Choose one with --port, such as --port {ports[0].name}",
        )
    return ports[0].name


def _no_micropython(port: UsbPort) -> PocketstepError:
    return PocketstepError(
        f"{port} does not run MicroPython.",
        f"{install_advice(port.model)}\n"
        "If its sketch prints three numbers a line, `pocketstep monitor --plain` works as it is.",
    )


def _no_board(others: list[UsbPort]) -> PocketstepError:
    seen = f" Other USB serial ports:\n{_listed(others)}" if others else ""
    return PocketstepError(
        f"no board is connected.{seen}",
        "Plug it in with a cable that carries data (many only charge), or name it with --port.\n"
        "A new Pico has no port until it has MicroPython: see docs/guides/boards.md.\n"
        "To try pocketstep without a board, run `pocketstep demo`.",
    )


def _listed(ports: Iterable[UsbPort]) -> str:
    return "\n".join(f"  {port}" for port in ports)
