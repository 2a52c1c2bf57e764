"""Mounts the board's filesystem as its port does: a flash that does not mount is formatted."""

import os

import vfs  # type: ignore[import-not-found, unused-ignore]

from . import codes, probe
from .folder import Folder
from .hardware import call, config, module

_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6
_UNUSED_START, _UNUSED_BLOCKS = config["unused_flash"]
_SECOND_START, _SECOND_BYTES = 0x80000, 0x30000  # where the probe looks for the second filesystem


class _Flash:
    """The block device under MicroPython's own littlefs or FAT: some blocks of the flash model."""

    def __init__(self, first: int = 0, count: int = config["blocks"]) -> None:
        self._first, self.count = first, count

    def _address(self, block: int) -> int:
        return (self._first + block) * codes.BLOCK_BYTES

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        return call(codes.FLASH_READ, self._address(block) + offset, len(buffer), 0, b"", buffer)

    def writeblocks(self, block: int, data: bytearray, offset: "int | None" = None) -> int:
        if offset is None:
            # FAT's whole sectors: the old content is gone before the new one is there.
            for index in range(len(data) // codes.BLOCK_BYTES):
                error = self.ioctl(_ERASE, block + index)
                if error:
                    return error
        return call(codes.FLASH_PROGRAM, self._address(block) + (offset or 0), 0, 0, data)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _ERASE:
            return call(codes.FLASH_ERASE, self._address(argument))
        return {_BLOCK_COUNT: self.count, _BLOCK_SIZE: codes.BLOCK_BYTES}.get(operation, 0)


class _FolderLfs2(Folder):
    """Stands in for a Nano 33's two littlefs where the interpreter has none."""

    def __init__(self, flash: _Flash, **_: object) -> None:
        blocks = flash.ioctl(_BLOCK_COUNT, 0)
        super().__init__(
            config["folder"] if blocks == config["blocks"] else "/second/files", blocks
        )
        self.stat("/")

    @staticmethod
    def mkfs(_: _Flash) -> None:
        files = vfs.VfsPosix()
        try:
            files.mkdir("/second/files")
        except OSError:
            for entry in list(files.ilistdir("/second/files")):
                files.remove("/second/files/" + entry[0])


Lfs2 = _FolderLfs2 if config["folder"] else vfs.VfsLfs2


def _nrf_flash(*, start: int = -1, len: int = -1) -> _Flash:
    if start == len == -1:
        return _Flash()
    first, count = (start - _UNUSED_START) // codes.BLOCK_BYTES, len // codes.BLOCK_BYTES
    if (start | len) % codes.BLOCK_BYTES:
        raise ValueError
    # A board would take any range, and overwrite MicroPython or its bootloader.
    if first < 0 or first + count > _UNUSED_BLOCKS or start < config["image_end"]:
        raise RuntimeError(f"the simulator has no free flash from {start:#x} to {start + len:#x}")
    return _Flash(config["blocks"] + first, count)


def nrf_module() -> object:
    """Return the nrf port's `nrf`."""
    end = 0xB0000 if config["version"] >= [1, 28] else 0xF0000  # the ROMFS, or the filesystem
    return module(
        "nrf",
        Flash=_nrf_flash,
        unused_flash_start=lambda: config["image_end"],
        unused_flash_length=lambda: end - config["image_end"],
    )


def _mount_second(folder: str, create: bool) -> bool:
    """Mount the second filesystem for the probe; return whether that changed anything."""
    if folder[1:] in os.listdir("/"):
        return False
    if config["image_end"] > _SECOND_START:
        return False
    flash = _nrf_flash(start=_SECOND_START, len=_SECOND_BYTES)
    try:
        vfs.mount(Lfs2(flash, mtime=False), folder)
    except OSError:
        if not create:
            return False
        Lfs2.mkfs(flash)
        return _mount_second(folder, False)
    return True


def mount() -> None:
    """Put the board's files in the place of the computer's."""
    probe.names["_mount_second"] = _mount_second
    vfs.umount("/")
    if config["folder"]:
        vfs.mount(Folder(config["folder"], config["blocks"]), config["mount"])
    else:
        try:
            _mount_flash(False)
        except OSError:
            try:
                _mount_flash(True)
            except OSError:
                return
    os.chdir(config["mount"])


def _mount_flash(format_first: bool) -> None:
    flash = _Flash()
    if config["filesystem"] == "fat":
        if format_first:
            vfs.VfsFat.mkfs(flash)
        vfs.mount(vfs.VfsFat(flash), config["mount"])
        return
    if format_first:
        vfs.VfsLfs2.mkfs(flash, progsize=config["program_bytes"])
    # File times would come from the computer's clock, and make each run's flash differ.
    vfs.mount(vfs.VfsLfs2(flash, progsize=config["program_bytes"], mtime=False), config["mount"])
