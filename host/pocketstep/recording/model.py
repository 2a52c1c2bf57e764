"""A recording of acceleration, held in memory or read in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import Block
from pocketstep.recording.checks import checked_samples
from pocketstep.recording.info import Info
from pocketstep.recording.resample import exact_blocks, resampled_blocks
from pocketstep.recording.warning import warn_user
from pocketstep.recording.windows import Piece
from stepcore.units import RATE_HZ

_PIECE_ROWS = 1 << 16


@dataclass(frozen=True)
class Recording:
    """Acceleration in g, with gravity, at the times in seconds at which it was measured.

    Arrays, lists and the columns of a data frame will do, and so will `datetime64` times. Rows
    with a NaN are left out. Values that seem to be in other units raise a `PocketstepWarning` or
    a `PocketstepError`; `pocketstep.read` finds the units itself, and converts them.
    """

    time_s: NDArray[np.float64]  # strictly increasing
    accel_g: NDArray[np.float64]  # shape (n, 3)
    info: Info = field(default_factory=Info)

    def __post_init__(self) -> None:
        time_s, accel_g, info = checked_samples(self.time_s, self.accel_g, self.info)
        warn_user(f"{info.name}: {text}" for text in info.remarks[len(self.info.remarks) :])
        vars(self).update(time_s=time_s, accel_g=accel_g, info=info)

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0]) if len(self.time_s) else 0.0

    def with_dates(self, started: str = "", timezone: str = "") -> "Recording":
        """Return the same samples with another start or zone, given as in `Info`."""
        info = replace(self.info, timezone=timezone) if timezone else self.info
        if started:
            info = replace(info, started=started, clock_changes=[])
        return _already_checked(self.time_s, self.accel_g, info)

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
    """A recording that is read in pieces, once, in memory that does not grow with its length."""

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
        return _already_checked(np.concatenate(times), np.concatenate(accels), self.info)


def _already_checked(
    time_s: NDArray[np.float64], accel_g: NDArray[np.float64], info: Info
) -> Recording:
    """Return a Recording without judging its units again, which could only repeat a warning."""
    recording = Recording.__new__(Recording)
    vars(recording).update(time_s=time_s, accel_g=accel_g, info=info)
    return recording
