"""`axis-threshold`: one axis of a device held in the hand, against a threshold.

The counter arms when gravity-free acceleration is below `arm_level`. When it is armed and the
value is rising and above `threshold`, it counts a step and disarms.

Left open: the original reads a phone's gravity-free sensor. Here gravity is the trailing mean of
the axis over `gravity_s`.
"""

import numpy as np

from pocketstep.core.parameters import Params
from pocketstep.methods.classic import Classic, Finding
from pocketstep.methods.filters import trailing_mean
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import Stretch


def find(stretch: Stretch, params: Params) -> Finding:
    """Find the steps in one stretch."""
    axis = stretch.accel[:, int(params["axis"])]
    gravity = trailing_mean(axis, params["gravity_s"], stretch.rate_hz)
    linear = axis - gravity
    rising = np.r_[False, linear[1:] > linear[:-1]]
    above = np.flatnonzero(rising & (linear > params["threshold"]))
    # Each of those samples leaves the counter disarmed, so one is a step exactly when the
    # counter has been armed since the one before.
    armings = np.cumsum(linear < params["arm_level"])[above]
    steps = above[np.diff(armings, prepend=0) > 0]
    return Finding(steps, {"axis": axis, "gravity": gravity, "gravity_free": linear})


METHOD = Classic(
    "axis-threshold",
    "one gravity-free axis rises through a threshold",
    (
        Parameter("axis", "", 1, 0, 2, "0: x; 1: y; 2: z", 0, (0, 2)),
        Parameter("threshold", "m/s²", 0.7, 0, 50, "a rise above it is a step", 2, (0.2, 6)),
        Parameter("arm_level", "m/s²", 0, -50, 50, "a value below it arms", 2, (-4, 0)),
        Parameter("gravity_s", "s", 2, 0.1, 60, "window of the mean that is taken for gravity", 1),
    ),
    find,
    {"axis": "m/s²", "gravity": "m/s²", "gravity_free": "m/s²"},
    {"gravity_free": ("threshold", "arm_level")},
)
