"""The acceleration at the sensor: a recording while one plays, and otherwise a resting pose."""

from os import PathLike

import numpy as np
from numpy.typing import NDArray

from pocketstep.errors import PocketstepError
from pocketstep.sim.setup import Vector, parse_vector

Floats = NDArray[np.float64]
Signal = tuple[Floats, Floats]  # time_s (n,), accel_g (n, 3)
Source = Signal | str | PathLike[str]

POSES: dict[str, Vector] = {
    "+x": (1, 0, 0),
    "-x": (-1, 0, 0),
    "+y": (0, 1, 0),
    "-y": (0, -1, 0),
    "+z": (0, 0, 1),
    "-z": (0, 0, -1),
}
_EDGE_S = 1.0  # at either end of a recording, from which the resting pose is taken
_STILL_G = 0.02  # the most standard deviation of an axis at rest
_MAX_POSE_G = 100


def load(source: Source) -> Signal:
    """Return a file's or a pair of arrays' samples, with times from 0."""
    if isinstance(source, tuple):
        time_s, accel_g = (np.asarray(part, dtype=np.float64) for part in source)
    else:
        from pocketstep.readers import read

        recording = read(str(source))
        time_s, accel_g = recording.time_s, recording.accel_g
    if (
        time_s.ndim != 1
        or not len(time_s)
        or accel_g.shape != (len(time_s), 3)
        or not (np.isfinite(time_s).all() and np.isfinite(accel_g).all())
        or (np.diff(time_s) < 0).any()
    ):
        raise PocketstepError(
            "These samples cannot be played.",
            "Give n rising times in seconds, and n rows of three finite numbers in g.",
        )
    return (time_s - time_s[0] if time_s[0] else time_s), accel_g


def pose_vector(pose: str | Vector) -> Floats:
    """Return the gravity of a pose: the axis that points up, such as "-x", or X,Y,Z in g."""
    if isinstance(pose, str):
        if pose not in POSES and pose.count(",") != 2:
            raise PocketstepError(
                f"'{pose}' is no pose.",
                f"Name the axis that points up ({' '.join(POSES)}), or give X,Y,Z in g.",
            )
        pose = POSES.get(pose) or parse_vector(pose, "pose")
    if not all(abs(value) <= _MAX_POSE_G for value in pose):
        raise PocketstepError("That pose is out of range.", f"Keep within ±{_MAX_POSE_G} g.")
    return np.array(pose, dtype=np.float64)


def resting_pose(signal: Signal, at_end: bool) -> Floats:
    """Return how the board rests before or after a recording: as in its first or last second."""
    time_s, accel_g = signal
    edge = accel_g[time_s >= time_s[-1] - _EDGE_S] if at_end else accel_g[time_s <= _EDGE_S]
    mean: Floats = edge.mean(axis=0)
    size = float(np.linalg.norm(mean))
    # The mean of a second of motion is not 1 g, and a board would calibrate itself to it.
    return mean / size if size and edge.std(axis=0).max() > _STILL_G else mean


class Motion:
    """Acceleration as a function of the virtual time, from the latest change on."""

    def __init__(self) -> None:
        self._rest = pose_vector("+z")
        self._signal: Signal | None = None
        self._start_s = 0.0

    def rest(self, gravity_g: Floats) -> None:
        """Lie still."""
        self._rest, self._signal = gravity_g, None

    def play(self, signal: Signal, start_s: float) -> None:
        """Follow the recording from `start_s`, then lie still as it ended."""
        self._rest, self._signal, self._start_s = resting_pose(signal, True), signal, start_s

    def at(self, times_s: Floats) -> Floats:
        """Return x, y and z in g at rising times."""
        if self._signal is None:
            return np.tile(self._rest, (len(times_s), 1))
        time_s, accel_g = self._signal
        wanted_s = times_s - self._start_s
        first, last = np.searchsorted(time_s, wanted_s[[0, -1]])
        near = slice(max(first - 1, 0), last + 1)
        axes = [
            np.interp(wanted_s, time_s[near], accel_g[near, axis], right=self._rest[axis])
            for axis in range(3)
        ]
        return np.stack(axes, axis=1)
