"""Checks that the computer has ejected a Nano RP2040 Connect's USB drive, its filesystem.

Nothing keeps board and computer from writing to it at once, and a computer writes to a drive
unasked. One stale write of the allocation table undoes all that the board has changed, so the drive
must be ejected before the board makes, deletes or resizes a file.
"""

import os
import shutil
import string
import sys
from pathlib import Path

from pocketstep.bundle.boards import TARGETS
from pocketstep.device.opening import Notify
from pocketstep.errors import PocketstepError

_MOUNTS = Path("/proc/self/mounts")
_BLOCK_DEVICES = Path("/sys/class/block")
_USB_ID = ("2341", "025e")
_DRIVE_BYTES = range(13 << 20, (14 << 20) + 1)  # its 14 MiB, less what FAT takes


def require_ejected(board: str, notify: Notify = lambda _: None) -> None:
    """Raise PocketstepError if that kind of board has a drive, and one is mounted here."""
    if board not in TARGETS or not TARGETS[board].usb_drive:
        return
    try:
        drives = mounted_drives()
    except OSError:
        drives = []
    if drives:
        raise PocketstepError(
            f"the board's USB drive is mounted at {drives[0]}, and this computer could undo what "
            "the board writes to it. Nothing was changed.",
            "Eject the drive, leave the cable in, and run the command again.",
        )
    notify("Keep the board's USB drive ejected: a computer that writes to it can damage its files.")


def mounted_drives() -> list[str]:
    """Return where this computer has mounted such a drive so that it can write to it."""
    if _MOUNTS.exists():
        mounts = (line.split() for line in _MOUNTS.read_text(errors="replace").splitlines())
        return [
            folder.replace("\\040", " ")
            for device, folder, _, options, *_ in mounts
            if "rw" in options.split(",") and _usb_id(device) == _USB_ID
        ]
    # Elsewhere a drive's USB id is hard to come by, but hardly any other drive is this small.
    windows = sys.platform == "win32"
    roots = [f"{letter}:\\" for letter in string.ascii_uppercase[2:]] if windows else _volumes()
    return [root for root in roots if _has_its_size(root) and os.access(root, os.W_OK)]


def _usb_id(device: str) -> tuple[str, ...] | None:
    if device.startswith("/dev/"):
        for parent in (_BLOCK_DEVICES / Path(device).name).resolve().parents:
            if (parent / "idVendor").exists():
                return tuple(
                    (parent / part).read_text().strip() for part in ("idVendor", "idProduct")
                )
    return None


def _volumes() -> list[str]:
    return [str(volume) for volume in Path("/Volumes").iterdir()]


def _has_its_size(root: str) -> bool:
    try:
        return shutil.disk_usage(root).total in _DRIVE_BYTES
    except OSError:
        return False
