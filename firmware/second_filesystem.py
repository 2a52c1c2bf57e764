"""A second littlefs on the Nano 33, in flash that its MicroPython leaves unused.

The port's own filesystem has only 64 KiB. `pocketstep flash` runs this module on the board too.
"""

# The type stubs are the rp2 port's, which has no nrf.
# mypy: disable-error-code="import-not-found, abstract"

from stepcore.portable import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FOLDER = "/pocketstep"

_START = const(0x80000)  # MicroPython 1.28 ends near 0x6C000
# The ROMFS begins here, and the bootloader lies beyond. nrf.Flash checks nothing, and before 1.28
# nrf.unused_flash_length() counts the bootloader as unused.
_END = const(0xB0000)
_BLOCK = const(4096)


def range_is_free() -> bool:
    """Tell whether the running MicroPython leaves the whole range alone."""
    import nrf

    start = nrf.unused_flash_start()
    return bool(start <= _START and start + nrf.unused_flash_length() >= _END)


def overlaps_another() -> bool:
    """Tell whether a littlefs that somebody else has made reaches into the free range."""
    from struct import unpack

    import nrf

    first = nrf.unused_flash_start()
    flash, head = nrf.Flash(start=first, len=_END - first), bytearray(32)
    for address in range(first, _END, _BLOCK):
        flash.readblocks((address - first) // _BLOCK, head, 0)
        if head[8:16] == b"littlefs":  # a superblock, with the size and number of its blocks
            size, count = unpack("<II", head[24:])
            ours = address >= _START and size * count == _END - _START
            if not ours and address - _BLOCK + size * count > _START:  # it may be the pair's second
                return True
    return False


def second_flash() -> "Any":
    """Return the block device under it."""
    import nrf

    return nrf.Flash(start=_START, len=_END - _START)


def mount_second(erase: bool = False) -> bool:
    """Mount it, if asked after making it anew; return whether it is there."""
    import os

    import vfs

    if FOLDER[1:] in os.listdir("/"):
        return True
    if not range_is_free():
        return False
    flash = second_flash()
    try:
        if erase:
            vfs.VfsLfs2.mkfs(flash)
        vfs.mount(vfs.VfsLfs2(flash, mtime=False), FOLDER)
    except OSError:
        return False
    return True
