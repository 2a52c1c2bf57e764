"""A second littlefs on the Nano 33, in flash that its MicroPython leaves unused.

The port's own filesystem has only 64 KiB. `pocketstep flash` runs this module on the board too.
"""

from stepcore.portable import const

FOLDER = "/pocketstep"

_START = const(0x80000)  # MicroPython 1.28 ends near 0x6C000
# The ROMFS begins here, and the bootloader lies beyond. nrf.Flash checks nothing, and before 1.28
# nrf.unused_flash_length() counts the bootloader as unused.
_END = const(0xB0000)


def range_is_free() -> bool:
    """Tell whether the running MicroPython leaves the whole range alone."""
    import nrf

    start = nrf.unused_flash_start()
    return bool(start <= _START and start + nrf.unused_flash_length() >= _END)


def mount_second(erase: bool = False) -> bool:
    """Mount it, if asked after making it anew; return whether it is there."""
    import os

    import nrf
    import vfs

    if FOLDER[1:] in os.listdir("/"):
        return True
    if not range_is_free():
        return False
    flash = nrf.Flash(start=_START, len=_END - _START)
    try:
        if erase:
            vfs.VfsLfs2.mkfs(flash)
        vfs.mount(vfs.VfsLfs2(flash, mtime=False), FOLDER)
    except OSError:
        return False
    return True
