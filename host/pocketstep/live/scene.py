"""What a monitor knows at one moment: the latest figures and the last minutes of signal."""

from collections import deque
from dataclasses import asdict, dataclass, field

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.replay import SIGNAL_DELAY, Trace
from pocketstep.live.feed import Health, Update
from stepcore.units import ONE_G, RATE_HZ, STATE_NAMES

KEPT_SAMPLES = 180 * RATE_HZ
_MAX_STEPS_KEPT = 1000  # more than anybody takes in that time
SIGNAL, ENERGY, STATE = range(3)  # the columns of Scene.recent


@dataclass
class Scene:
    """The figures that `--json` prints and the dashboard's curves, in bounded memory."""

    board: str = ""
    source: str = ""  # the port, or what a simulated board is playing
    notice: str = ""  # the latest message for the user
    health: Health = field(default_factory=Health)
    samples: int = 0  # hundredths of a second since the start, gaps included
    state: str = STATE_NAMES[0]
    steps: int = 0
    cadence_spm: int = 0
    energy_stddev: float = 0.0  # g²
    walk_threshold: float = 0.0  # g²
    # Where counted steps peak in the filtered signal, which trails the steps themselves.
    peak_samples: deque[int] = field(default_factory=lambda: deque(maxlen=_MAX_STEPS_KEPT))
    steps_today: int | None = field(default=None, kw_only=True)  # unknown without a history
    # A ring, indexed by sample number: signal in g, deviation in g², state. NaN in a gap.
    _ring: NDArray[np.float64] = field(default_factory=lambda: np.full((KEPT_SAMPLES, 3), np.nan))

    @property
    def time_s(self) -> float:
        """Seconds since the start."""
        return self.samples / RATE_HZ

    def take(self, update: Update, trace: Trace | None = None) -> None:
        """Add an update. The plots need the `trace` of its samples as well."""
        start, stop = update.block.start, update.block.start + len(update.block.samples)
        if trace:
            missed = np.arange(max(self.samples, start - KEPT_SAMPLES), start)
            self._ring[missed % KEPT_SAMPLES] = np.nan
            state = np.full(stop - start, STATE_NAMES.index(update.state))
            rows = np.column_stack([trace.signal / ONE_G, trace.energy_stddev / 1000, state])
            self._ring[np.arange(start, stop) % KEPT_SAMPLES] = rows
        self.samples = stop
        self.state = update.state
        self.steps = update.steps
        self.cadence_spm = update.cadence_spm
        self.energy_stddev = update.energy_stddev
        self.peak_samples.extend(sample + SIGNAL_DELAY for sample in update.step_samples)

    def recent(self, start: int, stop: int) -> NDArray[np.float64]:
        """Return a row for each sample from `start` up to `stop`; NaN where none is kept."""
        numbers = np.arange(start, stop)
        rows: NDArray[np.float64] = self._ring[numbers % KEPT_SAMPLES]
        rows[(numbers < max(0, self.samples - KEPT_SAMPLES)) | (numbers >= self.samples)] = np.nan
        return rows

    def figures(self) -> dict[str, object]:
        """Return the object that `monitor --json` prints."""
        return {
            "time_s": self.time_s,
            "state": self.state,
            "steps": self.steps,
            "steps_today": self.steps_today,
            "cadence_spm": self.cadence_spm,
            "energy_stddev": self.energy_stddev,
            "walk_threshold": self.walk_threshold,
            **asdict(self.health),
        }
