"""What every method counts from: a recording's samples, prepared once for any number of runs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.parameters import Params
from pocketstep.core.replay import Block
from pocketstep.errors import PocketstepError
from pocketstep.recording import Recording, Stream
from pocketstep.recording.resample import GAP_S
from stepcore.units import ONE_G, RATE_HZ

STANDARD_GRAVITY = 9.80665  # m/s² per g
_SAME_RATE = 0.97  # of 100 Hz: resampling by a percent or two would only blur the samples

Floats = NDArray[np.float64]


class Trim(NamedTuple):
    """Seconds to drop at each end of a recording, where the device is being handled."""

    start_s: float = 0.0
    end_s: float = 0.0


class Stretch:
    """Evenly spaced samples without a gap, in m/s² with gravity: a classic method's input."""

    def __init__(self, accel: Floats, rate_hz: float, start_s: float = 0.0) -> None:
        self.accel = accel  # shape (n, 3)
        self.rate_hz = rate_hz
        self.start_s = start_s

    @cached_property
    def magnitude(self) -> Floats:
        """The length of each sample."""
        return lengths(self.accel)


class Signal:
    """A recording as 100 Hz blocks for the core, and as stretches for the classic methods.

    `rate_hz` is the rate it was recorded at. The classic methods run at that rate, as their
    authors ran them, up to 100 Hz. `stored` holds a board's parameter sets, by the sample from
    which each was in force; the core takes from them whatever it is not given.
    """

    def __init__(
        self,
        blocks: Iterable[Block],
        rate_hz: float = RATE_HZ,
        duration_s: float | None = None,
        stored: Mapping[int, Params] | None = None,
    ) -> None:
        self.stored = stored or {}
        self.blocks = [block for block in blocks if len(block.samples)]
        self.rate_hz = rate_hz if 0 < rate_hz < _SAME_RATE * RATE_HZ else float(RATE_HZ)
        end = self.blocks[-1].start + len(self.blocks[-1].samples) if self.blocks else 0
        self.duration_s = end / RATE_HZ if duration_s is None else duration_s

    @classmethod
    def of(
        cls, recording: Recording | Stream, trim: Trim | None = None, *, as_recorded: bool = False
    ) -> "Signal":
        """Prepare a recording; with `as_recorded`, keep the parameters that its board used."""
        blocks = list(trim_blocks(recording.blocks(), trim or Trim()))
        info = recording.info  # a stream's is complete only now
        rate_hz, duration_s = info.rate_hz, info.duration_s
        if isinstance(recording, Recording):  # its arrays may have been thinned or cut
            rate_hz, duration_s = _rate_hz(recording.time_s), recording.duration_s
        return cls(blocks, rate_hz, duration_s, info.params_at if as_recorded else None)

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The samples between one gap and the next."""
        return [self._stretch(run) for run in join_blocks(self.blocks)]

    def _stretch(self, run: Block) -> Stretch:
        accel = run.samples.astype(np.float64) * (STANDARD_GRAVITY / ONE_G)
        if self.rate_hz != RATE_HZ:
            spacing = RATE_HZ / self.rate_hz
            at = np.arange(int((len(accel) - 1) / spacing + 1e-6) + 1) * spacing
            known = np.arange(len(accel))
            accel = np.column_stack([np.interp(at, known, axis) for axis in accel.T])
        return Stretch(accel, self.rate_hz, run.start / RATE_HZ)


def lengths(vectors: Floats) -> Floats:
    """Return the length of each row, several times faster than numpy.linalg.norm does."""
    squares: Floats = np.einsum("ij,ij->i", vectors, vectors)
    return np.sqrt(squares)


def joined(parts: Iterable[Floats]) -> Floats:
    """Return the arrays end to end, even if there are none."""
    return np.concatenate([np.zeros(0), *parts])


def trim_blocks(blocks: Iterable[Block], trim: Trim) -> Iterator[Block]:
    """Drop the samples at both ends, holding back no more than the end's length.

    The samples that stay keep their numbers, so times still run from the recording's start.
    """
    if not all(0 <= seconds < math.inf for seconds in trim):
        raise PocketstepError(f"cannot trim {trim[0]:g} s and {trim[1]:g} s.", "Give 0 or more.")
    first = math.ceil(round(trim.start_s * RATE_HZ, 6))
    tail = math.ceil(round(trim.end_s * RATE_HZ, 6))
    held: list[Block] = []
    for block in blocks:
        held.append(_cut(block, first)[1])
        safe = block.start + len(block.samples) - tail
        parts = [_cut(waiting, safe) for waiting in held]
        yield from (before for before, _ in parts if len(before.samples))
        held = [after for _, after in parts if len(after.samples)]


def join_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join the blocks that follow on one another, so that each result is one run of the core."""
    run: list[Block] = []
    for block in blocks:
        if run and (block.restart or block.start != run[-1].start + len(run[-1].samples)):
            yield _as_one(run)
            run = []
        run.append(block)
    if run:
        yield _as_one(run)


def _rate_hz(time_s: Floats) -> float:
    """Return the mean rate between the gaps."""
    spacing_s = np.diff(time_s)
    spacing_s = spacing_s[spacing_s <= GAP_S]
    return float(1 / spacing_s.mean()) if len(spacing_s) else RATE_HZ


def _as_one(run: list[Block]) -> Block:
    if len(run) == 1:
        return run[0]
    return run[0]._replace(samples=np.concatenate([block.samples for block in run]))


def _cut(block: Block, number: int) -> tuple[Block, Block]:
    """Return the samples before `number`, and the others."""
    at = min(max(number - block.start, 0), len(block.samples))
    after = Block(block.start + at, block.samples[at:], block.restart and at == 0)
    return block._replace(samples=block.samples[:at]), after
