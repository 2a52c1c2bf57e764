"""`bandpass`: upward crossings of a threshold by the band-passed magnitude.

Left open: "fourth-order" is read as SciPy's `butter(4, ...)`, fourth order at each edge. The
filter runs forwards and back, so that step times are not delayed; `zero_phase=0` runs it once.
"""

import numpy as np

from pocketstep.core.parameters import Params
from pocketstep.methods.classic import Classic, Finding
from pocketstep.methods.filters import BAND_PARAMETERS, band_passed
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import Stretch


def find(stretch: Stretch, params: Params) -> Finding:
    """Find the steps in one stretch."""
    filtered = band_passed(stretch, params)
    above = filtered > params["threshold"]
    steps = np.flatnonzero(above[1:] & ~above[:-1]) + 1
    return Finding(steps, {"magnitude": stretch.magnitude, "filtered": filtered})


METHOD = Classic(
    "bandpass",
    "the band-passed magnitude rises through a threshold",
    (
        *BAND_PARAMETERS,
        Parameter("threshold", "m/s²", 2, 0, 50, "a rise through it is a step", 2, (0.1, 4)),
    ),
    find,
    {"magnitude": "m/s²", "filtered": "m/s²"},
    {"filtered": ("threshold",)},
    ordered=("low_hz", "high_hz"),
)
