"""`peaks`: SciPy's `find_peaks` on the detrended, smoothed magnitude.

Left open: the least distance between peaks is `distance_s` times the rate, and its default was
chosen on real recordings. The smoothing is a centred mean. "Height 3 to 5.5" is the interval that
`find_peaks` takes, so a higher peak is no step either.
"""

from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend, find_peaks

from pocketstep.core.parameters import Params
from pocketstep.methods.classic import Classic, Finding
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import Stretch


def find(stretch: Stretch, params: Params) -> Finding:
    """Find the steps in one stretch."""
    detrended = detrend(stretch.magnitude - stretch.magnitude.mean())
    smoothed = uniform_filter1d(detrended, int(params["smoothing"]), mode="nearest")
    steps, _ = find_peaks(
        smoothed,
        height=(params["height_min"], params["height_max"]),
        distance=max(1, round(params["distance_s"] * stretch.rate_hz)),
    )
    stages = {"magnitude": stretch.magnitude, "detrended": detrended, "smoothed": smoothed}
    return Finding(steps, stages)


METHOD = Classic(
    "peaks",
    "peaks of the smoothed magnitude, within a range of heights",
    (
        Parameter("smoothing", "samples", 5, 1, 200, "window of the centred mean", 0, (1, 25)),
        Parameter("height_min", "m/s²", 3, 0, 150, "lowest peak that is a step", 2, (0.2, 5)),
        Parameter("height_max", "m/s²", 5.5, 0, 150, "highest peak that is a step", 1, (5.5, 50)),
        Parameter("distance_s", "s", 0.2, 0, 5, "least time between steps", 2, (0.2, 0.6)),
    ),
    find,
    {"magnitude": "m/s²", "detrended": "m/s²", "smoothed": "m/s²"},
    {"smoothed": ("height_min", "height_max")},
    ordered=("height_min", "height_max"),
)
