"""`peak-rhythm`, after Myo, Wettayaprasit and Aiyarak (2018), from an outline of their paper.

A peak of the band-passed magnitude counts if two "occurrence points" lie between it and the last.

Our reading: an occurrence point is a crossing of the signal's average, and the last peak is the
last that counted. The first step, which has none before it, is the first peak above the average.
Nothing asks how high a peak is, so noise at rest counts too.
"""

import numpy as np
from scipy.signal import find_peaks

from pocketstep.core.parameters import Params
from pocketstep.methods.classic import Classic, Finding
from pocketstep.methods.filters import BAND_PARAMETERS, band_passed
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import Stretch

_ROUNDING_DECIMALS = 9  # a flat signal leaves the filter as rounding error, which is no peak


def find(stretch: Stretch, params: Params) -> Finding:
    """Find the steps in one stretch."""
    filtered = band_passed(stretch, params).round(_ROUNDING_DECIMALS)
    centred = filtered - filtered.mean()
    above = centred > 0
    crossings = np.cumsum(np.r_[False, above[1:] != above[:-1]])
    peaks = find_peaks(centred)[0]
    peaks = peaks[np.maximum.accumulate(above[peaks])]
    steps, needed = [], 0
    for peak, so_far in zip(peaks.tolist(), crossings[peaks].tolist(), strict=True):
        if so_far >= needed:
            steps.append(peak)
            needed = so_far + params["crossings"]
    stages = {"magnitude": stretch.magnitude, "filtered": filtered, "above_average": above * 1.0}
    return Finding(np.array(steps, np.intp), stages)


METHOD = Classic(
    "peak-rhythm",
    "peaks of the band-passed magnitude with two crossings of its average between them",
    (
        *BAND_PARAMETERS,
        Parameter("crossings", "", 2, 1, 8, "crossings needed since the last step", 0),
    ),
    find,
    {"magnitude": "m/s²", "filtered": "m/s²", "above_average": ""},
    ordered=("low_hz", "high_hz"),
)
