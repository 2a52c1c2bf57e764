"""The board's step counter, run on the host over 100 Hz integers."""

import warnings
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep import native
from pocketstep.core.parameters import Params, to_core
from pocketstep.core.peak_log import PER_SAMPLE, Entries, became, outcomes_of, samples_of
from pocketstep.core.refused_rhythms import RefusedRhythms
from pocketstep.errors import PocketstepError
from stepcore.params import index_of
from stepcore.peaks import _FILTER_DELAY  # private only because viper asks for it
from stepcore.pedometer import new_stages
from stepcore.rhythm import _MOST_PENDING, rhythm_tick
from stepcore.units import FRAME, LIMIT, OUTCOMES, RATE_HZ, WALKING
from stepcore.weights import WEIGHTS

SIGNAL_DELAY = _FILTER_DELAY  # samples by which Trace.signal trails the step times
SIGNAL_HOLD = FRAME  # samples for which each of its values stands

REASONS = {
    "echo": "too soon after the last peak: the same footfall ringing on",
    "too quiet": "the energy's deviation was below walk_threshold, or the peak below peak_floor",
    "stray": "a bump between two steps",
    "rhythm broken": "the next peak did not carry on from it",
    "not confirmed": "its run of peaks was too short, or did not move like gait",
}

_SLOW = (
    "the core runs interpreted, with the same results but about 300 times slower: {}.\n"
    "Install pocketstep again with a C compiler at hand; in a checkout, run make."
)
_PIECE = 1 << 18  # samples in one call of the core
_LOG_SIZE = 2 + _MOST_PENDING + 2 * _PIECE // FRAME  # a frame gives at most a peak and a candidate


class Block(NamedTuple):
    """Samples as they enter the core. One that does not follow on the last restarts it."""

    start: int  # the first sample's number: hundredths of a second from the recording's start
    samples: NDArray[np.int32]  # shape (n, 3), 1024 per g, within ±8192
    restart: bool = False  # restart the core even without a gap


class Trace(NamedTuple):
    """The core's outputs after each sample of a block."""

    state: NDArray[np.int32]  # see stepcore.units.STATE_NAMES
    steps: NDArray[np.int32]  # the total so far
    energy_stddev: NDArray[np.int32]  # thousandths of a g²
    signal: NDArray[np.int32]  # the filtered magnitude, 1024 per g
    cadence: NDArray[np.int32]  # steps per minute


@dataclass(frozen=True)
class Count:
    """What a step counter found. Times are seconds from the first sample."""

    step_times_s: NDArray[np.float64]
    walking: list[tuple[float, float]]  # start and end of each bout
    duration_s: float
    refused: list[tuple[float, str]]  # time and key in REASONS of uncounted peaks, if asked for
    # Start and end of each long, steady run of peaks that the core did not take for gait.
    refused_rhythms: list[tuple[float, float]] = field(default_factory=list, kw_only=True)

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.step_times_s)


class Replay:
    """Feeds blocks to the core and gathers what it finds.

    With `explain`, refused peaks are kept too. `engine` picks the compiled or the interpreted
    core, and `weights` stands in for the networks' while they are being trained.
    """

    def __init__(
        self,
        params: Params | None = None,
        *,
        explain: bool = False,
        engine: native.Engine | None = None,
        weights: bytes = WEIGHTS,
    ) -> None:
        if len(weights) != len(WEIGHTS):
            raise ValueError(f"the core takes {len(WEIGHTS)} bytes of weights")
        if engine is None:
            engine = native.fastest()
            if not engine.compiled:
                warnings.warn(_SLOW.format(engine.why_interpreted), stacklevel=1)
        self._feed = engine.module.feed
        self._weights = weights
        self._stages = new_stages()
        self._log = array("i", bytes(4 * _LOG_SIZE))
        self._log[1] = 1  # log refused peaks too
        self._explain = explain
        self._rhythms = RefusedRhythms()
        self._params = array("i", to_core(params))
        self._next = 0
        self._total = 0
        self._peaks = array("q")  # entries of the log
        self._stretch_starts = [0]
        self._energy_spans: list[list[int]] = []  # where energy alone decided on walking

    def configure(self, params: Params) -> None:
        """Use other parameters from the next sample on."""
        self._params = array("i", to_core(params))

    def feed(self, block: Block) -> None:
        """Take the next block."""
        self._take(block, tracing=False)

    def trace(self, block: Block) -> Trace:
        """Take the next block, and return the outputs after each of its samples."""
        return Trace(*self._take(block, tracing=True).T)

    def result(self) -> Count:
        """Return what has been found so far."""
        pending = self._pending()
        peaks = np.concatenate([self._peaks, pending if self._explain else pending[:0]])
        peaks.sort()
        is_step = became(peaks, "step")
        others = peaks[~is_step]
        reasons = [OUTCOMES[outcome] for outcome in outcomes_of(others).tolist()]
        refused = list(zip((samples_of(others) / RATE_HZ).tolist(), reasons, strict=True))
        steps = peaks[is_step]
        del peaks  # weeks of steps are the only thing that grows, so keep few copies
        steps //= PER_SAMPLE
        spans = self._energy_spans if self._params[index_of("energy_only")] else self._bouts(steps)
        walking = [(start / RATE_HZ, end / RATE_HZ) for start, end in spans]
        rhythms = self._rhythms.spans_s(pending)
        duration_s = self._next / RATE_HZ
        return Count(steps / RATE_HZ, walking, duration_s, refused, refused_rhythms=rhythms)

    def forget_refused(self, before: int) -> None:
        """Drop the refused peaks before sample `before`, so that a long run stays small."""
        peaks = np.frombuffer(self._peaks, np.int64)
        kept = became(peaks, "step") | (samples_of(peaks) >= before)
        self._peaks = array("q", peaks[kept].tobytes())

    def _take(self, block: Block, tracing: bool) -> NDArray[np.int32]:
        samples = _checked(block.samples)
        if block.restart or block.start != self._next:
            self._keep(self._pending())
            self._stages = new_stages()
            self._stretch_starts.append(block.start)
        energy_only = bool(self._params[index_of("energy_only")])
        tracing = tracing or energy_only
        trace = np.zeros((len(samples) if tracing else 1, len(Trace._fields)), np.int32)
        for at in range(0, len(samples), _PIECE):
            rows = trace[at : at + _PIECE] if tracing else trace
            self._run(block.start + at, samples[at : at + _PIECE], rows, tracing)
        if energy_only:
            self._note_energy_spans(block.start, trace[:, 0] == WALKING)
        self._next = block.start + len(samples)
        return trace

    def _run(
        self, start: int, samples: NDArray[np.int32], rows: NDArray[np.int32], tracing: bool
    ) -> None:
        self._log[0] = 0
        steps = self._feed(
            *self._stages,
            self._params,
            self._weights,
            self._log,
            samples.reshape(-1).data,
            len(samples),
            rows.reshape(-1).data,
            int(tracing),
        )
        rows[:, 1] += self._total
        self._total += steps
        self._keep(self._logged(start))

    def _keep(self, entries: Entries) -> None:
        if len(entries):
            self._rhythms.add(entries)
            kept = entries if self._explain else entries[became(entries, "step")]
            self._peaks.frombytes(kept.tobytes())

    def _pending(self) -> Entries:
        """Return the peaks that would be refused if the signal ended here."""
        self._log[0] = 0
        rhythm_tick(self._stages[-1][:], _PIECE, _PIECE - 1, self._log)
        return self._logged(self._next)

    def _logged(self, start: int) -> Entries:
        """Return the log's entries, given the sample that their times count from."""
        # Allowing for the filters' delay can put the very first peak before the signal.
        earliest = self._stretch_starts[-1] * PER_SAMPLE
        entries = np.array(self._log[2 : 2 + self._log[0]], np.int64) + start * PER_SAMPLE
        return np.maximum(entries, earliest + outcomes_of(entries).astype(np.int64))

    def _note_energy_spans(self, start: int, walking: NDArray[np.bool_]) -> None:
        edges = start + np.flatnonzero(np.diff(walking, prepend=False, append=False))
        for begin, end in edges.reshape(-1, 2).tolist():
            if self._energy_spans and self._energy_spans[-1][1] == begin:
                self._energy_spans[-1][1] = end
            else:
                self._energy_spans.append([begin, end])

    def _bouts(self, steps: NDArray[np.int64]) -> list[list[int]]:
        """Group steps with no pause or restart between them; a bout takes in half a step more."""
        if not len(steps):
            return []
        breaks = np.diff(steps) > self._params[index_of("pause")]
        restarts = np.searchsorted(steps, self._stretch_starts)
        breaks[restarts[(restarts > 0) & (restarts < len(steps))] - 1] = True
        first = np.flatnonzero(np.r_[True, breaks])
        last = np.flatnonzero(np.r_[breaks, True])
        half = (steps[last] - steps[first]) // np.maximum(2 * (last - first), 1)
        starts = np.maximum(steps[first] - half, 0)
        ends = np.minimum(steps[last] + half, np.r_[starts[1:], self._next])
        return [list(span) for span in zip(starts.tolist(), ends.tolist(), strict=True)]


def replay(
    blocks: Iterable[Block], params: Params | None = None, *, explain: bool = False
) -> Count:
    """Count the steps in `blocks` from a cold start. With `explain`, list the refused peaks."""
    run = Replay(params, explain=explain)
    for block in blocks:
        run.feed(block)
    return run.result()


def _checked(samples: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return the samples as the core takes them; it has no checks of its own."""
    samples = np.asarray(samples)
    if samples.size and not (
        samples.ndim == 2
        and samples.shape[1] == 3
        and samples.dtype.kind in "iu"
        and samples.min() >= -LIMIT
        and samples.max() <= LIMIT
    ):
        raise PocketstepError(
            f"a block holds rows of three integers from {-LIMIT} to {LIMIT}.",
            "Make blocks with Recording(time_s, accel_g).blocks().",
        )
    return np.require(samples.reshape(-1, 3), np.int32, ["C", "W"])
