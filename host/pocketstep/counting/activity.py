"""What a count says about the walking: its bouts, its cadence, and its steps in each minute."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import Count

_CADENCE_STEPS = 4  # two strides, so that a pocket's uneven left and right cancel


class Bout(NamedTuple):
    """One unbroken stretch of walking."""

    start_s: float
    end_s: float
    steps: int
    stepping_s: float  # from its first step to its last

    @property
    def cadence_spm(self) -> float | None:
        """Steps per minute; None with fewer than two steps."""
        return 60 * (self.steps - 1) / self.stepping_s if self.stepping_s else None


def bouts(found: Count) -> list[Bout]:
    """Return each span of walking with the steps in it."""
    times_s = found.step_times_s
    spans = np.array(found.walking).reshape(-1, 2)
    firsts = np.searchsorted(times_s, spans[:, 0], "left").tolist()
    ends = np.searchsorted(times_s, spans[:, 1], "right").tolist()
    return [
        Bout(*span, end - first, float(times_s[end - 1] - times_s[first]) if end > first else 0.0)
        for span, first, end in zip(found.walking, firsts, ends, strict=True)
    ]


def walking_s(found: Count) -> float:
    """Return the time spent walking."""
    return math.fsum(end_s - start_s for start_s, end_s in found.walking)


def cadence_spm(found: Count) -> float | None:
    """Return the mean steps per minute within the bouts; None if no bout has two steps."""
    timed = [bout for bout in bouts(found) if bout.stepping_s]
    if not timed:
        return None
    return 60 * sum(bout.steps - 1 for bout in timed) / sum(bout.stepping_s for bout in timed)


def cadence_curve(found: Count) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return times, and the steps per minute over the few steps up to each. NaN ends a bout."""
    times_s, cadences_spm = [np.zeros(0)], [np.zeros(0)]
    for bout in bouts(found):
        if bout.cadence_spm:
            first = found.step_times_s.searchsorted(bout.start_s)
            steps_s = found.step_times_s[first : first + bout.steps]
            span = min(_CADENCE_STEPS, bout.steps - 1)
            pace_spm = 60 * span / (steps_s[span:] - steps_s[:-span])
            times_s.append(np.concatenate([steps_s[:1], steps_s[span:], steps_s[-1:]]))
            cadences_spm.append(np.concatenate([pace_spm[:1], pace_spm, [np.nan]]))
    return np.concatenate(times_s), np.concatenate(cadences_spm)


def steps_per_minute(found: Count) -> NDArray[np.intp]:
    """Return the steps in each minute from the first sample, the last and partial one too."""
    minutes = max(1, math.ceil(found.duration_s / 60))
    return np.bincount((found.step_times_s // 60).astype(np.intp), minlength=minutes)
