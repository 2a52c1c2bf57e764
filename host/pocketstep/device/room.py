"""Checks that the program fits beside a board's other files, before anything is changed."""

from collections.abc import Iterable, Mapping

from pocketstep.bundle.build import DATA_BLOCKS, DATA_FILES, SECOND_FILESYSTEM, is_program_file
from pocketstep.device.opening import Notify
from pocketstep.device.remote import SCRATCH, Filesystem, Survey
from pocketstep.errors import PocketstepError

_INLINE_BYTES = 128  # littlefs keeps a file this small in its folder, without a block
_POINTER_BYTES = 8  # and spends about this much of each block on pointers to others
_FILES_NAMED = 5


def make_room(found: Survey, files: Mapping[str, bytes], notify: Notify) -> list[str]:
    """Return the paths to delete before `files` are copied; raise if even that is not enough.

    The old program goes first: there may be no room for two, and the modules of two versions must
    never meet after an interruption.
    """
    if not found.block_bytes:
        raise PocketstepError(
            "the board has no filesystem.", "Reset it: MicroPython makes a new one as it starts."
        )
    first = Filesystem(found.block_bytes, found.free_blocks, found.files)
    on_second = [data for path, data in files.items() if path.startswith(SECOND_FILESYSTEM)]
    on_first = [data for path, data in files.items() if not path.startswith(SECOND_FILESYSTEM)]
    old = _old_program(first)
    if on_second:
        if not found.second:
            raise PocketstepError(
                "this MicroPython takes up the flash from 0x80000 to 0xB0000, where pocketstep "
                "keeps its program. Nothing was changed.",
                "Install MicroPython 1.28 from micropython.org, or a newer pocketstep.",
            )
        if found.second.block_bytes:  # or else it will be made, and empty
            _blocks_left(found.second, on_second, SECOND_FILESYSTEM)
            old += [SECOND_FILESYSTEM + name for name in _old_program(found.second)]
    held = _blocks(first, (first.files.get(name, 0) for name in ("main.py", *DATA_FILES)))
    if _blocks_left(first, on_first, "") + held < DATA_BLOCKS:
        notify(f"The history may run out of room. {_how_to_free(first, '')}")
    return old


def _old_program(disk: Filesystem) -> list[str]:
    return [name for name in disk.files if name == SCRATCH or is_program_file(name)]


def _blocks(disk: Filesystem, sizes: Iterable[int]) -> int:
    payload = disk.block_bytes - _POINTER_BYTES
    return sum(-(-size // payload) for size in sizes if size > _INLINE_BYTES)


def _blocks_left(disk: Filesystem, contents: list[bytes], folder: str) -> int:
    """Return the blocks that stay free once the old program has made way; raise if too few do."""
    needed = _blocks(disk, map(len, contents))
    free = disk.free_blocks + _blocks(disk, (disk.files[name] for name in _old_program(disk)))
    if free < needed:
        raise PocketstepError(
            f"the board has room for {free * disk.block_bytes:,} bytes, and "
            f"pocketstep needs {needed * disk.block_bytes:,}. Nothing was changed.",
            _how_to_free(disk, folder),
        )
    return free - needed


def _how_to_free(disk: Filesystem, folder: str) -> str:
    others = set(disk.files) - {"main.py", *DATA_FILES, *_old_program(disk)}
    largest = sorted(others, key=lambda name: (-disk.files[name], name))[:_FILES_NAMED]
    if not largest:
        return (
            "Free some with `pocketstep capture erase`, after `pocketstep capture download FILE`."
        )
    listed = ", ".join(f"{folder}{name} ({disk.files[name]:,} B)" for name in largest)
    # mpremote's soft reset would unmount the second filesystem.
    resume = "resume " if folder else ""
    return f"Delete other files with `mpremote {resume}rm :NAME`: {listed}."
