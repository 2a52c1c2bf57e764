"""Dates a power-on afterwards, from what the wearer remembers of it."""

import re
from datetime import datetime, time, timedelta, tzinfo
from typing import Literal

from pocketstep.device.history import BIN_S
from pocketstep.errors import PocketstepError
from pocketstep.history.archive import Archive, ArchivedPowerOn

Event = Literal["began", "ended"]  # the power-on began; its last walk ended

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_AGO = {"today": 0, "yesterday": 1}
_CLOCK = re.compile(r"(\d{1,2})(?::(\d\d))?")
_DAY_AND_CLOCK = re.compile(r"(?:([a-z]{3,9}|\d{4}-\d\d-\d\d) +)?(\d{1,2}:\d\d)")
_EARLIEST_YEAR = 2001  # as for a board's own clock


def parse_clock(text: str) -> time:
    """Return the time of day in "4", "04:00" or the like."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or int(match[1]) > 23 or int(match[2] or 0) > 59:
        raise PocketstepError(f"{text!r} is not a time of day.", "Give one such as 04:00.")
    return time(int(match[1]), int(match[2] or 0))


def parse_moment(text: str, now: datetime, zone: tzinfo | None = None) -> datetime:
    """Return the moment that `text` names, in `zone` or else in this computer's time zone.

    A time alone, or after a weekday, is the last such time before `now`.
    """
    wall_now = now.astimezone(zone).replace(tzinfo=None)
    match = _DAY_AND_CLOCK.fullmatch(text.strip().lower())
    try:
        if match:
            moment = _on_day(match[1] or "", parse_clock(match[2]), wall_now)
        else:
            moment = datetime.fromisoformat(text.strip())
        if ":" not in text or moment.year < _EARLIEST_YEAR:
            raise ValueError
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(zone)
    except (ValueError, OverflowError):
        raise PocketstepError(
            f"{text!r} is not a day and a time.",
            'Write it as 08:15, "yesterday 08:15", "tue 08:15" or "2026-05-01 08:15".',
        ) from None


def _on_day(day: str, clock: time, now: datetime) -> datetime:
    if day[:1].isdigit():
        return datetime.combine(datetime.fromisoformat(day), clock)
    today = datetime.combine(now, clock)
    if day in _DAYS_AGO:
        return today - timedelta(_DAYS_AGO[day])
    for moment in (today - timedelta(ago) for ago in range(8)):
        if moment <= now and _WEEKDAYS[moment.weekday()].startswith(day):
            return moment
    raise ValueError


def find_power_on(archive: Archive, board_id: str, number: int) -> ArchivedPowerOn:
    """Return the power-on with this number. Of several, the last that has no date, if any."""
    same_number = archive.power_ons(board_id, number)
    if not same_number:
        undated = [str(p.listed.number) for p in archive.power_ons(board_id) if not p.dated]
        raise PocketstepError(
            f"the board has no steps from a power-on {number}.",
            f"These have no date: {', '.join(undated)}." if undated else "All its steps are dated.",
        )
    return max(same_number, key=lambda found: (not found.dated, not found.listed.dated, found.key))


def date_power_on(
    archive: Archive,
    board_id: str,
    power_on: ArchivedPowerOn,
    event: Event,
    moment: datetime,
    now: datetime,
) -> list[str]:
    """Keep a date for a power-on, and return warnings if it contradicts the other power-ons.

    A board does not know when in its last bin a walk ended, so that is taken to be the middle.
    """
    number, starts_s = power_on.listed.number, power_on.listed.bins
    if power_on.listed.dated and event == "began":
        raise PocketstepError(
            f"a computer has dated power-on {number}, and its beginning is not kept.",
            "If that computer's clock was wrong, say with --ended when its last walk ended.",
        )
    shift_s = int(moment.timestamp()) - (max(starts_s) + BIN_S // 2 if event == "ended" else 0)
    first_s, last_s = min(starts_s) + shift_s, max(starts_s) + shift_s
    if max(last_s, moment.timestamp()) > now.timestamp():
        raise PocketstepError(
            f"that would put steps of power-on {number} in the future.",
            "Give an earlier time, with its day.",
        )
    archive.set_user_shift(power_on, shift_s)
    contradicted = []
    for other in archive.power_ons(board_id):
        if other.dated and other.key != power_on.key:
            theirs_s = [run.start_s for run in other.runs()]
            before = other.key < power_on.key
            overlap_s = max(theirs_s) - first_s if before else last_s - min(theirs_s)
            if overlap_s > BIN_S:
                contradicted.append(str(other.listed.number))
    if not contradicted:
        return []
    return [
        f"power-on {number} now overlaps, or is out of order with, power-on "
        f"{', '.join(contradicted)}. If that is a mistake, date it again."
    ]
