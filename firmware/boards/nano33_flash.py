"""Lets the Nano 33 poll its sensor in the middle of a filesystem call.

To compact a directory, littlefs reads it for 70 ms, erases a block for 85 ms and reads it again,
all in one call, and now and then it compacts two. The LSM9DS1's FIFO holds 269 ms.
"""

# The type stubs are the rp2 port's, which has no nrf.
# mypy: disable-error-code="import-not-found, abstract, arg-type"

import os

import nrf
import vfs

from ..second_filesystem import FOLDER, second_flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_HOME = "/flash"


class _PollingFlash:
    """A block device that calls `poll` before and after each erase. `poll` must never raise."""

    def __init__(self, flash: "Any", poll: "Callable[[], None]") -> None:
        self.readblocks, self.writeblocks = flash.readblocks, flash.writeblocks
        self._ioctl, self._poll = flash.ioctl, poll

    def ioctl(self, operation: int, argument: int) -> object:
        # An exception must not pass through littlefs, which would be left half-way. MicroPython
        # raises a Ctrl-C only at a branch, so there is none here to tell erases from the rest.
        self._poll()
        result = self._ioctl(operation, argument)
        self._poll()
        return result


def remount_with_polling(poll: "Callable[[], None]") -> None:
    """Mount both filesystems anew, so that they call `poll` around each erase."""
    for folder, flash in ((_HOME, nrf.Flash()), (FOLDER, second_flash())):
        try:
            filesystem = vfs.VfsLfs2(_PollingFlash(flash, poll), mtime=False)
            vfs.umount(folder)
            vfs.mount(filesystem, folder)
            os.chdir(_HOME)
        except (OSError, MemoryError):
            pass  # the store reports a filesystem that is not there
