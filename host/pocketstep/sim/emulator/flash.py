"""The chip's 1 MiB of flash: the image, the filesystems, and the ranges to leave alone."""

import mmap
import struct
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.sim.emulator.state import APPLICATION, FLASH_BYTES, RAM, RAM_BYTES
from pocketstep.sim.flash import PowerCut, claim_folder

PAGE_BYTES = 4096
RESERVED = 0xB0000  # MicroPython's ROMFS, and from 0xE0000 the bootloader
FILESYSTEM = 0xF0000  # MicroPython's own, up to the end

_SOFTDEVICE_MAGIC_AT, _SOFTDEVICE_MAGIC = 0x3004, 0x51B1E5DB  # TinyUSB looks for it
_WHERE_FROM = "Get the .bin from https://micropython.org/download/ARDUINO_NANO_33_BLE_SENSE/."


def read_image(path: Path) -> bytes:
    """Return a MicroPython image, if its vector table fits the Nano 33 BLE."""
    try:
        with path.open("rb") as file:
            image = file.read(FLASH_BYTES)
    except OSError as error:
        raise PocketstepError(f"Cannot read {path}: {error.strerror}.", _WHERE_FROM) from None
    stack, entry = struct.unpack_from("<II", image.ljust(8, b"\0"))
    end = APPLICATION + len(image)
    if not (RAM < stack <= RAM + RAM_BYTES and APPLICATION < entry < end <= RESERVED):
        raise PocketstepError(f"{path} is not an image for the Nano 33 BLE.", _WHERE_FROM)
    return image


class Flash:
    """The chip's flash.

    Erases by the page and only clears bits. `memory` is all of it, for faults to change.
    """

    def __init__(self, memory: memoryview, image: bytes) -> None:
        self.memory = memory
        self.image_end = APPLICATION + len(image)
        self.writes = 0  # erases and programmed words so far
        self.erases: Counter[int] = Counter()  # of each page
        self._cut_at: int | None = None
        self._kept: mmap.mmap | None = None
        memory[:] = b"\xff" * FLASH_BYTES
        memory[APPLICATION : self.image_end] = image
        struct.pack_into("<I", memory, _SOFTDEVICE_MAGIC_AT, _SOFTDEVICE_MAGIC)

    def keep_in(self, folder: Path, board: str, cleanup: ExitStack) -> None:
        """Take all that lies above the image from a folder, and keep it up to date there."""
        claim_folder(folder, board, "emulated", cleanup)
        file = cleanup.enter_context((folder / "flash.bin").open("a+b"))
        if not file.tell():
            file.write(self.memory)
            file.flush()
        if file.tell() != FLASH_BYTES:
            raise PocketstepError(f"{file.name} is damaged.", "Name a new folder.")
        # Mapped, so that the file is whole however the emulator ends.
        self._kept = kept = cleanup.enter_context(mmap.mmap(file.fileno(), FLASH_BYTES))
        self.memory[self.image_end :] = kept[self.image_end :]

    def cut_at_write(self, number: int | None) -> None:
        """Lose power halfway through an erase or a word: 0 is the next one, None is none."""
        self._cut_at = None if number is None else self.writes + number

    def erase(self, page: int) -> None:
        """Set a page to all ones."""
        self.erases[page] += 1
        self._store(page * PAGE_BYTES, b"\xff" * PAGE_BYTES)

    def program(self, address: int, data: bytes) -> None:
        """Clear the bits that are 0 in `data`."""
        old = self.memory[address : address + len(data)]
        self._store(address, (int.from_bytes(old) & int.from_bytes(data)).to_bytes(len(data)))

    def _store(self, address: int, data: bytes) -> None:
        end = address + len(data)
        spare = self.image_end <= address and end <= RESERVED
        if not (spare or (address >= FILESYSTEM and end <= FLASH_BYTES)):
            raise PocketstepError(
                f"The program wrote to the flash at {address:#x}, which could ruin a real board.",
                f"Only {self.image_end:#x} to {RESERVED:#x} is free, beside the filesystem.",
            )
        cut = self.writes == self._cut_at
        self.writes += 1
        if cut:
            data = data[: len(data) // 2]
        self.memory[address : address + len(data)] = data
        if self._kept is not None:
            self._kept[address : address + len(data)] = data
        if cut:
            raise PowerCut
