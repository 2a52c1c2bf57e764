"""What a simulated and an emulated board share: a virtual clock, and a sensor to move."""

from abc import ABC, abstractmethod
from typing import Self

from pocketstep.errors import PocketstepError
from pocketstep.sim.motion import Motion, Source, load, pose_vector
from pocketstep.sim.sensors import Chip
from pocketstep.sim.setup import Vector

REST_S = 2.0  # after a recording: time for the last samples to be read, counted and sent
START_S = 12.0  # the longest start: the first one on FAT, which makes its folders
_SETTLED_SAMPLES = 200


class BaseBoard(ABC):
    """A board whose time passes only in `run`. A subclass makes its sensor and its motion."""

    _sensor: Chip | None
    _motion: Motion

    @property
    @abstractmethod
    def time_s(self) -> float:
        """The virtual time since the board was made."""

    @property
    @abstractmethod
    def blocked(self) -> bool:
        """Whether the program does nothing until it gets input."""

    @abstractmethod
    def run(self, seconds: float, stop_if_blocked: bool = False) -> None:
        """Let virtual time pass; if so asked, only while the board is not `blocked`."""

    @abstractmethod
    def close(self) -> None:
        """Cut the power for good."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def settle(self) -> None:
        """Run until the program has read two seconds of samples, or clearly never will."""
        sensor = self._sensor
        enough = (sensor.delivered if sensor else 0) + _SETTLED_SAMPLES
        end_s = self.time_s + START_S
        while self.time_s < end_s and not (self.blocked or (sensor and sensor.delivered >= enough)):
            self.run(0.1)

    def play(self, recording: Source) -> float:
        """Start to move as in a recording, and return its length in seconds."""
        signal = load(recording)
        if self._sensor:
            self._sensor.motion_changes()
        self._motion.play(signal, self.time_s)
        return float(signal[0][-1])

    def walk(self, recording: Source) -> None:
        """Play a recording to its end, and rest for a moment."""
        self.run(self.play(recording) + REST_S)

    def pose(self, pose: str | Vector) -> None:
        """Rest with an axis pointing up, such as "-x", or with gravity at (x, y, z) in g."""
        gravity_g = pose_vector(pose)
        if self._sensor:
            self._sensor.motion_changes()
        self._motion.rest(gravity_g)

    @property
    def sensor(self) -> Chip:
        """The sensor's model, up to date."""
        if not self._sensor:
            raise PocketstepError("This board has no sensor.")
        self._sensor.catch_up()
        return self._sensor
