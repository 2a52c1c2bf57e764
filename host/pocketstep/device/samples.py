"""Reads the samples in a board's `data` line, and sums up those that were written to a file."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.device.link import UPDATE_FIX, numbers
from pocketstep.errors import PocketstepError
from pocketstep.recording import counted
from stepcore.units import LIMIT, RATE_HZ


class Recorded(NamedTuple):
    """A summary of the samples written to a file so far."""

    duration_s: float = 0.0  # gaps included
    steps: int = 0  # that the board credited to these samples
    gaps: int = 0
    lost_samples: int = 0

    def __str__(self) -> str:
        gaps = f", {counted(self.gaps, 'gap')} of {self.lost_samples / RATE_HZ:.1f} s in all"
        return f"{self.duration_s:.1f} s, {counted(self.steps, 'step')}{gaps if self.gaps else ''}"


def samples_in(fields: Mapping[str, str]) -> tuple[NDArray[np.int32], list[int]]:
    """Return a line's samples, and the board's numbers for the steps that they credited."""
    xyz = np.array(numbers(fields, "xyz"))
    if not len(xyz) or len(xyz) % 3 or abs(xyz).max() > LIMIT:
        raise PocketstepError("the board sent samples that are not valid.", UPDATE_FIX)
    return xyz.astype(np.int32).reshape(-1, 3), numbers(fields, "at") if "at" in fields else []
