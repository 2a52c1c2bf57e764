"""The packed form of history: runs, each some consecutive 15-minute bins of one power-on.

A full history has hundreds of runs and the sensor cannot wait for all to be unpacked, so runs are
trimmed and moved as bytes.
"""

from struct import pack, pack_into, unpack_from

from stepcore.portable import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

RUN_HEAD_SIZE = const(7)  # start (4), power-on (2), number of bins (1); 2 bytes a bin follow


def pack_run(start: int, boot: int, bins: tuple[int, ...]) -> bytes:
    """Return one run. `start` is Unix time, or seconds from power-on number `boot`."""
    return pack(f"<IHB{len(bins)}H", start, boot, len(bins), *bins)


def unpack_runs(runs: bytes) -> "Iterator[tuple[int, int, tuple[int, ...]]]":
    """Yield the start, the power-on and the bins of each run."""
    at = 0
    while at < len(runs):
        start, boot, count = unpack_from("<IHB", runs, at)
        yield start, boot, unpack_from(f"<{count}H", runs, at + RUN_HEAD_SIZE)
        at += RUN_HEAD_SIZE + 2 * count


def newest_runs(runs: bytes, room: int) -> bytes:
    """Return as many of the last runs as fit in `room` bytes."""
    at = 0
    while len(runs) - at > room:
        at += RUN_HEAD_SIZE + 2 * runs[at + 6]
    return runs[at:]


def moved_runs(runs: bytes, boot: int, shift_s: int, new_boot: int) -> bytes:
    """Return `runs` with those of power-on `boot` moved by `shift_s` and given to `new_boot`."""
    if not shift_s and boot == new_boot:
        return runs
    moved = bytearray(runs)
    at = 0
    while at < len(runs):
        if runs[at + 4] | runs[at + 5] << 8 == boot:
            pack_into("<IH", moved, at, unpack_from("<I", runs, at)[0] + shift_s, new_boot)
        at += RUN_HEAD_SIZE + 2 * runs[at + 6]
    return bytes(moved)
