"""A recording of acceleration, whole or in pieces, and what is known about it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import Block
from pocketstep.recording.resample import exact_blocks, resampled_blocks
from pocketstep.recording.windows import Piece
from pocketstep.recording.zones import parse_zone
from stepcore.units import RATE_HZ

_PIECE_ROWS = 1 << 16
_GAPS_NAMED = 3


@dataclass
class Info:
    """What was understood of a file. It is complete once the last sample has been read."""

    name: str = "recording"
    kind: str = "arrays"
    table: str = ""  # the sheet, variable or archive member
    columns: str = ""
    clock: str = ""  # where the times come from
    units: str = "g"
    gravity: bool = True  # False: the file had none, and an estimate was put in
    rate_hz: float = 0.0
    samples: int = 0
    duration_s: float = 0.0
    gaps: list[tuple[float, float]] = field(default_factory=list)  # the first 1000
    gap_count: int = 0
    gap_total_s: float = 0.0
    restarts_s: list[float] = field(default_factory=list)  # breaks that the times do not show
    skipped_rows: int = 0
    remarks: list[str] = field(default_factory=list)

    # The rest comes from pocketstep's own format only.
    exact: bool = False  # the samples are the core's integers, on its 100 Hz grid
    started: str = ""  # from any reader; see `start`
    board: dict[str, str] = field(default_factory=dict)
    calibration: dict[str, str] = field(default_factory=dict)
    params_at: dict[int, dict[str, float]] = field(default_factory=dict)  # by first sample
    board_steps: int | None = None
    board_step_samples: list[int] = field(default_factory=list)
    true_steps: int | None = None

    # With `started`, these put the samples on the calendar; see `start`.
    timezone: str = ""  # as `parse_zone` takes it; it overrules the offset in `started`
    clock_changes: list[tuple[float, str]] = field(default_factory=list)

    @property
    def start(self) -> datetime | None:
        """The local date and time of the first sample; None if the recording has no dates.

        `started` holds it in ISO 8601 as the file gave it: with an offset from UTC if the instant
        is known, and without if only a clock's reading is. `timezone` names the zone, if known.
        Each of `clock_changes` is a time in the recording and what the file's clock read then, in
        the same form: the clock was set there, or its offset changed.
        """
        return self.local_time(self.started) if self.started else None

    def local_time(self, stamp: str) -> datetime:
        """Return an ISO 8601 date and time in the recording's zone, if it has one."""
        moment = datetime.fromisoformat(stamp)
        if not self.timezone:
            return moment
        zone = parse_zone(self.timezone)
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)

    @property
    def params(self) -> dict[str, float] | None:
        """The parameters in force when the recording began."""
        return self.params_at.get(0)

    def summary(self) -> str:
        """Return one line of what was understood."""
        parts = [
            f"{self.kind} ({self.table})" if self.table else self.kind,
            f"{self.columns} in {self.units}".strip(),
            "gravity present" if self.gravity else "no gravity",
            self.clock,
            f"{self.duration_s:.1f} s at {self.rate_hz:.4g} Hz",
        ]
        return f"{self.name}: " + "; ".join(" ".join(part.split()) for part in parts if part)

    def warnings(self) -> list[str]:
        """Return what the user should know before trusting a count."""
        found = list(self.remarks)
        if self.skipped_rows:
            rows = counted(self.skipped_rows, "row")
            found.append(f"skipped {rows} with missing or unreadable values.")
        if self.gap_count:
            spans = [
                f"{start:.1f}-{end:.1f} s" if end > start else f"a break at {start:.1f} s"
                for start, end in self.gaps[:_GAPS_NAMED]
            ] + ["..."] * (self.gap_count > _GAPS_NAMED)
            total = f" of {self.gap_total_s:.1f} s in all" if self.gap_total_s else ""
            found.append(
                f"{counted(self.gap_count, 'gap')}{total} ({', '.join(spans)}); "
                "no steps are counted across a gap."
            )
        if not self.gravity:
            found.append(
                "there is no gravity in it, so the count is less exact. "
                "Record acceleration with gravity if you can."
            )
        return [f"{self.name}: {text}" for text in found]


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Recording:
    """Acceleration with gravity, at the times at which it was measured."""

    time_s: NDArray[np.float64]  # strictly increasing
    accel_g: NDArray[np.float64]  # shape (n, 3)
    info: Info = field(default_factory=Info)

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0]) if len(self.time_s) else 0.0

    def pieces(self) -> Iterator[Piece]:
        """Yield the times, from 0, and the acceleration, a stretch at a time."""
        for at in range(0, len(self.time_s), _PIECE_ROWS):
            rows = slice(at, at + _PIECE_ROWS)
            yield self.time_s[rows] - self.time_s[0], self.accel_g[rows]

    def blocks(self) -> Iterator[Block]:
        """Yield the samples as the core takes them: integers at 100 Hz."""
        # A copy with other times keeps its info, but no longer lies on the core's grid.
        if self.info.exact and np.allclose(
            self.time_s, np.rint(self.time_s * RATE_HZ) / RATE_HZ, rtol=0, atol=1e-6
        ):
            return exact_blocks(self.pieces(), self.info.restarts_s, self.info.params_at)
        return resampled_blocks(self.pieces(), self.info.restarts_s)


@dataclass(frozen=True)
class Stream:
    """A recording that is read as it is used, once, in memory that does not grow."""

    info: Info
    _pieces: Iterator[Piece]

    def pieces(self) -> Iterator[Piece]:
        """Yield the times, from 0, and the acceleration, a stretch at a time."""
        return self._pieces

    def blocks(self) -> Iterator[Block]:
        """Yield the samples as the core takes them: integers at 100 Hz."""
        if self.info.exact:
            return exact_blocks(self._pieces, self.info.restarts_s, self.info.params_at)
        return resampled_blocks(self._pieces, self.info.restarts_s)

    def gather(self) -> Recording:
        """Read all of it into memory."""
        times, accels = zip(*self._pieces, strict=True)
        return Recording(np.concatenate(times), np.concatenate(accels), self.info)
