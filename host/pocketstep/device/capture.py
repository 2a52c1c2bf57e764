"""Arms, stops and downloads a capture: a recording that a board makes away from the cable."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pocketstep.core.replay import Block
from pocketstep.device.board import ConnectedBoard, params_in
from pocketstep.device.drive import require_ejected
from pocketstep.device.link import number
from pocketstep.device.opening import Notify
from pocketstep.device.samples import Recorded, samples_in
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, atomic_path
from pocketstep.recording import counted
from pocketstep.recording.writer import RecordingWriter
from pocketstep.recording.zones import local_zone
from stepcore.units import RATE_HZ
from stepcore.wire import Message

_ARM_TIMEOUT_S = 120.0  # the board may first make room in its flash
PAGE_S = 6  # about what a page holds


class Capture(NamedTuple):
    """The state of a board's capture."""

    state: str  # empty, armed, recording or done
    medium: str  # flash; ram on a Nano 33 that still runs version 0.1.0
    pages: int  # stored so far
    seconds: int  # the length asked for
    fits_s: int  # the length that there is room for

    def __str__(self) -> str:
        stored_s = min((self.pages - 1) * PAGE_S, self.seconds)
        ready = f"A capture of about {_length_text(stored_s)} is ready to download."
        held = {
            "empty": "No capture is stored.",
            "armed": f"Armed for a capture of {_length_text(self.seconds)}.",
            "recording": f"Recording a capture of {_length_text(self.seconds)}.",
            "done": ready if self.seconds else "A capture is stored, but cannot be read.",
        }.get(self.state, f"The capture is {self.state}.")
        where = "RAM, which a power cut clears," if self.medium == "ram" else self.medium
        return f"{held}\nThe board's {where} has room for {_length_text(self.fits_s)}."


class Downloaded(NamedTuple):
    """A capture that is now a file."""

    recorded: Recorded
    damaged_pages: int  # that failed their checksum on the board, and are gaps in the file
    power_cuts: int  # each of unknown length, and marked in the file as a restart

    def warnings(self) -> list[str]:
        """Return what the user should know before trusting the file."""
        found = []
        if self.damaged_pages:
            pages = counted(self.damaged_pages, "damaged page")
            found.append(
                f"left out {pages}. Each leaves a gap of about {PAGE_S} s; but without the page "
                "that describes the capture, the file has the board's present parameters instead."
            )
        if self.power_cuts:
            cuts = counted(self.power_cuts, "power cut")
            found.append(f"{cuts} of unknown length: the file's times leave that time out.")
        return found


def capture_state(board: ConnectedBoard) -> Capture:
    """Return what the board holds and how much fits."""
    return _capture(board.link.request("capture"))


def arm(
    board: ConnectedBoard,
    seconds: int | None = None,
    delay_s: int = 0,
    notify: Notify = lambda _: None,
) -> Capture:
    """Record for `seconds`, or as long as fits, beginning `delay_s` from now.

    If the power is cut before anything is recorded, the delay runs again from the power-on.
    """
    require_ejected(board.identity.board, notify)
    now = capture_state(board)
    if seconds and now.state == "empty" and seconds > now.fits_s:
        raise PocketstepError(
            f"{seconds} s do not fit: the board has room for {now.fits_s} s.",
            "Ask for less, or leave out --seconds to record as long as fits.",
        )
    fields = {"delay_s": delay_s} | ({"seconds": seconds} if seconds else {})
    return _capture(
        board.link.request("capture arm", fields, patience_s=_ARM_TIMEOUT_S, resend_s=None)
    )


def stop(board: ConnectedBoard) -> Capture:
    """End the capture and keep it."""
    return _capture(board.link.request("capture stop"))


def erase(board: ConnectedBoard, notify: Notify = lambda _: None) -> Capture:
    """End the capture and delete it."""
    require_ejected(board.identity.board, notify)
    return _capture(board.link.request("capture erase"))


def download(
    board: ConnectedBoard,
    path: str | Path,
    *,
    true_steps: int | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Downloaded:
    """End the capture and write it as a recording, whole or not at all. The board keeps it.

    The path "-" is standard output. `progress` is told the share that has arrived.
    """
    with _output(path, force) as scratch:
        state = capture_state(board)
        if state.state in ("empty", "armed") and state.pages <= 1:  # page 0 only describes it
            raise _nothing_captured(state)
        state = stop(board)
        lines, answer = board.link.fetch(
            "capture read",
            ("captured", "params", "samples"),
            "lines",
            lambda line: progress(min(number(line.fields, "page") / (state.pages or 1), 1)),
        )
        heads = {line.kind: line.fields for line in lines if line.kind != "samples"}
        samples = [line for line in lines if line.kind == "samples"]
        if not samples:
            raise _nothing_captured(state, number(answer, "damaged"))
        if len(heads) < 2:
            known = {"board": board.identity.board, "sensor": board.identity.sensor}
            heads = {"captured": known, "params": board.link.request("get")}
        head = heads["captured"]
        duration = steps = gaps = lost = power_cuts = 0
        with RecordingWriter.create(
            scratch,
            force=True,
            board={
                "name": head.get("board"),
                "sensor": head.get("sensor"),
                "captured": state.medium,
            },
            calibration={
                name: head[name].split(",") for name in ("source", "offset", "gain") if name in head
            },
            params=params_in(heads["params"]),
            true_steps=true_steps,
            started=_started(head, samples[0]),
            board_counts=True,
        ) as writer:
            for block, step_samples, after_cut in _blocks(samples):
                writer.write(block, steps=step_samples)
                gaps += after_cut or block.start > duration
                lost += block.start - duration
                power_cuts += after_cut
                steps += len(step_samples)
                duration = block.start + len(block.samples)
    recorded = Recorded(duration / RATE_HZ, steps, gaps, lost)
    return Downloaded(recorded, number(answer, "damaged"), power_cuts)


@contextmanager
def _output(path: str | Path, force: bool) -> Iterator[Path]:
    """Yield a scratch path, whose content goes to `path` if the block succeeds."""
    if str(path) != STANDARD_STREAM:
        with atomic_path(path, force) as scratch:
            yield scratch
        return
    with TemporaryDirectory(prefix="pocketstep-") as folder:
        scratch = Path(folder, "capture.csv")
        yield scratch
        with scratch.open(encoding="utf-8") as file:
            sys.stdout.writelines(file)


def _started(head: dict[str, str], first: Message) -> datetime | None:
    """Return the time of the first sample, unless a power cut since arming makes it unknown."""
    head = {"unix": "0", "delay_s": "0"} | head  # version 0.1.0 does not give the delay
    if not number(head, "unix") or "resumed" in first.fields:
        return None
    after_s = number(head, "delay_s") + number(first.fields, "n") // RATE_HZ
    return datetime.fromtimestamp(number(head, "unix") + after_s, local_zone())


def _length_text(seconds: int) -> str:
    return f"{seconds} s" if seconds < 120 else f"{seconds} s ({seconds // 60} min)"


def _capture(fields: dict[str, str]) -> Capture:
    sizes = (number(fields, name) for name in ("pages", "seconds", "fits_s"))
    return Capture(fields.get("state", ""), fields.get("medium", ""), *sizes)


def _blocks(lines: list[Message]) -> Iterator[tuple[Block, list[int], bool]]:
    """Yield each line's samples and steps on one time line, and whether power was cut before."""
    origin = following = 0
    for line in lines:
        n = number(line.fields, "n")
        after_cut = following > 0 and ("resumed" in line.fields or origin + n < following)
        if after_cut or not following:
            origin = following - n
        samples, taken_at = samples_in(line.fields)
        block = Block(origin + n, samples, after_cut or "restart" in line.fields)
        following = block.start + len(samples)
        yield block, [origin + at for at in taken_at if origin + at >= 0], after_cut


def _nothing_captured(state: Capture, damaged_pages: int = 0) -> PocketstepError:
    if damaged_pages:
        return PocketstepError(
            "no page of the capture's samples can be read: it is damaged, or a newer version's.",
            "`pocketstep doctor` says which. `pocketstep capture erase` makes room for the next.",
        )
    if state.state == "armed":
        return PocketstepError("the capture has not begun yet.", "Wait for its delay to pass.")
    hint = " This board keeps it in RAM, so it must not lose power." * (state.medium == "ram")
    return PocketstepError(
        "the board holds no captured samples.",
        f"Start a capture with `pocketstep capture arm`.{hint}",
    )
