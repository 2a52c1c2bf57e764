"""The filters that more than one classic method uses."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfilt, sosfiltfilt

from pocketstep.core.parameters import Params
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import Floats, Stretch

_HIGHEST_EDGE = 0.49  # of the rate
_NARROWEST_BAND = 0.99  # the lower edge over the upper

BAND_PARAMETERS = (
    Parameter("low_hz", "Hz", 0.7, 0.05, 10, "the pass band's lower edge", 2, (0.3, 1.6)),
    Parameter("high_hz", "Hz", 3.5, 0.1, 45, "the pass band's upper edge", 2, (1.8, 5)),
    Parameter("order", "", 4, 1, 10, "order of the Butterworth filter at each edge", 0, (2, 6)),
    Parameter("zero_phase", "flag", 1, 0, 1, "1: filter forwards and back; 0: forwards only", 0),
)


def band_passed(stretch: Stretch, params: Params) -> Floats:
    """Return the magnitude through the Butterworth filter of BAND_PARAMETERS."""
    sections = _design(int(params["order"]), params["low_hz"], params["high_hz"], stretch.rate_hz)
    magnitude = stretch.magnitude
    filtered: Floats
    if params["zero_phase"]:
        padding = min(3 * (2 * len(sections) + 1), len(magnitude) - 1)  # SciPy's, where it fits
        filtered = sosfiltfilt(sections, magnitude, padlen=padding)
    else:
        # Start at rest on the first sample, or gravity would enter as a jolt and ring.
        filtered = sosfilt(sections, magnitude - magnitude[0])
    return filtered


def trailing_mean(values: Floats, window_s: float, rate_hz: float) -> Floats:
    """Return the mean of the last `window_s` along the first axis, or of all there is so far."""
    length = max(1, round(window_s * rate_hz))
    # Summing the distance from the first value keeps a constant signal exactly constant.
    sums = np.cumsum(values - values[0], axis=0)
    sums[length:] = sums[length:] - sums[:-length]
    counts = np.minimum(np.arange(1, len(values) + 1), length)
    mean: Floats = (sums.T / counts).T + values[0]
    return mean


@lru_cache(maxsize=256)
def _design(order: int, low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    # No edge can lie at half the rate or above, and a slow recording holds nothing up there.
    high_hz = min(high_hz, _HIGHEST_EDGE * rate_hz)
    low_hz = min(low_hz, _NARROWEST_BAND * high_hz)
    sections: Floats = butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
    return sections
