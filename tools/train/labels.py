"""Labels each sample of a recording: is it gait, and how far through a step is it?

Published step times are used where there are any. Elsewhere the steps are model-labelled as the
peaks of the band-passed magnitude, and kept only where they are evenly spaced.
"""

from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from pocketstep.core.replay import SIGNAL_DELAY
from pocketstep.study.manifest import Entry
from stepcore.peaks import peaks_signal, peaks_size, peaks_update
from stepcore.units import FRAME, ONE_G, RATE_HZ

GAIT, NO_GAIT, UNKNOWN = 1, 0, -1
Times = NDArray[np.float64]  # in samples

_SPAN_MARGIN = 60  # samples: a marked walk starts and ends within a step of its marks
_LOOSE_ENDS = 12 * RATE_HZ  # where a recording with only a total may hold handling
_PAUSE = 1.7  # an interval of this many usual steps ends a bout
_UNEVEN = 1.45  # a peak's interval beyond this ratio to the usual one is not trusted
_LEAST_PROMINENCE = 0.04 * ONE_G
# Samples a step can take, by the group's last word. Other peaks are strides, or harmonics.
_STEP_RANGES = {"jog": (27, 48), "stairs": (30, 95)}
_USUAL_RANGE = (33, 100)
_JUMP_RANGE = (25, 180)
# A peak's least prominence against the greatest near it, where there is no count to go by.
_STEP_SCORE = 0.15
_JUMP_SCORE = 0.35


class Labels(NamedTuple):
    """What is known of each sample."""

    gait: NDArray[np.int8]  # GAIT, NO_GAIT or UNKNOWN
    phase: NDArray[np.float32]  # rises by 1 a step and is whole at each; NaN where there is none


def label(entry: Entry, samples: NDArray[np.int32]) -> Labels:
    """Return the labels that follow from what the manifest says of a recording."""
    length = len(samples)
    if entry.steps == 0:
        phase = np.full(length, np.nan)
        if entry.label("group") == "jump":  # one turn a jump; two would pass for left and right
            peaks = _likeliest_steps(samples, np.ones(length, bool), None, _JUMP_SCORE)
            phase = _even_phase(peaks, length, _JUMP_RANGE)
        return Labels(np.full(length, NO_GAIT, np.int8), _aligned(phase, samples))
    if entry.step_times_s:
        return from_step_times(np.array(entry.step_times_s) * RATE_HZ, samples)

    gait = np.full(length, GAIT, np.int8)
    if entry.walking:
        gait[:] = NO_GAIT
        for start, end in np.rint(np.array(entry.walking) * RATE_HZ).astype(int):
            gait[max(start - _SPAN_MARGIN, 0) : end + _SPAN_MARGIN] = UNKNOWN
            gait[start:end] = GAIT
    elif entry.steps and not entry.label("truth").startswith("model-labelled"):
        gait[:_LOOSE_ENDS] = gait[-_LOOSE_ENDS:] = UNKNOWN

    group = entry.label("group")
    peaks = _likeliest_steps(samples, gait != NO_GAIT, entry.steps, _STEP_SCORE)
    if group == "stop-and-go":  # uneven by nature, so the true total has to do
        labels = from_step_times(peaks, samples)
        beside = (maximum_filter1d(labels.gait, _SPAN_MARGIN) == GAIT) & (labels.gait != GAIT)
        labels.gait[beside] = UNKNOWN  # its truth takes in first and last steps without a peak
        return labels
    phase = _even_phase(peaks, length, _STEP_RANGES.get(group.split("-")[-1], _USUAL_RANGE))
    if entry.walking and entry.steps:
        if np.isfinite(phase[peaks[2:-2].astype(int)]).all() and _ends_even(peaks):
            return from_step_times(peaks, samples)
        # The marks do not say whether the first swing and the last shuffle were counted.
        inside = minimum_filter1d(gait, 2 * _SPAN_MARGIN)
        gait[(gait == GAIT) & (inside != GAIT)] = UNKNOWN
    gait[(gait == UNKNOWN) & np.isfinite(phase)] = GAIT
    return Labels(gait, _aligned(phase, samples))


def from_step_times(steps: Times, samples: NDArray[np.int32]) -> Labels:
    """Return the labels of a recording all of whose steps are known."""
    length = len(samples)
    phase = np.full(length, np.nan)
    gait = np.full(length, NO_GAIT, np.int8)
    intervals = np.diff(steps)
    usual = median_filter(intervals, 9, mode="mirror")
    ends = np.flatnonzero(intervals > _PAUSE * np.minimum(usual, 1.3 * np.median(intervals))) + 1
    half = np.median(intervals) / 2
    for bout in np.split(steps, ends):
        _fill_phase(phase, bout, half)
    shifted = _aligned(phase, samples)
    # Move the bouts' ends with their steps, so that each still holds as many whole phases.
    shift = round(float(np.nanmedian(shifted - phase)) * 2 * half)
    phase = np.roll(phase, -shift)
    phase[: max(-shift, 0)] = phase[length - max(shift, 0) :] = np.nan
    gait[np.isfinite(phase)] = GAIT
    # A recording that was cut from a walk does not say what came just before and after it.
    first, last = np.flatnonzero(gait)[[0, -1]]
    if first < 3 * half:
        gait[:first] = UNKNOWN
    if length - last < 3 * half:
        gait[last + 1 :] = UNKNOWN
    return Labels(gait, phase.astype(np.float32))


def _likeliest_steps(
    samples: NDArray[np.int32], allowed: NDArray[np.bool_], count: int | None, least: float
) -> Times:
    """Return the `count` most prominent peaks or, without a count, all that stand out."""
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME, 3).mean(axis=1)
    state = array("i", [0] * peaks_size())
    levels = []
    for magnitude in np.linalg.norm(frames, axis=1).astype(int).tolist():
        peaks_update(state, magnitude, ONE_G, FRAME)
        levels.append(peaks_signal(state))
    at, found = find_peaks(levels, prominence=_LEAST_PROMINENCE / 2, wlen=RATE_HZ // FRAME)
    times = at * FRAME + FRAME - 1 - SIGNAL_DELAY
    prominence = found["prominences"] * allowed[times.clip(0)]
    score = prominence / (maximum_filter1d(prominence, 5) + 4 * _LEAST_PROMINENCE)
    if count and len(score):
        least = np.sort(score)[-min(count, len(score))]
    kept: Times = times[(score >= least) & (prominence > 0)].astype(float)
    return kept


def _even_phase(peaks: Times, length: int, step_range: tuple[int, int]) -> Times:
    """Return the phase within runs of at least five evenly spaced peaks."""
    phase = np.full(length, np.nan)
    intervals = np.diff(peaks)
    if len(intervals):
        usual = median_filter(uniform_filter1d(intervals, 2), 11, mode="mirror")
        even = (intervals < usual * _UNEVEN) & (intervals > usual / _UNEVEN)
        even &= (step_range[0] <= usual) & (usual <= step_range[1])
        even &= (usual < np.median(usual) * _UNEVEN) & (usual > np.median(usual) / _UNEVEN)
        for run in np.split(peaks, np.flatnonzero(~even) + 1):
            if len(run) >= 5:
                _fill_phase(phase, run, 4)
    return phase


def _ends_even(peaks: Times) -> bool:
    intervals = np.diff(peaks)
    return bool(intervals.max() < _PAUSE * np.median(intervals))


def _fill_phase(phase: Times, steps: Times, margin: float) -> None:
    """Write the phase of one bout, from `margin` samples before its first step to as far after."""
    even = steps.copy()
    even[1:-1] = (steps[:-2] + 2 * steps[1:-1] + steps[2:]) / 4  # left and right alike
    pace = np.median(np.diff(steps)) if len(steps) > 1 else 2 * margin
    beyond = min(margin / pace, 0.5)
    times = np.r_[even[0] - margin, even, even[-1] + margin]
    at = np.arange(max(int(times[0]) + 1, 0), min(int(times[-1]), len(phase)))
    phase[at] = np.interp(at, times, np.r_[-beyond, np.arange(len(steps)), len(steps) - 1 + beyond])


def _aligned(phase: Times, samples: NDArray[np.int32]) -> NDArray[np.float32]:
    """Shift the phase to be whole where the magnitude peaks, since sources time steps unalike."""
    magnitude = np.linalg.norm(samples, axis=1)
    known = np.isfinite(phase)
    swing = (magnitude - uniform_filter1d(magnitude, 2 * RATE_HZ))[known]
    lead = np.angle(np.sum(swing * np.exp(2j * np.pi * phase[known]))) / (2 * np.pi)
    aligned: NDArray[np.float32] = (phase - lead).astype(np.float32)
    return aligned
