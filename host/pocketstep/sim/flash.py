"""A model of the NOR flash under the filesystems, with its timing, wear and interrupted writes."""

import json
import mmap
import random
import shutil
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from pocketstep.errors import PocketstepError
from pocketstep.sim.runtime.codes import BLOCK_BYTES
from pocketstep.sim.setup import Setup

VERSION = 1
ERASE_MS = {"nrf": 85, "rp2": 45}
_RP2_WORST_ERASE_MS = 400
_RP2_WORST_EVERY = 20
# nrf: 41 µs a word, and half as much again for the SoftDevice. rp2: 0.8 ms for 256 bytes.
_PROGRAM_US_PER_BYTE = {"nrf": 15, "rp2": 3}


class PowerCut(Exception):
    """The power went in the middle of a write."""


class Flash:
    """An image of the filesystem's blocks, followed by those that MicroPython leaves unused.

    An interpreter without littlefs and FAT uses `folder` and the folder "second" beside it instead.
    """

    def __init__(self, setup: Setup, interpreter: str, cleanup: ExitStack) -> None:
        self._port = setup.profile.port
        self._random = random.Random(setup.seed)
        self.writes = 0  # erases and programs so far
        self.erases: Counter[int] = Counter()  # of each block
        self.failing = False  # a fault: every write is an I/O error
        self._cut: tuple[int, float] | None = None
        self._second_at = setup.profile.blocks * BLOCK_BYTES
        size = self._second_at + setup.profile.unused_flash[1] * BLOCK_BYTES
        kept = None if setup.flash_dir is None else Path(setup.flash_dir)
        if kept:
            claim_folder(kept, setup.board, interpreter, cleanup)
        self.folder: Path | None = None
        if interpreter == "wasm":
            base = kept or Path(cleanup.enter_context(TemporaryDirectory(prefix="pocketstep-")))
            self.folder = base / "files"
            self.folder.mkdir(exist_ok=True)
            (base / "second").mkdir(exist_ok=True)
        if kept and not self.folder:
            # Mapped, so that the image is whole however the simulator ends.
            with (kept / "flash.bin").open("a+b") as file:
                file.truncate(size)  # version 0.1.0 kept no second filesystem: this adds room
                self.image = cleanup.enter_context(mmap.mmap(file.fileno(), size))
        else:
            self.image = cleanup.enter_context(mmap.mmap(-1, size))

    def wipe_second(self) -> None:
        """Erase the second filesystem, as installing MicroPython again may."""
        self.image[self._second_at :] = b"\xff" * (len(self.image) - self._second_at)
        if self.folder:
            shutil.rmtree(self.folder.with_name("second") / "files", ignore_errors=True)

    def cut_at_write(self, number: int | None, fraction: float = 0.5) -> None:
        """Lose power when `fraction` of a write is done: 0 is the next one, None is none."""
        self._cut = None if number is None else (self.writes + number, fraction)

    def erase(self, address: int, counted: bool = True) -> int:
        """Set a block to all ones, and return the time it took in microseconds."""
        block = slice(address, address + BLOCK_BYTES)
        done = self._count_write(BLOCK_BYTES) if counted else None
        if done is not None:
            if done:
                # The cells that were not reached are neither old nor erased.
                noise = self._random.randbytes(BLOCK_BYTES)
                weak = bytes(old | new for old, new in zip(self.image[block], noise, strict=True))
                self.image[block] = b"\xff" * done + weak[done:]
            raise PowerCut
        self.image[block] = b"\xff" * BLOCK_BYTES
        if counted:
            self.erases[address // BLOCK_BYTES] += 1
        worst = self._port == "rp2" and self.erases.total() % _RP2_WORST_EVERY == 0
        return 1000 * (_RP2_WORST_ERASE_MS if worst else ERASE_MS[self._port])

    def program(self, address: int, data: bytes, counted: bool = True) -> int:
        """Clear the bits that are 0 in `data`, and return the time it took in microseconds."""
        done = self._count_write(len(data)) if counted else None
        data = data[:done]
        span = slice(address, address + len(data))
        bits = int.from_bytes(self.image[span]) & int.from_bytes(data)
        self.image[span] = bits.to_bytes(len(data))
        if done is not None:
            raise PowerCut
        return len(data) * _PROGRAM_US_PER_BYTE[self._port]

    def _count_write(self, length: int) -> int | None:
        """Count a write. If the power is to go during it, return how many bytes get done."""
        self.writes += 1
        if self._cut is None or self.writes <= self._cut[0]:
            return None
        (_, fraction), self._cut = self._cut, None
        return round(length * fraction)


def claim_folder(folder: Path, board: str, interpreter: str, cleanup: ExitStack) -> None:
    """Make sure that `folder` is empty or holds this board's flash, and that it is not in use."""
    label = folder / "flash.json"
    ours = {"version": VERSION, "board": board, "interpreter": interpreter}
    if not label.exists():
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise PocketstepError(
                f"{folder} holds something other than a simulated board's flash.",
                "Name a new or an empty folder.",
            )
        folder.mkdir(parents=True, exist_ok=True)
        label.write_text(json.dumps(ours) + "\n")
    try:
        found = json.loads(label.read_bytes())
        newer = found["version"] > VERSION
    except (ValueError, KeyError, TypeError):
        raise PocketstepError(f"{label} is damaged.", "Name a new folder.") from None
    if newer:
        raise PocketstepError(
            f"{folder} was written by a newer pocketstep (format {found['version']}).",
            "Upgrade pocketstep, or name a new folder.",
        )
    if found != ours:
        owner = f"{found.get('board')} on the {found.get('interpreter')} interpreter"
        raise PocketstepError(
            f"{folder} holds the flash of a {owner}.", "Simulate that board, or name a new folder."
        )
    _lock(label, cleanup)


def _lock(label: Path, cleanup: ExitStack) -> None:
    try:
        import fcntl
    except ImportError:
        return
    try:
        fcntl.flock(cleanup.enter_context(label.open()), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise PocketstepError(
            f"Another simulator is using {label.parent}.", "Stop it, or name another folder."
        ) from None
