"""Whether the program fits beside what a board holds, worked out before anything is changed."""

from collections.abc import Iterable, Mapping

from pocketstep.bundle.build import DATA_BLOCKS, DATA_FILES
from pocketstep.device.opening import Notify
from pocketstep.device.remote import SCRATCH, Survey
from pocketstep.errors import PocketstepError

_INLINE_BYTES = 128  # littlefs keeps a file this small in its folder, without a block
_POINTER_BYTES = 8  # and spends about this much of each block on linking it
_FILES_NAMED = 5


def make_room(found: Survey, files: Mapping[str, bytes], notify: Notify) -> list[str]:
    """Return what to delete before `files` are copied; raise if even that is not enough.

    The old program goes first: a Nano 33 has no room for two, and the modules of two versions
    must never meet after an interruption.
    """
    if not found.block_bytes:
        raise PocketstepError(
            "the board has no filesystem.", "Reset it: MicroPython makes a new one as it starts."
        )

    def blocks(sizes: Iterable[int]) -> int:
        payload = found.block_bytes - _POINTER_BYTES
        return sum(-(-size // payload) for size in sizes if size > _INLINE_BYTES)

    def held(*names: str) -> int:
        return blocks(found.files.get(name, 0) for name in names)

    needed = blocks(map(len, files.values()))
    doomed = [name for name in (SCRATCH, *files) if name in found.files and name != "main.py"]
    free = found.free_blocks + held(*doomed)
    if free < needed:
        raise PocketstepError(
            f"the board has room for {free * found.block_bytes:,} bytes, and "
            f"pocketstep needs {needed * found.block_bytes:,}. Nothing was changed.",
            _how_to_free(found, files),
        )
    if free + held("main.py", *DATA_FILES) - needed < DATA_BLOCKS:
        notify(f"The history may run out of room. {_how_to_free(found, files)}")
    return doomed


def _how_to_free(found: Survey, files: Iterable[str]) -> str:
    others = set(found.files) - {*files, *DATA_FILES, SCRATCH}
    largest = sorted(others, key=lambda name: (-found.files[name], name))[:_FILES_NAMED]
    if not largest:
        return "Free some with `pocketstep capture erase`."
    listed = ", ".join(f"{name} ({found.files[name]:,} B)" for name in largest)
    return f"Delete other files with `mpremote rm :NAME`: {listed}."
