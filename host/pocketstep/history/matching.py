"""Tells whether a power-on that a board lists is one that the archive already holds.

Its number is not enough, as an erased board counts its power-ons from 1 again. Its bins are not
constant either: a full board drops the oldest, and while the power-on lasts the last bin grows
and a correction of the clock moves them all.
"""

from collections import Counter
from typing import NamedTuple

from pocketstep.device.history import Listing

# A board drops runs only when its 4075 bytes are full, and the longest run takes 55.
_FEWEST_RUNS_WHEN_FULL = 4075 // 55 - 1


class PowerOn(NamedTuple):
    """The steps of one power-on."""

    number: int
    dated: bool  # by the board
    bins: dict[int, int]  # steps by start, in Unix time if dated and else after the power-on
    moved_s: int | None  # as in Listing, if it was the board's present power-on; else None
    trimmed: bool = False  # whether the board may have dropped its first bins


def power_ons_in(listing: Listing) -> list[PowerOn]:
    """Return the power-ons that have steps, oldest first."""
    groups: dict[tuple[int, bool], Counter[int]] = {}
    for run in listing.runs:
        for start_s, steps in run.bins():
            groups.setdefault((run.power_on, run.dated), Counter())[start_s] += steps
    full = len(listing.runs) >= _FEWEST_RUNS_WHEN_FULL
    return [
        PowerOn(
            number,
            dated,
            dict(sorted(bins.items())),
            listing.moved_s if number == listing.power_on else None,
            full and not place,
        )
        for place, ((number, dated), bins) in enumerate(groups.items())
    ]


def shift_between(known: PowerOn, listed: PowerOn, now_s: float) -> int | None:
    """Return how far the board has moved the bins of `known`, or None if `listed` is another.

    Both have the same number.
    """
    was_present = known.moved_s is not None
    if known.dated and listed.dated:
        shift_s = 0
        if known.moved_s is not None and listed.moved_s is not None:
            shift_s = listed.moved_s - known.moved_s
        first_s = min(listed.bins)
        unmoved = first_s in known.bins if listed.trimmed else first_s == min(known.bins)
        if was_present and listed.moved_s is None and not unmoved:
            # Another program may have set the clock since, and moved bins onto each other's places.
            found_s = _shift_by_steps(known, listed, surely_misdated=min(known.bins) > now_s)
            if found_s is not None:
                return found_s
        if any(start_s + shift_s in listed.bins for start_s in known.bins):
            return shift_s
    elif not (known.dated or listed.dated):
        if was_present:
            return 0 if min(listed.bins) in known.bins else None
        return 0 if _is_part_of(listed, known) else None
    elif listed.dated and was_present:  # it was read by a computer whose clock was not set
        return _shift_by_steps(known, listed, surely_misdated=True)
    return None


def _is_part_of(listed: PowerOn, known: PowerOn) -> bool:
    """Tell whether all bins are known. One that the board had in two runs may be half dropped."""
    (first_s, first), *others = listed.bins.items()
    known_first = known.bins.get(first_s, 0)
    return (first == known_first or (listed.trimmed and first < known_first)) and all(
        known.bins.get(start_s) == steps for start_s, steps in others
    )


def _shift_by_steps(known: PowerOn, listed: PowerOn, surely_misdated: bool) -> int | None:
    """Return the shift under which the steps in the bins agree, the last known bin apart."""
    starts_s = sorted(known.bins)
    for dropped in range(len(starts_s) if listed.trimmed else 1):
        shift_s = min(listed.bins) - starts_s[dropped]
        equal = [known.bins[at] == listed.bins.get(at + shift_s) for at in starts_s[dropped:]]
        # Among many places to try, one equal bin can be chance.
        needed = 2 if dropped else 0 if surely_misdated else 1
        if all(equal[:-1]) and sum(equal) >= needed:
            return shift_s
    return None
