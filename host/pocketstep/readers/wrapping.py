"""Finds values that wrapped around the sensor's range, and unwraps them where that is sure.

An integer that overflows jumps from one end of its range to the other. A signed one that is read
as unsigned does so at zero. A real jolt that large would pass the range, or be clipped at it.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pocketstep.readers.cells import Values
from pocketstep.readers.options import STANDARD_GRAVITY
from pocketstep.recording import Info, counted

# Where ranges end: 2 to 16 g and counts are powers of two, and the rest are those in m/s² or mg.
_RANGE_ENDS = np.sort(
    [*(2.0 ** np.arange(1, 17)), *np.outer([2, 4, 8, 16], [STANDARD_GRAVITY, 1000]).ravel()]
)
_NEAR_END = 0.85  # a wrapped axis reaches this share of its range at both ends
_ROUNDING = 1.005  # of a value at the very end, printed with few digits or scaled by 9.81
_ACROSS = 0.75  # a step of this share of the whole range is a wrap
_SURE_WRAPS = 4  # out and back, twice
_DOUBTFUL_WRAPS = 3
_END_BAND, _BANDS = 0.015, 10  # clipped values lie in one such band; it is compared with the next
_MIDDLE = (0.3, 0.7)  # of the range; unsigned readings are rarely there
_MIDDLE_SHARE = 0.3  # of the readings, at most
_NOISE_SHARE = 0.25  # more steps across than this are noise, or two sensors in turn
_LARGE_STEP = 0.25  # of the whole range; a smaller one is never a wrap
_LONGEST_WRAP = 200  # rows
_WEIGHT = 0.1  # the weight of a value's distance from the usual level, against that of a step
_TURNS = np.array([0.0, -1.0, 1.0])


def unwrapped(pieces: Iterable[Values], info: Info) -> Iterator[Values]:
    """Yield `pieces`, whose rows 1 to 3 are the axes in the file's unit, with wraps undone."""
    end = unsigned = 0.0  # the range is -end to end, or 0 to unsigned, once that is sure
    mended = doubtful = 0
    for index, rows in enumerate(pieces):
        axes = rows[1:4]
        if not index and axes.min() >= 0:
            unsigned = _unsigned_end(axes, axes.max())
        if unsigned:
            mended += int(np.sum(negative := axes >= unsigned / 2))
            axes[negative] -= unsigned
        lows, highs = axes.min(axis=1), axes.max(axis=1)
        top = end or max(-lows.min(), highs.max())
        for at in np.flatnonzero(np.minimum(-lows, highs) > (0.5 if end else _NEAR_END) * top):
            axis = axes[at]
            wraps = _wraps(axis, top) if end or not _is_clipped(axes, top) else 0
            end = end or (_range_end(top) if wraps >= _SURE_WRAPS else 0.0)
            if wraps and np.abs(axis).max() <= end * _ROUNDING:
                turns = _turns(axis, 2 * end)
                axis += turns * 2 * end
                mended += int(np.count_nonzero(turns))
            elif wraps >= _DOUBTFUL_WRAPS:
                doubtful += wraps
        yield rows
    if mended:
        cause = "negative values were logged as unsigned" if unsigned else "the range is too small"
        info.remarks.append(
            f"{counted(mended, 'value')} wrapped around the range and were unwrapped: {cause}."
        )
    if doubtful:
        info.remarks.append(
            f"its values seem to wrap around the range {counted(doubtful, 'time')}, and were left "
            "as they are. Record with a wider range."
        )


def _range_end(top: float) -> float:
    """Return the usual end of a range that `top` comes close to, or 0."""
    fitting = _RANGE_ENDS[(top <= _RANGE_ENDS * _ROUNDING) & (top >= _RANGE_ENDS * _NEAR_END)]
    return float(fitting[0]) if len(fitting) else 0.0


def _unsigned_end(axes: Values, top: float) -> float:
    """Return the range of readings that lie near 0 or near its end, and jump between the two."""
    end = _range_end(top)
    middle = np.mean((axes > _MIDDLE[0] * end) & (axes < _MIDDLE[1] * end))
    wraps = np.sum(np.abs(np.diff(axes)) > _ACROSS * end)
    return end if end and middle < _MIDDLE_SHARE and wraps >= _SURE_WRAPS else 0.0


def _wraps(axis: Values, top: float) -> int:
    """Return how often an axis steps across nearly all of the range from -top to top."""
    steps = np.abs(np.diff(axis))
    across = int(np.sum(steps > _ACROSS * 2 * top))
    return across if across < _NOISE_SHARE * len(steps) else 0


def _is_clipped(axes: Values, top: float) -> bool:
    """Clipped values pile up at the ends of the range. Wrapped ones pass through evenly."""
    at_end = below = 0
    for values in (*axes, *-axes):
        if (extreme := values.max()) > _NEAR_END * top:
            at_end += np.sum(values > (1 - _END_BAND) * extreme) - 1
            below += np.sum(values > (1 - _BANDS * _END_BAND) * extreme) - 1
    expected = (below - at_end) / (_BANDS - 1)
    return bool(at_end > 2 * expected + 3 * np.sqrt(expected) + 2)  # well beyond chance


def _turns(axis: Values, period: float) -> Values:
    """Return the periods to add to each value: -1, 0 or 1.

    They are those that make the smoothest curve that stays near the axis's usual level, found by
    dynamic programming over the stretches between large steps.
    """
    values = axis / period
    starts = np.append(0, np.flatnonzero(np.abs(np.diff(values)) > _LARGE_STEP) + 1)
    level = np.angle(np.exp(2j * np.pi * values).mean()) / (2 * np.pi)
    away = _WEIGHT * np.add.reduceat((values[:, None] + _TURNS - level) ** 2, starts)
    # An axis may rest anywhere in its range for hours, but not beyond it for long.
    lengths = np.diff(starts, append=len(values))
    away[:, 1:] = np.maximum(away[:, 1:], away[:, :1] * (lengths[:, None] > _LONGEST_WRAP) + 1e-9)
    steps = values[starts[1:]] - values[starts[1:] - 1]
    changes = (steps[:, None, None] + _TURNS[:, None] - _TURNS) ** 2  # to, from
    costs, sources = away[0], []
    for change, distance in zip(changes, away[1:], strict=True):
        totals = change + costs
        sources.append(totals.argmin(axis=1))
        costs = totals.min(axis=1) + distance
    path = [int(costs.argmin())]
    for source in reversed(sources):
        path.append(int(source[path[-1]]))
    return np.repeat(_TURNS[path[::-1]], lengths)
