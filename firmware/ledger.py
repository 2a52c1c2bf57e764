"""The total and the history, and when they are saved. docs/reference/storage.md has the reasoning.

History is a list of runs: consecutive 15-minute bins of one power-on. The newest runs are saved
with the total in `count`, which is small enough to cost no erase of its own. They move to
`history`, which takes a whole block, only a few times a day.
"""

from array import array
from struct import pack, unpack_from

from stepcore.portable import const

from .records import BLOCK, OVERHEAD, Record, Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

EARLIEST_UNIX = const(1_000_000_000)  # a run that starts below this counts from power-on

_BIN_S = const(900)
_SAVE_AFTER_S = const(57)  # from the oldest unsaved step; rounding and the save make it a minute
_NEVER = const((1 << 30) - 1)
_RUN_BINS = const(24)
_IDLE_BINS = const(4)  # so many empty bins take more room than the head of a new run

_HEAD = "<IHI"  # of both records: total, power-on, sequence number of the history that it follows
_HEAD_SIZE = const(10)
_RUN = "<IHB"  # start, power-on, number of bins; 16 bits for each bin follow
_RUN_SIZE = const(7)
_COUNT_ROOM = 128 - OVERHEAD - _HEAD_SIZE  # littlefs keeps 128 bytes in the directory
_HISTORY_ROOM = BLOCK - OVERHEAD - _HEAD_SIZE


class Ledger:
    """Keeps the steps. `advance` and `add` allocate nothing."""

    def __init__(self, store: Store) -> None:
        self.total = self.boot = self.uptime_s = 0
        self.epoch = 0  # Unix time of this power-on; 0 until a host has told the time
        self.due_s = _NEVER  # the uptime at which to call save
        self.unsaved = False
        self._ms = self._phase_s = 0
        self._bins = array("H", [0] * _RUN_BINS)
        self._start_s = self._used = 0  # of the open run
        self._recent = b""  # closed runs that are not yet in the history
        self._counted = self._moving = False
        self._count = Record(store, "count", "abcd" if store.fat else "ab")  # FAT levels no wear
        self._history = Record(store, "history")

        history, count = self._history.load(), self._count.load()
        if len(history) >= _HEAD_SIZE:
            self.total, self.boot, _ = unpack_from(_HEAD, history)
        if len(count) >= _HEAD_SIZE:
            total, boot, follows = unpack_from(_HEAD, count)
            if follows >= self._history.sequence:  # else the history is newer and has its runs
                self.total, self.boot, self._recent = total, boot, count[_HEAD_SIZE:]
                self._history.sequence = follows
        self.boot = (self.boot + 1) & 0xFFFF

    def advance(self, elapsed_ms: int) -> None:
        """Let time pass."""
        self._ms += elapsed_ms
        self.uptime_s += self._ms // 1000
        self._ms %= 1000

    def unix(self) -> int:
        """Return the time, or 0 if it is not known."""
        return self.epoch and self.epoch + self.uptime_s

    def add(self, age_ms: int) -> None:
        """Count a step that was taken so long ago."""
        taken_s = max(0, self.uptime_s + (self._ms - age_ms) // 1000)
        if not self._used:
            self._start_s = taken_s - (taken_s + self._phase_s) % _BIN_S
        index = min(max(0, (taken_s - self._start_s) // _BIN_S), _RUN_BINS - 1)
        self._bins[index] += 1  # 15 minutes hold far fewer than 2**16 steps
        self._used = max(self._used, index + 1)
        self.total += 1
        self._counted = self.unsaved = True
        self.due_s = min(self.due_s, taken_s + _SAVE_AFTER_S, self._close_s())

    def set_time(self, unix: int) -> None:
        """Learn the time. That dates all of this power-on, and aligns later bins to the clock."""
        if abs(unix - self.unix()) > 30:
            first = not self.epoch
            self._close()
            self.epoch = unix - self.uptime_s
            self._phase_s = self.epoch % _BIN_S
            if first and self._counted:
                self.save(True)

    def save(self, move: bool = False) -> int:
        """Store the total and the runs; return 1 if that worked and 0 if not."""
        if self._moving:  # Ctrl-C came in the middle of a save, after the part that matters
            return 1
        if self.uptime_s >= self._close_s():
            self._close()
        head = pack(_HEAD, self.total, self.boot, self._history.sequence)
        # The runs outgrow the directory if one move after another is cut off, as by a dying
        # battery. They then take a block; only if there is none do the oldest give way.
        for room in (_HISTORY_ROOM, _COUNT_ROOM):
            saved = self._count.save(head + self._newest(self._recent + self._open(), room))
            if saved:
                break
        if move or len(self._recent) > _COUNT_ROOM - _RUN_SIZE - 2 * _RUN_BINS:
            self._close()
            self._moving = True
            runs = self._newest(self._history.load()[_HEAD_SIZE:] + self._recent, _HISTORY_ROOM)
            if self._history.save(head + runs):
                self._recent = b""
            self._moving = False
        self.due_s = self._close_s()
        self.unsaved = not saved
        if not saved:
            self.due_s = min(self.due_s, self.uptime_s + _SAVE_AFTER_S)
        return saved

    def runs(self) -> "Iterator[tuple[int, int, tuple[int, ...]]]":
        """Yield the start, the power-on and the bins of every run, oldest first."""
        return self._parse(self._history.load()[_HEAD_SIZE:] + self._recent + self._open())

    def _close_s(self) -> int:
        """Return the uptime at which the open run ends."""
        if not self._used:
            return _NEVER
        return self._start_s + _BIN_S * min(self._used + _IDLE_BINS, _RUN_BINS)

    def _open(self) -> bytes:
        if not self._used:
            return b""
        return _pack_run(self.epoch + self._start_s, self.boot, tuple(self._bins[: self._used]))

    def _close(self) -> None:
        self._recent = self._newest(self._recent + self._open(), _HISTORY_ROOM)
        self._used = 0
        self._bins = array("H", [0] * _RUN_BINS)

    def _parse(self, data: bytes) -> "Iterator[tuple[int, int, tuple[int, ...]]]":
        at = 0
        while at + _RUN_SIZE <= len(data):
            start, boot, count = unpack_from(_RUN, data, at)
            at += _RUN_SIZE + 2 * count
            if at > len(data):
                return
            if start < EARLIEST_UNIX and boot == self.boot:
                start += self.epoch
            yield start, boot, unpack_from(f"<{count}H", data, at - 2 * count)

    def _newest(self, data: bytes, room: int) -> bytes:
        """Return as many of the last runs in `data` as fit, dated where that is now possible."""
        kept = bytearray()
        excess = len(data) - room
        for start, boot, bins in self._parse(data):
            if excess > 0:
                excess -= _RUN_SIZE + 2 * len(bins)
            else:
                kept.extend(_pack_run(start, boot, bins))
        return bytes(kept)


def _pack_run(start: int, boot: int, bins: tuple[int, ...]) -> bytes:
    return pack(f"{_RUN}{len(bins)}H", start, boot, len(bins), *bins)
