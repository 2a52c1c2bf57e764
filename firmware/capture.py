"""Records the pedometer's input on the board, to be downloaded later.

Page 0 of a capture holds the lines that describe it; the others hold samples and then steps, as
16-bit numbers. On FAT, whose file has its full length from the start, a finished capture also has
an end mark: an empty page after the last one allowed, which says how many were stored.
"""

from array import array
from struct import pack, unpack_from

from stepcore.portable import const
from stepcore.wire import encode

from .capture_file import CaptureFile
from .records import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .counter import Counter

# Of a page: seconds asked for, pages allowed, samples still to come (0 on the last page), number
# of the first sample, whether the pedometer restarted there, number of samples, number of steps.
# In place of a sample's number, page 0 has the delay in samples, and the end mark the pages stored.
_HEAD = "<IHIIBHH"
_HEAD_SIZE = const(19)
_RESTARTED = const(1)
_RESUMED = const(2)  # the whole board restarted
_PAGE_SAMPLES = const(650)  # at most
_PAGE_STEPS = const(83)  # what is left of a flash block then
_USUAL_PAGE_SAMPLES = const(630)  # a page takes whole blocks of samples, most of them about 10
_SPARE_SHARE = const(16)  # one page in so many, as each restart of the pedometer ends a page early
_SPARE_PAGES = const(8)  # for the same in a short capture, if there is room
_LINE_SAMPLES = const(25)


class Capture:
    """One recording. `state` is "empty", "armed", "recording" or "done".

    What is damaged, cannot be read or is a newer program's counts as "done", so that only `erase`
    destroys it.
    """

    def __init__(self, store: Store, folder: str, spare_blocks: int) -> None:
        self.state = "done"
        self.stored = self.seconds = self.damaged = 0
        self._store = store
        self._file = CaptureFile(store, folder, spare_blocks)
        self._allowed = self._left = self._delay = self._number = self._restart = 0
        self._samples, self._steps = array("h"), array("h")
        self._loaded = False
        for _ in range(2):
            try:
                self.load()
            except (OSError, MemoryError):
                pass  # it is reported, and the next command tries again

    def load(self) -> None:
        """Find out what the file holds, unless that is known. Raises OSError or MemoryError."""
        if self._loaded:
            return
        self._store.report("capture", "failed")
        health = "ok"
        try:
            page = self._file.first_good_page()
        except ValueError:
            page, health = b"", "newer"
        if page:
            self._resume(page)
        else:
            self.stored = self._file.length()
        self.state = "armed" if self._left else "done" if self.stored else "empty"
        self._loaded = True
        self._store.report("capture", health)

    def _resume(self, any_page: bytes) -> None:
        """Find the end of the stored capture, and go on from there if it is unfinished."""
        self.seconds, self._allowed = unpack_from("<IH", any_page)
        end_mark = self._file.read(self._allowed)
        if end_mark:
            self.stored = unpack_from(_HEAD, end_mark)[3]
            return
        self.stored = self._file.written()
        last = self._file.read(self.stored - 1)
        if last:  # else nothing says whether the capture had ended
            left, number = unpack_from(_HEAD, last)[2:4]
            # Moving the cable to a power bank cuts the power, so the delay starts again.
            self._delay = number if self.stored == 1 else 0
            self._left, self._restart = left, _RESUMED

    def active(self) -> bool:
        """Tell whether samples are still wanted."""
        return self._left > 0

    def fits_s(self) -> int:
        """Return the longest capture that there would be room for, were this one erased."""
        pages = self._room() - 1
        return max(0, pages - pages // _SPARE_SHARE - 1) * _USUAL_PAGE_SAMPLES // 100

    def _room(self) -> int:
        return self._file.room() - self._store.fat  # less the end mark

    def arm(self, seconds: int, delay_s: int, description: bytes, seed: int) -> None:
        """Begin a capture, of which `description` is the first lines. Raises like `load`."""
        needed = seconds * 100 // _USUAL_PAGE_SAMPLES + 2
        allowed = min(needed + needed // 4 + _SPARE_PAGES, self._room())
        if allowed < needed:
            raise OSError
        head = pack(_HEAD, seconds, allowed, 100 * seconds, 100 * delay_s, 0, 0, 0)
        try:
            self._file.create(allowed + 1, seed)
            self._file.write(0, head + description)
        except (OSError, MemoryError):
            self.erase()
            raise
        self.state, self.stored, self.seconds, self._allowed = "armed", 1, seconds, allowed
        self._left, self._delay = 100 * seconds, 100 * delay_s
        self._number = self._restart = 0

    def take(self, counter: "Counter") -> None:
        """Record the block that was just counted."""
        if self.state == "armed":
            self._delay -= counter.size
            if self._delay <= 0:
                counter.restart()  # a replay has to start where the pedometer does
                self.state = "recording"
            return
        held = len(self._samples) // 3
        if held and (counter.restarted or held + counter.size > _PAGE_SAMPLES):
            self._store_page()
            held = 0
        if counter.restarted:
            self._number += max(0, counter.skipped)
            self._restart = self._restart or _RESTARTED
        if self._left:
            for index in range(min(counter.credited, _PAGE_STEPS - len(self._steps))):
                self._steps.append(held + counter.pedometer.step_offset(index))
            for index in range(3 * counter.size):
                self._samples.append(counter.samples[index])
            self._left = max(0, self._left - counter.size)
            if not self._left:
                self._store_page()

    def stop(self) -> None:
        """End the recording and keep it."""
        if self._left:
            self._left = 0
            self._store_page()

    def erase(self) -> None:
        """Delete the recording. Raises like `load`."""
        self.state, self._loaded = "done", False
        self.stored = self.seconds = self._left = 0
        self._samples, self._steps = array("h"), array("h")
        self._store.report("capture", "failed")
        self._file.erase()
        self.load()

    def lines(self, first_page: int) -> "Generator[bytes, None, None]":
        """Yield the recording as lines, counting pages that cannot be read in `damaged`."""
        self.damaged = 0
        for index in range(first_page, self.stored):
            try:
                page = self._file.read(index)
            except (OSError, MemoryError):
                page = b""
            if not page:
                self.damaged += 1
            elif index == 0:
                for line in page[_HEAD_SIZE:].split(b"\n")[:-1]:
                    yield line + b"\n"
            else:
                yield from _sample_lines(index, page)

    def _store_page(self) -> None:
        """Store the page being filled. A full or failing flash ends the capture."""
        count = len(self._samples) // 3
        if self.stored + 1 >= self._allowed:
            self._left = 0
        try:
            page = pack(
                _HEAD,
                self.seconds,
                self._allowed,
                self._left,
                self._number,
                self._restart,
                count,
                len(self._steps),
            )
            self._write(self.stored, page + bytes(self._samples) + bytes(self._steps))
            self.stored += 1
            # The file of a capture that version 0.1.0 armed has no room for the end mark.
            if not self._left and self._allowed < self._file.length():
                mark = pack(_HEAD, self.seconds, self._allowed, 0, self.stored, 0, 0, 0)
                self._write(self._allowed, mark)
        except (OSError, MemoryError):
            self._left = 0
            self._store.report("capture", "failed")
        self._number += count
        self._restart = 0
        self._samples, self._steps = array("h"), array("h")
        if not self._left:
            self.state = "done"

    def _write(self, index: int, page: bytes) -> None:
        try:
            self._file.write(index, page)
        except (OSError, MemoryError):
            self._file.write(index, page)  # once more, before it costs the rest of the walk


def _sample_lines(index: int, page: bytes) -> "Generator[bytes, None, None]":
    number, restart, count, steps = unpack_from(_HEAD, page)[3:]
    for at in range(0, count, _LINE_SAMPLES):
        size = min(_LINE_SAMPLES, count - at)
        fields: dict[str, object] = {"page": index, "n": number + at}
        fields["xyz"] = unpack_from(f"<{3 * size}h", page, _HEAD_SIZE + 6 * at)
        if restart and at == 0:
            fields["restart"] = 1
            if restart == _RESUMED:
                fields["resumed"] = 1
        if steps and at + size == count:
            offsets = unpack_from(f"<{steps}h", page, _HEAD_SIZE + 6 * count)
            fields["at"] = [number + offset for offset in offsets]
        yield encode("samples", fields)
