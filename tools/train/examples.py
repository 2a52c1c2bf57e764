"""Runs scenes through the real core, and labels what it hands to the two networks."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep import native
from stepcore.finder import _FINDER_DELAY, _FINDER_INPUTS
from stepcore.gate import _MEASURES
from stepcore.params import index_of, preset
from stepcore.pedometer import new_stages
from stepcore.stride import _BOUNCE
from stepcore.units import FRAME
from tools.train.labels import GAIT, UNKNOWN
from tools.train.scenes import Scene

ROW = 128  # candidates

_SETTLED = 4  # candidates into a walk, from which each step is to show at once
_FAINT_BOUNCE = 145  # 0.09 g. Fainter gait is like fidgeting, so it may take longer to be sure of
_ROW_END = 6  # candidates at the cut end of a row, whose fate lies beyond it


class Ticks(NamedTuple):
    """The finder's inputs, tick after tick, with the labels of the moment that it is to report."""

    inputs: NDArray[np.int16]
    woke: NDArray[np.bool_]
    gait: NDArray[np.int8]
    phase: NDArray[np.float32]
    weight: NDArray[np.float32]


class Candidates(NamedTuple):
    """Rows of candidates for the gate. All but `steps` have a value for each candidate."""

    measures: NDArray[np.float32]
    first: NDArray[np.bool_]  # of a run
    gait: NDArray[np.bool_]
    weight: NDArray[np.float32]  # 0 where the label is unknown
    settled: NDArray[np.bool_]
    present: NDArray[np.bool_]  # not padding
    steps: NDArray[np.float32]  # the row's true count, or 0 if unknown


def make_ticks(scenes: list[Scene]) -> Ticks:
    """Return the ticks of all scenes in a row. Each scene's first wakes the finder."""
    return Ticks._make(np.concatenate(column) for column in zip(*map(_ticks, scenes), strict=True))


def make_candidates(scenes: list[Scene], weights: bytes) -> Candidates:
    """Return what the finder in `weights` finds. A scene with a true count gets a row to itself."""
    found = [_candidates(scene, weights) for scene in scenes if not scene.steps]
    joined = [np.concatenate(column) for column in zip(*found, strict=True)]
    count = len(joined[0]) // ROW
    measures, first, gait, weight, settled = (
        column[: count * ROW].reshape(count, ROW, *column.shape[1:]) for column in joined
    )
    first[:, 0] = True
    settled[:, :_SETTLED] = False
    weight[:, -_ROW_END:] *= ~gait[:, -_ROW_END:]
    unknown = np.zeros(count, np.float32)
    rows = [Candidates(measures, first, gait, weight, settled, np.ones_like(gait), unknown)]

    for scene in (scene for scene in scenes if scene.steps):
        columns = _candidates(scene, weights)
        length = len(columns[0])
        if length <= ROW:
            padded = [_pad(column) for column in (*columns, np.ones(length, bool))]
            padded[1][0, length:] = True
            rows.append(Candidates._make([*padded, np.array([scene.steps], np.float32)]))
    return Candidates._make(np.concatenate(column) for column in zip(*rows, strict=True))


def _pad(column: NDArray[np.generic]) -> NDArray[np.generic]:
    padded = np.zeros((1, ROW, *column.shape[1:]), column.dtype)
    padded[0, : len(column)] = column
    return padded


def _rows(entry: str, arguments: Sequence[object], scene: Scene, columns: int) -> NDArray[np.int32]:
    """Call a function of native/batch.py that writes at most a row a frame."""
    samples = scene.samples.astype(np.int32, order="C")
    rows = np.empty((len(samples) // FRAME + 1, 2 + columns), np.int32)
    found = getattr(native.fastest().module, entry)(
        *arguments, samples.reshape(-1).data, len(samples), rows.reshape(-1).data, rows.shape[1]
    )
    return rows[:found]


def _ticks(scene: Scene) -> Ticks:
    rows = _rows("describe", [*new_stages()[:4], array("i", preset())], scene, _FINDER_INPUTS)
    at = np.maximum(rows[:, 0] - _FINDER_DELAY, 0)
    weight = scene.weights[at].astype(np.float32)
    return Ticks(
        rows[:, 2:].astype(np.int16), rows[:, 1] == 1, scene.gait[at], scene.phase[at], weight
    )


def _candidates(scene: Scene, weights: bytes) -> tuple[NDArray[np.generic], ...]:
    """Return the first five columns of Candidates for one scene."""
    params = preset()
    arguments = [*new_stages(), array("i", params), weights, array("i", [0] * 4)]
    rows = _rows("measure", arguments, scene, _MEASURES)
    first = np.diff(rows[:, 0], prepend=-(1 << 20)) >= params[index_of("pause")]
    at = np.maximum(rows[:, 0] - rows[:, 1], 0)
    gait = scene.gait[at] == GAIT

    index = np.arange(len(rows))
    run_start = np.maximum.accumulate(np.where(~gait, index + 1, np.where(first, index, 0)))
    settled = (index - run_start >= _SETTLED) & (rows[:, 2 + _BOUNCE] > _FAINT_BOUNCE)
    weight = scene.weights[at].astype(np.float32) * (scene.gait[at] != UNKNOWN)
    return rows[:, 2:].astype(np.float32), first, gait, weight, settled
