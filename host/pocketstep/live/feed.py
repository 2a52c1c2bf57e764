"""The source of live samples for `monitor` and `record`. It reconnects after a pulled cable."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from pocketstep.core.replay import Block
from pocketstep.device.opening import Notify, Opener
from pocketstep.device.opening import serial_opener as serial_opener  # released here
from pocketstep.device.transport import LinkLostError, Transport
from pocketstep.errors import PocketstepError
from stepcore.units import CORE_VERSION

_RECONNECT_EVERY_S = 0.25


class Update(NamedTuple):
    """About a tenth of a second of samples, and the counter's outputs after the last."""

    block: Block  # numbered from the feed's start; `restart` follows every gap
    step_samples: list[int]  # when the steps fell that these samples credited
    state: str
    steps: int
    cadence_spm: int
    energy_stddev: float  # g²


@dataclass
class Health:
    """How well samples are getting through."""

    connected: bool = True
    rate_hz: float | None = None  # the sensor's, as measured
    lost_samples: int = 0  # at 100 Hz, on the board or on the way
    gaps: int = 0
    bad_lines: int = 0


class Feed(ABC):
    """A source of updates from a serial port.

    It connects when it is made. If the link breaks later, it says so and keeps reconnecting.
    """

    def __init__(self, opener: Opener, notify: Notify) -> None:
        self.notify = notify
        self.health = Health()
        self.title = ""  # the board and its sensor, for people
        self.core_version = CORE_VERSION  # of the core that does the counting
        self.board: dict[str, object] = {}  # the same and more, for a recording's header
        self.calibration: dict[str, object] = {}
        self.params: dict[str, float] = {}
        self.ended: Callable[[], bool] = lambda: False  # a board never ends; a played file does
        self._opener = opener
        self._transport = opener()
        self.source = self._transport.name
        try:
            self._begin(self._transport)
        except BaseException:
            self._transport.close()
            raise

    def batches(self, stop: Callable[[], bool] = lambda: False) -> Iterator[list[Update]]:
        """Yield what has arrived, often nothing, until `stop` says so or the feed ends."""
        while not (stop() or self.ended()):
            connected = self.health.connected
            yield self._unless_link_lost(self._read) if connected else self._reconnect()
        if self.health.connected:
            yield self._unless_link_lost(self._finish)

    def steps_today(self, total: int) -> int | None:
        """Return today's steps at the moment of this total, or None if they are not known."""
        return None

    @abstractmethod
    def reset_count(self) -> None:
        """Set the total to 0."""

    @abstractmethod
    def set_walk_threshold(self, threshold: float) -> None:
        """Use another threshold, in g²."""

    def close(self) -> None:
        """Close the port."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _begin(self, transport: Transport) -> None:
        """Make samples flow on a transport that was just opened."""

    @abstractmethod
    def _read(self) -> list[Update]:
        """Return what has arrived; wait a moment at most."""

    def _finish(self) -> list[Update]:
        """Stop the flow and return the last of it."""
        return []

    def _unless_link_lost(self, action: Callable[[], list[Update]]) -> list[Update]:
        try:
            return action()
        except LinkLostError as error:
            self._transport.close()
            self.health.connected = False
            self.notify(f"{error.cause} Waiting for the board.")
            return []

    def _reconnect(self) -> list[Update]:
        time.sleep(_RECONNECT_EVERY_S)
        try:
            self._transport = self._opener()
        except PocketstepError:  # a new port is also busy or forbidden for a moment
            return []
        try:
            self._begin(self._transport)
        except LinkLostError:
            self._transport.close()
            return []
        self.health.connected = True
        self.notify("the board is back.")
        return []

    def _count_gap(self, samples: int) -> None:
        self.health.gaps += 1
        self.health.lost_samples += samples
