"""The part of `pocketstep history` that asks when undated steps were taken."""

import sys
from datetime import UTC, datetime, tzinfo

from pocketstep.cli.messages import note, show_error, warn
from pocketstep.device.history import history_of
from pocketstep.errors import PocketstepError
from pocketstep.history.archive import Archive, ArchivedPowerOn
from pocketstep.history.dating import Event, date_power_on, parse_moment
from pocketstep.views.history import undated_span

_HOW_TO_ANSWER = """\
Some steps have no date. For each power-on, say when it began or when its last walk ended:
  began yesterday 08:15     ended 18:30     ended tue 21:00     began 2026-05-01 07:45
Enter leaves it undated and does not ask again; q stops asking for now."""


def date_and_confirm(
    archive: Archive,
    board_id: str,
    power_on: ArchivedPowerOn,
    event: Event,
    when: str,
    zone: tzinfo | None,
) -> None:
    """Date a power-on by what the user wrote, and say how that was understood."""
    now = datetime.now(UTC)
    moment = parse_moment(when, now, zone)
    warnings = date_power_on(archive, board_id, power_on, event, moment, now)
    what = "began" if event == "began" else "had its last walk end"
    note(f"Power-on {power_on.listed.number} {what} on {moment:%a %Y-%m-%d at %H:%M}.")
    for warning in warnings:
        warn(warning)


def offer_dating(archive: Archive, board_id: str, zone: tzinfo | None) -> None:
    """Ask about each undated power-on that has not been asked about, the latest first."""
    unasked = [found for found in archive.power_ons(board_id) if not (found.dated or found.offered)]
    if unasked:
        note(_HOW_TO_ANSWER)
    for power_on in reversed(unasked):
        bins = history_of(power_on.runs(), 0).bins
        steps = sum(entry.steps for entry in bins)
        note(f"\nPower-on {power_on.listed.number}: {steps:,} steps, {undated_span(bins)}.")
        while True:
            print("> ", end="", file=sys.stderr, flush=True)
            line = sys.stdin.readline()
            if not line or line.strip().lower() == "q":
                return
            try:
                _take_answer(archive, board_id, power_on, line.strip(), zone)
                break
            except PocketstepError as error:
                show_error(error)


def _take_answer(
    archive: Archive, board_id: str, power_on: ArchivedPowerOn, answer: str, zone: tzinfo | None
) -> None:
    word, _, when = answer.partition(" ")
    if not answer:
        archive.set_user_shift(power_on, None)
    elif word.lower() in ("began", "ended"):
        event: Event = "began" if word.lower() == "began" else "ended"
        date_and_confirm(archive, board_id, power_on, event, when, zone)
    else:
        raise PocketstepError("the answer must start with `began` or `ended`.")
