"""The total and the history, and when they are saved. docs/reference/storage.md has the reasoning.

The newest runs (runs.py) are saved with the total in the record `count`, which is small enough to
cost no erase of its own. A few times a day they are archived in `history`, which takes a block.

Attributes that must agree change in one statement, after all that can fail. So an error or Ctrl-C
at any point leaves the ledger fit for the next save.
"""

from array import array
from struct import pack, unpack_from

from stepcore.portable import const

from .records import BLOCK, OVERHEAD, Record, Store
from .runs import RUN_HEAD_SIZE, moved_runs, newest_runs, pack_run, unpack_runs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

EARLIEST_UNIX = const(1_000_000_000)  # a run that starts below this counts from power-on

_BIN_S = const(900)
_SAVE_AFTER_S = const(57)  # from the oldest unsaved step; rounding and the save make it a minute
_SAVE_BOOT_AFTER_S = const(1)  # so that a dying battery's restarts do not each cost a write
_NEVER = const((1 << 30) - 1)
_RUN_BINS = const(24)
_IDLE_BINS = const(4)  # so many empty bins take more room than the head of a new run
_SAME_TIME_S = const(30)  # two computers' clocks may differ by so much
_DRIFT_S = const(300)  # a smaller correction is the board's own drift, which built up since

_HEAD = "<IHI"  # of both records: total, power-on, sequence number of the history that it follows
_HEAD_SIZE = const(10)
_COUNT_ROOM = 128 - OVERHEAD - _HEAD_SIZE  # littlefs keeps 128 bytes in the directory
_HISTORY_ROOM = BLOCK - OVERHEAD - _HEAD_SIZE


class Ledger:
    """Counts steps in the total and in bins, and saves them. `advance` and `add` do not allocate.

    While the records cannot be read it counts from 0 as power-on 0, and saves nothing. Each save
    tries them again, and adds what they hold.
    """

    def __init__(self, store: Store) -> None:
        self.total = self.boot = self.uptime_s = 0
        self.epoch = 0  # Unix time of this power-on; 0 until a host has told the time
        self.moved_s = 0  # how far corrections of the clock have moved this power-on's steps
        self.due_s = _SAVE_BOOT_AFTER_S  # the uptime at which to call save
        self.unsaved = True  # at first, the number of this power-on
        self._store = store
        self._ms = self._phase_s = 0
        self._bins = array("H", [0] * _RUN_BINS)
        self._start_s = self._bins_used = 0  # of the open run
        self._recent = b""  # closed runs that are not yet in the history
        self._history_sequence = 0  # of the history that they follow
        self._shift_s = 0  # still to be added to this power-on's runs in the history
        # The runs and the shift in a write of the history that may or may not have reached flash.
        self._archiving: tuple[bytes, int] | None = None
        self._loaded = self._counted = self._was_reset = self._archive_failed = False
        self._count = Record(store, "count", "abcd" if store.fat else "ab")  # FAT levels no wear
        self._history = Record(store, "history")
        self._count.prepare()
        self._history.prepare()
        store.report("ledger", "ok")
        try:
            self._load_if_unsure()
        except (OSError, MemoryError):
            store.report("ledger", "failed")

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
        if not self._bins_used:
            self._start_s = taken_s - (taken_s + self._phase_s) % _BIN_S
        index = min(max(0, (taken_s - self._start_s) // _BIN_S), _RUN_BINS - 1)
        self._bins[index] += 1  # 15 minutes hold far fewer than 2**16 steps
        self._bins_used = max(self._bins_used, index + 1)
        self.total += 1
        self._counted = self.unsaved = True
        self.due_s = min(self.due_s, taken_s + _SAVE_AFTER_S, self._run_end_s())

    def reset(self) -> int:
        """Set the total to 0 and save it, like `save`. The history stays."""
        self.total, self._was_reset, self.unsaved = 0, True, True
        return self.save()

    def set_time(self, unix: int) -> None:
        """Learn the time. That dates all of this power-on anew, and aligns later bins to it."""
        if abs(unix - self.unix()) <= _SAME_TIME_S:
            return
        self._close_run()
        epoch = unix - self.uptime_s
        shift_s = epoch - self.epoch
        if abs(shift_s) < _DRIFT_S or not self._counted:
            shift_s = 0
        archiving = self._archiving
        if archiving:
            archiving = moved_runs(archiving[0], self.boot, shift_s, self.boot), archiving[1]
        recent = moved_runs(self._recent, self.boot, shift_s, self.boot)
        sums = self._shift_s + shift_s, self.moved_s + (shift_s if self.epoch else 0)
        state = epoch, recent, archiving, sums
        self.epoch, self._recent, self._archiving, (self._shift_s, self.moved_s) = state
        self._phase_s = epoch % _BIN_S
        if shift_s:
            self.unsaved = True
            self.save()

    def save(self) -> int:
        """Store the total and the runs; return 1 if that worked and 0 if not."""
        self.due_s = self.uptime_s + _SAVE_AFTER_S  # the next try, unless all goes well
        state = "failed"
        try:
            if self.uptime_s >= self._run_end_s():
                self._close_run()
            self._load_if_unsure()
            if not (self._count.newer or self._history.newer):
                if self.unsaved or not self._archive_failed:
                    self.unsaved = True
                    self._save_count()
                # Archiving closes the open run, so trying each minute would cut a walk to pieces.
                if self._archive_is_due() and not (self._archive_failed and self._bins_used):
                    self._archive()
            if not self._history.loaded:
                self._history.load()  # so that the store's health recovers with the file
            if not self.unsaved and (self._bins_used or not self._archive_failed):
                self.due_s = _NEVER
            state = "failed" if self._archive_failed else "ok"
        except (OSError, MemoryError):
            pass
        finally:
            self._store.report("ledger", state)
        self.due_s = min(self.due_s, max(self._run_end_s(), self.uptime_s + 1))
        return int(not self.unsaved)

    def runs(self) -> "Iterator[tuple[int, int, tuple[int, ...]]]":
        """Return the start, the power-on and the bins of every run, oldest first.

        Raises OSError or MemoryError if the records cannot be read.
        """
        self._load_if_unsure()
        return unpack_runs(self._archived() + self._recent + self._open_run())

    def _load_if_unsure(self) -> None:
        """Read the records, if it is not known what they hold."""
        if not self._loaded:
            self._load()
        if self._archiving:
            # A write can fail after it has worked.
            if self._history.sequence == self._history_sequence:
                self._history.load()
            runs, shift_s = self._archiving
            if self._history.sequence > self._history_sequence:
                state = self._history.sequence, self._shift_s - shift_s, None, False
                self._history_sequence, self._shift_s, self._archiving, self._archive_failed = state
            else:
                self._recent, self._archiving = runs + self._recent, None

    def _load(self) -> None:
        history, count = self._history.load(), self._count.load()
        total, boot, recent = 0, 0, b""
        if history:
            total, boot, _ = unpack_from(_HEAD, history)
        # A count that follows an older history was archived whole in this one.
        if count and unpack_from(_HEAD, count)[2] >= self._history.sequence:
            total, boot, self._history.sequence = unpack_from(_HEAD, count)
            recent = count[_HEAD_SIZE:]
        self._history_sequence = self._history.sequence
        boot = (boot + 1) & 0xFFFF
        total = self.total + (0 if self._was_reset else total)
        recent += moved_runs(self._recent, self.boot, 0, boot)
        self.total, self.boot, self._recent, self._loaded = total, boot, recent, True

    def _save_count(self) -> None:
        # The runs outgrow the directory if archiving is cut off time after time, as by a dying
        # battery. They then take a block; only if there is none do the oldest give way.
        runs = self._recent + self._open_run()
        for room in (_HISTORY_ROOM, _COUNT_ROOM):
            if self._count.save(self._head() + newest_runs(runs, room)):
                self.unsaved = False
            if not self._count.no_room:
                break

    def _archive_is_due(self) -> bool:
        """Tell whether the history needs new dates, or `count` has no room for a whole run more."""
        room = _COUNT_ROOM - RUN_HEAD_SIZE - 2 * _RUN_BINS
        return bool(self._shift_s or self._archive_failed) or len(self._recent) > room

    def _archive(self) -> None:
        """Move all runs into the history."""
        self._archive_failed = True  # until _load_if_unsure has seen otherwise
        archived = self._archived()
        self._close_run()
        payload = self._head() + newest_runs(archived + self._recent, _HISTORY_ROOM)
        self._archiving, self._recent = (self._recent, self._shift_s), b""
        self._history.save(payload)
        self._load_if_unsure()

    def _archived(self) -> bytes:
        """Return the runs in the history, with this power-on's dates up to date."""
        runs = self._history.load()[_HEAD_SIZE:]
        self._store.keep_alive()
        return moved_runs(runs, self.boot, self._shift_s, self.boot)

    def _head(self) -> bytes:
        return pack(_HEAD, self.total, self.boot, self._history_sequence)

    def _run_end_s(self) -> int:
        """Return the uptime at which the open run ends."""
        if not self._bins_used:
            return _NEVER
        return self._start_s + _BIN_S * min(self._bins_used + _IDLE_BINS, _RUN_BINS)

    def _open_run(self) -> bytes:
        if not self._bins_used:
            return b""
        return pack_run(self.epoch + self._start_s, self.boot, tuple(self._bins[: self._bins_used]))

    def _close_run(self) -> None:
        recent = newest_runs(self._recent + self._open_run(), _HISTORY_ROOM)
        self._recent, self._bins, self._bins_used = recent, array("H", [0] * _RUN_BINS), 0
