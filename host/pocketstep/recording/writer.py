"""Writes pocketstep's recording: a rectangular CSV, described in docs/reference/formats.md."""

import gzip
import os
import stat
import time
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache
from itertools import count
from pathlib import Path
from typing import BinaryIO, Self
from urllib.parse import quote

import numpy as np

from pocketstep.core.replay import Block
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, check_output
from pocketstep.recording.zones import zone_name
from stepcore.units import LIMIT, ONE_G, RATE_HZ

FORMAT = "pocketstep-recording"
VERSION = 1
COLUMNS = ("time_s", "x_g", "y_g", "z_g", "steps", "note")

_SYNC_INTERVAL_S = 1.0


class RecordingWriter:
    """Appends samples as they arrive.

    It writes whole lines, so that a process that is killed leaves a file that can be read.
    """

    def __init__(self, path: Path, force: bool, notes: list[str], board_counts: bool) -> None:
        self.path = path
        self.samples = 0
        self._force = force
        self._file: BinaryIO | None = None
        self._synced_at = time.monotonic()
        self._first_sample = 0
        self._next_sample = 0
        self._board_steps = 0 if board_counts else None
        self._notes = notes  # for the next row

    @classmethod
    def create(
        cls,
        path: str | Path,
        *,
        force: bool = False,
        board: Mapping[str, object] | None = None,
        calibration: Mapping[str, object] | None = None,
        params: Mapping[str, float] | None = None,
        true_steps: int | None = None,
        started: datetime | str | None = None,
        board_counts: bool = False,
        gravity_estimated: bool = False,
        core_version: int | None = None,
    ) -> Self:
        """Start a recording. The file is not touched until the first samples arrive.

        `core_version` is the `stepcore.units.CORE_VERSION` of the board that counts the steps.
        """
        check_output(path, force)
        zone = zone_name(started.tzinfo) if isinstance(started, datetime) else ""
        if isinstance(started, datetime):
            started = started.isoformat(timespec="seconds")
        head = {
            "format": FORMAT,
            "version": VERSION,
            "started": started or None,
            "timezone": zone or None,
            "gravity": "estimated" if gravity_estimated else None,
            "core": core_version,
        }
        notes = _notes("", head) + _notes("board.", board) + _notes("calibration.", calibration)
        writer = cls(Path(path), force, notes, board_counts)
        writer.params(params or {})
        if true_steps is not None:
            writer.true_steps(true_steps)
        return writer

    def write(self, block: Block, steps: Iterable[int] = ()) -> None:
        """Append samples, with the sample numbers of the steps that the board credited on them.

        The file's times start at the first block. A jump in the numbers is marked as a gap.
        """
        counts = np.asarray(block.samples, np.int64).reshape(-1, 3)
        if not self.samples:
            self._first_sample = self._next_sample = block.start
        if block.start < self._next_sample or np.abs(counts).max(initial=0) > LIMIT:
            raise ValueError("samples must be in order, and within the core's range")
        if block.restart and self.samples and "restart" not in self._notes:
            self._notes.append("restart")
        credited = [f"step_s={(number - self._first_sample) / RATE_HZ:.2f}" for number in steps]
        before = "" if self._board_steps is None else self._board_steps
        if credited:
            self._board_steps = (self._board_steps or 0) + len(credited)
        if not len(counts):
            self._notes += credited
            return
        if block.start > self._next_sample:
            self._notes.append(f"gap_s={(block.start - self._next_sample) / RATE_HZ:.2f}")

        in_g = _texts_in_g()
        totals = [before] * (len(counts) - 1) + [
            "" if self._board_steps is None else self._board_steps
        ]
        rows = [
            f"{number / RATE_HZ:.2f},{in_g[x]},{in_g[y]},{in_g[z]},{total},"
            for number, (x, y, z), total in zip(
                count(block.start - self._first_sample), (counts + LIMIT).tolist(), totals
            )
        ]
        if len(rows) == 1:
            self._notes, credited = self._notes + credited, []
        rows[0] += " ".join(self._notes)
        rows[-1] += " ".join(credited)
        self._append("\n".join(rows if self.samples else [",".join(COLUMNS), *rows]) + "\n")
        self._notes = []
        self.samples += len(rows)
        self._next_sample = block.start + len(rows)

    def params(self, params: Mapping[str, float]) -> None:
        """Note the parameters that are in force from the next sample on."""
        self._notes += _notes("param.", params)

    def true_steps(self, steps: int) -> None:
        """Note, with the next sample, how many steps were really taken in the whole recording."""
        if steps < 0:
            raise PocketstepError(f"the true count cannot be {steps}.", "Give 0 or more steps.")
        self._notes.append(f"true_steps={steps}")

    def start(self, started: datetime) -> None:
        """Note, with the next sample, the date and time of the first. The last such note holds."""
        zone = zone_name(started.tzinfo) or None
        self._notes += _notes("", {"started": started.isoformat(), "timezone": zone})

    def clock_change(self, time_s: float, reading: datetime) -> None:
        """Note, with the next sample, what the source's clock read when it changed at `time_s`."""
        self._notes += _notes("", {"clock": f"{time_s:.3f}/{reading.isoformat()}"})

    def close(self) -> None:
        """Put everything on the disk and close the file."""
        if self._file and not self._file.closed:
            with self._file:
                self._sync(self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _append(self, text: str) -> None:
        if self._file is None:
            self._file = self._open()
        data = text.encode("ascii")
        if self.path.suffix.lower() == ".gz":
            data = gzip.compress(data, 6, mtime=0)  # each write is a whole gzip member
        self._file.write(data)
        self._file.flush()
        if time.monotonic() - self._synced_at >= _SYNC_INTERVAL_S:
            self._sync(self._file)

    def _sync(self, file: BinaryIO) -> None:
        if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            os.fsync(file.fileno())
        self._synced_at = time.monotonic()

    def _open(self) -> BinaryIO:
        if str(self.path) == STANDARD_STREAM:
            return open(1, "wb", closefd=False)
        check_output(self.path, self._force)
        return self.path.open("wb") if self.path.exists() else self.path.open("xb")


def _notes(prefix: str, values: Mapping[str, object] | None) -> list[str]:
    """Return NAME=VALUE items, percent-encoded to keep separators and quotes out of the cell."""
    return [
        f"{prefix}{quote(name, safe='')}={quote(_text(value), safe=':+/()')}"
        for name, value in (values or {}).items()
        if value is not None
    ]


def _text(value: object) -> str:
    return "/".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


@cache
def _texts_in_g() -> list[str]:
    """Return each of the core's integers as text in g, from -LIMIT up.

    Four decimals are off by at most 0.05 of an integer, so rounding gives each one back.
    """
    return [f"{count / ONE_G:.4f}" for count in range(-LIMIT, LIMIT + 1)]
