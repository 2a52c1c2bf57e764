"""Turns time stamps as they were logged into times that start at 0 and only go forward.

Each stage takes and yields arrays of shape (4, n): time, x, y, z. Each holds back the rows that
the next piece could still change, so that the result does not depend on where pieces end.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits
from pocketstep.readers.cells import Values
from pocketstep.readers.clock import ASK_RATE, JUMP_S, Clock
from pocketstep.readers.dating import Dating, Jump
from pocketstep.readers.stamps import DAY_S
from pocketstep.recording import Info
from pocketstep.recording.info import GAPS_KEPT
from pocketstep.recording.resample import GAP_S

_MAX_HELD_ROWS = 1_000_000
_MAX_RESETS = 10_000
_REACH_S = 2 * JUMP_S  # how far back a late row is still sorted in
_MAX_STRETCH = 3  # a batch that would be spread wider than so many intervals precedes a gap
_TWICE = "that repeat the row before"
_TOO_LATE = f"whose times lie more than {_REACH_S:g} s out of order"


def in_order(
    pieces: Iterable[Values],
    clock: Clock,
    breaks: list[float],
    info: Info,
    dating: Dating | None = None,
) -> Iterator[Values]:
    """Yield rows in strictly increasing time. Where the clock was set back, add to `breaks`."""
    dating = dating or Dating(info)
    pieces = _over_clock_jumps(_without_strays(pieces, info), clock, breaks, dating)
    return dating.entered(_spaced_out(_sorted(pieces, info), clock, info))


def _with_end_mark(pieces: Iterable[Values]) -> Iterator[tuple[Values, bool]]:
    """Yield each piece with False, then an empty one with True."""
    return chain(((rows, False) for rows in pieces), [(np.empty((4, 0)), True)])


def _without_strays(pieces: Iterable[Values], info: Info) -> Iterator[Values]:
    """Drop a row whose stamp is far from both neighbours while those agree: it was garbled.

    The last row has one neighbour, and is dropped only if it lies past the limit of the span.
    """
    waiting = np.empty((4, 0))  # a row far from the one before it, until the next shows why
    before_s = None
    last_is_stray = False
    for piece in pieces:
        rows = np.concatenate([waiting, piece], axis=1) if waiting.size else piece
        time_s = np.append(rows[0, 0] if before_s is None else before_s, rows[0])
        far = np.abs(np.diff(time_s)) > JUMP_S
        waiting, before_s = rows[:, :0], time_s[-1]
        if far.any():
            stray = far[:-1] & far[1:] & (np.abs(time_s[2:] - time_s[:-2]) <= JUMP_S)
            info.skipped_rows += int(stray.sum())
            if far[-1]:
                waiting, before_s = rows[:, -1:], time_s[-2]
                too_far = abs(time_s[-1] - before_s) > limits.MAX_SPAN_DAYS * DAY_S
                last_is_stray = too_far and not stray[-1:].any()
            rows = rows[:, np.append(~stray, not far[-1])]
        if rows.size:
            yield rows
    if waiting.size and last_is_stray:
        info.skipped_rows += 1
    elif waiting.size:
        yield waiting


def _over_clock_jumps(
    pieces: Iterable[Values], clock: Clock, breaks: list[float], dating: Dating
) -> Iterator[Values]:
    """Carry the time over a clock that wraps, is reset or set, or changes to summer time."""
    last_s = None
    shift_s = 0.0
    closed = 0
    for rows in pieces:
        stamps = rows[0]
        steps = np.empty_like(stamps)
        steps[0] = 0 if last_s is None else stamps[0] - last_s
        np.subtract(stamps[1:], stamps[:-1], out=steps[1:])
        last_s = stamps[-1]
        jumps = np.flatnonzero((steps < -JUMP_S) | (steps > JUMP_S))
        if len(jumps) or shift_s:
            shifts = [shift_s]
            for after, step_s in zip(stamps[jumps].tolist(), steps[jumps].tolist(), strict=True):
                before = after - step_s
                passed_s, jump = dating.judge(before, after, before + shift_s, clock)
                shift_s += round(passed_s - step_s, 6)
                shifts.append(shift_s)
                if jump is Jump.BREAK:
                    breaks.append(round(after + shift_s, 6))
                    closed += 1
            lengths = np.diff([0, *jumps, len(stamps)])
            rows = np.vstack([np.round(stamps + np.repeat(shifts, lengths), 6), rows[1:]])
        if closed > _MAX_RESETS:
            raise PocketstepError("has times that keep jumping back.", f"Sort it. Or: {ASK_RATE}")
        yield rows


def _sorted(pieces: Iterable[Values], info: Info) -> Iterator[Values]:
    """Put rows that arrived a little late in their place."""
    held = np.empty((4, 0))
    late = False
    for piece, ended in _with_end_mark(pieces):
        rows = np.concatenate([held, piece], axis=1)
        if np.any(rows[0, 1:] < rows[0, :-1]):
            late = True
            in_reach = rows[0] >= np.maximum.accumulate(rows[0]) - _REACH_S
            info.left_out[_TOO_LATE] += int(np.sum(~in_reach))
            rows = rows[:, in_reach]
            rows = rows[:, np.argsort(rows[0], kind="stable")]
        end = rows.shape[1] if ended else np.searchsorted(rows[0], rows[0, -1] - _REACH_S)
        held = _bounded(rows[:, end:])
        if end:
            yield rows[:, :end]
    if late:
        info.remarks.append("some rows were out of order, and were sorted by time.")


def _spaced_out(pieces: Iterable[Values], clock: Clock, info: Info) -> Iterator[Values]:
    """Drop rows logged twice, and space out samples that share a stamp up to the next stamp."""
    held = np.empty((4, 0))
    in_first_tick = clock.coarse
    for piece, ended in _with_end_mark(pieces):
        rows = np.concatenate([held, piece], axis=1)
        if not rows.size:
            return
        if not ended and np.all(np.diff(rows[0]) > clock.together_s) and not in_first_tick:
            held = rows[:, -1:]
            if rows.shape[1] > 1:
                yield rows[:, :-1]
            continue
        if not clock.coarse:
            new = np.append(True, np.diff(rows).any(axis=0))
            info.left_out[_TWICE] += int(np.sum(~new))
            rows = rows[:, new]
        starts = np.flatnonzero(np.diff(rows[0], prepend=-np.inf) > clock.together_s)
        if ended:
            edges, stamps = np.append(starts, rows.shape[1]), np.append(rows[0, starts], np.inf)
        else:
            edges, stamps = starts, rows[0, starts]
        held, rows = _bounded(rows[:, edges[-1] :]), rows[:, : edges[-1]]
        if rows.size:
            counts, spans_s = np.diff(edges), np.diff(stamps)
            spacing_s = spans_s / counts
            before_gap = (spacing_s > _MAX_STRETCH * clock.interval_s) | (spans_s > JUMP_S)
            before_gap[0] |= in_first_tick
            spacing_s[before_gap] = np.minimum(spacing_s[before_gap], clock.interval_s)
            if in_first_tick and spans_s[0] <= JUMP_S:  # the log began within its first tick
                stamps[0] = stamps[1] - counts[0] * spacing_s[0]
            in_first_tick = False
            places = np.arange(rows.shape[1]) - np.repeat(edges[:-1], counts)
            time_s = np.repeat(stamps[:-1], counts) + places * np.repeat(spacing_s, counts)
            yield np.vstack([time_s, rows[1:]])


def _bounded(held: Values) -> Values:
    if held.shape[1] > _MAX_HELD_ROWS:
        raise PocketstepError("has times that stop advancing.", ASK_RATE)
    return held


def surveyed(
    pieces: Iterable[Values], breaks: Sequence[float], info: Info, gap_s: float = GAP_S
) -> Iterator[Values]:
    """Shift times to start at 0, and enter length, rate and gaps into `info`.

    `breaks` are times before which the signal does not follow on, though no time is missing.
    """
    origin_s = None
    for rows in pieces:
        if origin_s is None:
            origin_s = float(rows[0, 0])
        if origin_s:
            rows = np.vstack([rows[0] - origin_s, rows[1:]])
        time_s = rows[0]
        limits.check_span(time_s[-1])
        steps = np.diff(time_s, prepend=info.duration_s)
        gaps = set(np.flatnonzero(steps > gap_s).tolist())
        ahead = np.array(breaks) - origin_s
        ahead = ahead[(ahead > info.duration_s) & (ahead <= time_s[-1])]
        for at in sorted(gaps.union(np.searchsorted(time_s, ahead).tolist())):
            end_s = float(time_s[at])
            length_s = float(steps[at]) if at in gaps else 0.0
            if at not in gaps:
                info.restarts_s.append(end_s)
            if info.gap_count < GAPS_KEPT:
                info.gaps.append((round(end_s - length_s, 6), round(end_s, 6)))
            info.gap_count += 1
            info.gap_total_s += length_s
        info.samples += len(time_s)
        info.duration_s = float(time_s[-1])
        covered_s = info.duration_s - info.gap_total_s
        info.rate_hz = (info.samples - 1 - info.gap_count) / covered_s if covered_s > 1e-6 else 0.0
        yield rows
