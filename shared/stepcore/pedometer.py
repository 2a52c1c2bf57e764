"""The pedometer: 100 Hz samples in; steps, cadence and state out."""

from array import array

from .energy import energy_size, energy_stddev
from .finder import finder_size
from .frames import frames_size
from .gate import gate_size
from .params import preset
from .peaks import peaks_signal
from .pipeline import pipeline_cadence, pipeline_state, run
from .portable import const, ptr32
from .rhythm import rhythm_size
from .scan import scan_size
from .stride import stride_size
from .weights import WEIGHTS

MAX_BLOCK = const(64)  # samples in one call of feed
_FRAME = const(4)  # samples
_MOST_PENDING = const(16)
_LOG_SIZE = const(2 + _MOST_PENDING + MAX_BLOCK // _FRAME)  # a header, and at most a step a frame


def _zeros(length: int) -> ptr32:
    return array("i", bytearray(4 * length))


def new_stages() -> tuple[ptr32, ...]:
    """Return the state of every stage at a cold start, in the order that pipeline.run takes."""
    sizes = (scan_size, energy_size, finder_size, frames_size, stride_size, gate_size, rhythm_size)
    return tuple(_zeros(size()) for size in sizes)


class Pedometer:
    """Counts steps. Allocates only when it is made."""

    def __init__(self, params: list[int] | None = None) -> None:
        self.steps = 0
        self._params = array("i", params or preset())
        self._stages = new_stages()
        self._front, self._energy, self._peaks, _, _, _, self._rhythm = self._stages
        self._log = _zeros(_LOG_SIZE)

    def configure(self, params: list[int]) -> None:
        """Use another parameter set from the next sample on."""
        for index in range(len(params)):
            self._params[index] = params[index]

    def restart(self) -> None:
        """Forget the signal so far, as after a gap. The total and the parameters stay."""
        for stage in self._stages:
            for slot in range(len(stage)):
                stage[slot] = 0

    def feed(self, samples: ptr32, count: int) -> int:
        """Take `count` samples (x, y, z in turn; see units.py); return how many steps it credited.

        The result does not depend on how the samples are cut into blocks.
        """
        if count > MAX_BLOCK or 3 * count > len(samples):  # as machine code, nothing else checks
            raise ValueError("too many samples")
        front, energy, peaks, frames, stride, gate, rhythm = self._stages
        log = self._log
        log[0] = 0
        credited = run(
            front, energy, peaks, frames, stride, gate, rhythm,
            self._params, WEIGHTS, log, samples, 0, count,
        )  # fmt: skip
        self.steps += credited
        return credited

    def step_offset(self, index: int) -> int:
        """Return when a step that the last feed credited fell, in samples from that block's first.

        Usually negative: a step is credited after it was taken.
        """
        return self._log[2 + index] >> 3

    def state(self) -> int:
        """Return STILL, MOVING or WALKING."""
        return pipeline_state(self._front, self._rhythm, self._params)

    def cadence(self) -> int:
        """Return steps per minute, or 0 when not walking."""
        return pipeline_cadence(self._front, self._rhythm)

    def energy_stddev(self) -> int:
        """Return the deviation that walk_threshold is held against, in thousandths of a g²."""
        return energy_stddev(self._energy)

    def signal(self) -> int:
        """Return the filtered magnitude that peak_floor is held against, 1024 per g."""
        return peaks_signal(self._peaks)
