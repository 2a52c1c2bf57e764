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
_CLIPPED = 0.2  # if this share of the steps across ends on the very extreme, they were clipped
_MIDDLE = (0.3, 0.7)  # of the range; unsigned readings are rarely there
_RARELY = 0.1
_PULL = 0.1  # the weight of a value's distance from the usual level, against that of a step
_TURNS = np.array([0.0, -1.0, 1.0])


def unwrapped(pieces: Iterable[Values], info: Info) -> Iterator[Values]:
    """Yield `pieces`, whose rows 1 to 3 are the axes in the file's unit, with wraps undone."""
    end = unsigned = 0.0  # the range is -end to end, or 0 to unsigned, once that is sure
    mended = doubtful = 0
    for index, rows in enumerate(pieces):
        axes = rows[1:4]
        lows, highs = axes.min(axis=1), axes.max(axis=1)
        if not index and lows.min() >= 0:
            unsigned = _unsigned_end(axes, highs.max())
        if unsigned:
            mended += int(np.sum(negative := axes >= unsigned / 2))
            axes[negative] -= unsigned
        top = end or max(-lows.min(), highs.max())
        for axis in axes[np.minimum(-lows, highs) > (0.5 if end else _NEAR_END) * top]:
            wraps = _wraps(axis, top)
            end = end or (_range_end(top) if wraps >= _SURE_WRAPS else 0.0)
            if end and np.abs(axis).max() <= end * _ROUNDING:
                turns = _turns(axis, 2 * end)
                axis_at = next(at for at in range(3) if np.array_equal(axes[at], axis))
                axes[axis_at] += turns * 2 * end
                mended += int(np.count_nonzero(turns))
            elif wraps >= 2:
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
    return end if end and middle < 3 * _RARELY and wraps >= _SURE_WRAPS else 0.0


def _wraps(axis: Values, top: float) -> int:
    """Return how often an axis steps across nearly all of the range from -top to top."""
    steps = np.abs(np.diff(axis))
    across = np.flatnonzero(steps > _ACROSS * 2 * top)
    if not len(across) or len(across) > len(steps) / 4:  # noise, or two sensors in turn
        return 0
    clipped = np.isin(np.append(axis[across], axis[across + 1]), (axis.min(), axis.max()))
    return 0 if clipped.sum() > max(2, _CLIPPED * len(clipped)) else len(across)


def _turns(axis: Values, period: float) -> Values:
    """Return the periods to add to each value: -1, 0 or 1.

    They are those that make the smoothest curve that stays near the axis's usual level, found by
    dynamic programming over the stretches between large steps.
    """
    values = axis / period
    starts = np.append(0, np.flatnonzero(np.abs(np.diff(values)) > 0.25) + 1)
    level = np.angle(np.exp(2j * np.pi * values).mean()) / (2 * np.pi)
    away = _PULL * np.add.reduceat((values[:, None] + _TURNS - level) ** 2, starts)
    # An axis may rest anywhere in its range for hours, but not beyond it for long.
    lengths = np.diff(starts, append=len(values))
    away[:, 1:] = np.maximum(away[:, 1:], away[:, :1] * (lengths[:, None] > 200) + 1e-9)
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
