"""`gravity-integral`: vertical acceleration, integrated until it reaches a trigger.

Smoothed acceleration is projected on gravity, smoothed again, and has 1 g taken off. Its integral
restarts from 0 at each trigger. After a positive trigger only negative values are added, and
after a negative one only positive values, so the two alternate. A positive trigger is a step.

The original's optional trim of handling is `--trim 4,3`. Until a trailing window has filled, its
mean is over the samples so far.
"""

import numpy as np

from pocketstep.core.parameters import Params
from pocketstep.methods.classic import Classic, Finding
from pocketstep.methods.filters import trailing_mean
from pocketstep.methods.interface import Parameter
from pocketstep.methods.signal import STANDARD_GRAVITY, Floats, Stretch, lengths


def find(stretch: Stretch, params: Params) -> Finding:
    """Find the steps in one stretch."""
    every = int(params["keep_every"])
    accel, rate_hz = stretch.accel[::every], stretch.rate_hz / every
    smoothed = trailing_mean(accel, params["smooth_s"], rate_hz)
    gravity = trailing_mean(accel, params["gravity_s"], rate_hz)
    length = lengths(gravity)
    projected = np.einsum("ij,ij->i", smoothed, gravity) / np.where(length > 0, length, 1)
    vertical = trailing_mean(projected, params["resmooth_s"], rate_hz) - params["one_g"]
    steps, velocity = _integrate(vertical / rate_hz, params["trigger_up"], params["trigger_down"])
    stages = {"gravity": length, "projected": projected, "vertical": vertical, "velocity": velocity}
    return Finding(np.array(steps, np.intp), stages, every)


def _integrate(changes: Floats, up: float, down: float) -> tuple[list[int], Floats]:
    """Return the positive triggers, and the integral at each sample before any restart."""
    velocity = np.cumsum(changes)
    triggers = np.flatnonzero((velocity >= up) | (velocity <= down))
    if not len(triggers):
        return [], velocity
    # From the first trigger on, the integral runs one way at a time. So the next trigger is a
    # binary search in the running sum of that sign, and the loop turns once for each trigger.
    rises, falls = np.cumsum(np.maximum(changes, 0)), np.cumsum(np.maximum(-changes, 0))
    at = int(triggers[0])
    positive = velocity[at] > 0
    steps = []
    while at < len(changes):
        if positive:
            steps.append(at)
            end = int(falls.searchsorted(falls[at] - down))
            velocity[at + 1 : end + 1] = falls[at] - falls[at + 1 : end + 1]
        else:
            end = int(rises.searchsorted(rises[at] + up))
            velocity[at + 1 : end + 1] = rises[at + 1 : end + 1] - rises[at]
        at, positive = end, not positive
    return steps, velocity


METHOD = Classic(
    "gravity-integral",
    "vertical acceleration, integrated until it reaches a trigger",
    (
        Parameter("keep_every", "samples", 1, 1, 50, "use every n-th sample only", 0),
        Parameter("smooth_s", "s", 0.2, 0, 5, "window of each axis's mean", 2, (0.05, 0.4)),
        Parameter("gravity_s", "s", 2, 0.1, 60, "window of the mean that is gravity", 1, (0.5, 5)),
        Parameter("resmooth_s", "s", 0.2, 0, 5, "window of the projection's mean", 2, (0.05, 0.4)),
        Parameter("one_g", "m/s²", STANDARD_GRAVITY, 0, 20, "taken off the projection", 5),
        Parameter("trigger_up", "m/s", 0.05, 0.001, 5, "reaching it is a step", 3, (0.005, 0.25)),
        Parameter("trigger_down", "m/s", -0.05, -5, -0.001, "arms the next", 3, (-0.25, -0.005)),
    ),
    find,
    {"gravity": "m/s²", "projected": "m/s²", "vertical": "m/s²", "velocity": "m/s"},
    {"velocity": ("trigger_up", "trigger_down")},
)
