"""Holds candidates as pending until the gate confirms their run, then credits them all.

A kernel (see pipeline.py). Time is counted in samples on a clock that runs only during a run of
candidates. It wraps, but nothing is kept for as long as one turn of it.
"""

from .portable import const, ptr32

_CLOCK_MASK = const(0xFFFF)
_MOST_PENDING = const(16)  # beyond that the oldest is refused

# The gate's verdicts.
_CARRIES_ON = const(1)
_OWN_BEAT = const(2)
_GAIT = const(4)

# What became of a peak; units.OUTCOMES has the words.
_STEP = const(0)
_STRAY = const(3)
_BROKEN = const(4)
_UNCONFIRMED = const(5)

# Slots of the state array.
_CLOCK = const(0)
_RUN_LEFT = const(1)  # samples left until the run counts as over
_WALK_LEFT = const(2)  # samples left until the last credited step is too long ago
_RUN = const(3)  # candidates that carried on from each other, up to _MOST_PENDING
_LAST_STEP = const(4)
_STEP_TIME = const(5)  # running mean, 16 per sample; 0 while unknown
_COUNT = const(6)
_PENDING = const(7)  # their times, oldest first
_SIZE = const(_PENDING + _MOST_PENDING)


def rhythm_size() -> int:
    """Return the length of the state array, which starts as zeros."""
    return _SIZE


def rhythm_tick(state: ptr32, samples: int, now: int, log: ptr32) -> int:
    """Let time pass up to the sample `now`; return 1 if a candidate would start a run."""
    left = state[_RUN_LEFT]
    if left == 0:
        return 1
    if samples >= left:
        _log_pending(state, state[_COUNT], _UNCONFIRMED, now - samples, log)
        state[_RUN_LEFT] = 0
        state[_WALK_LEFT] = 0
        state[_RUN] = 0
        return 1
    state[_RUN_LEFT] = left - samples
    state[_WALK_LEFT] -= samples
    if state[_WALK_LEFT] < 0:
        state[_WALK_LEFT] = 0
    state[_CLOCK] = (state[_CLOCK] + samples) & _CLOCK_MASK
    return 0


def rhythm_peak(
    state: ptr32, age: int, verdicts: int, needed: int, pause: int, now: int, log: ptr32
) -> int:
    """Take a judged candidate `age` samples before `now`; return how many steps that credits.

    A run needs `needed` candidates, and ends after `pause` samples without one.
    """
    state[_RUN_LEFT] = pause
    if verdicts & _CARRIES_ON == 0:
        _log_pending(state, state[_COUNT], _BROKEN, now, log)
        state[_RUN] = 0
    if state[_RUN] < _MOST_PENDING:
        state[_RUN] += 1

    if verdicts & _OWN_BEAT == 0:
        log_peak(log, now - age, _STRAY)
    else:
        if state[_COUNT] == _MOST_PENDING:
            _log_pending(state, 1, _UNCONFIRMED, now, log)
        state[_PENDING + state[_COUNT]] = state[_CLOCK] - age
        state[_COUNT] += 1

    credited = state[_COUNT]
    if verdicts & _GAIT == 0 or state[_RUN] < needed or credited == 0:
        return 0
    _time_steps(state, pause)
    _log_pending(state, credited, _STEP, now, log)
    return credited


def _time_steps(state: ptr32, pause: int) -> int:
    """Fold the pending steps into the mean step time."""
    if state[_WALK_LEFT] == 0:
        state[_STEP_TIME] = 0
        state[_LAST_STEP] = state[_PENDING]
    state[_WALK_LEFT] = pause
    for slot in range(_PENDING, _PENDING + state[_COUNT]):
        interval = ((state[slot] - state[_LAST_STEP]) & _CLOCK_MASK) << 4
        state[_LAST_STEP] = state[slot]
        if state[_STEP_TIME] == 0:
            state[_STEP_TIME] = interval
        state[_STEP_TIME] += (interval - state[_STEP_TIME] + 2) >> 2
    return 0


def _log_pending(state: ptr32, count: int, outcome: int, now: int, log: ptr32) -> int:
    """Move the oldest `count` pending candidates to the log."""
    for index in range(state[_COUNT]):
        time = state[_PENDING + index]
        if index < count:
            log_peak(log, now - ((state[_CLOCK] - time) & _CLOCK_MASK), outcome)
        else:
            state[_PENDING + index - count] = time
    state[_COUNT] -= count
    return 0


def log_peak(log: ptr32, sample: int, outcome: int) -> int:
    """Append sample * 8 + outcome to the log.

    log[0] is the number of entries, which start at log[2]. Refused peaks go in only if log[1] is 1.
    """
    if outcome == _STEP or log[1] == 1:
        log[2 + log[0]] = sample * 8 + outcome
        log[0] += 1
    return 0


def rhythm_walking(state: ptr32) -> int:
    """Return 1 if a step was credited within the pause."""
    if state[_WALK_LEFT] > 0:
        return 1
    return 0


def rhythm_cadence(state: ptr32) -> int:
    """Return steps per minute, or 0 when not walking."""
    step_time = state[_STEP_TIME]
    if state[_WALK_LEFT] == 0 or step_time == 0:
        return 0
    return (60 * 100 * 16 + (step_time >> 1)) // step_time
