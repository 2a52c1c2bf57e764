"""The history as an HTML page, with the report's table of days and hours."""

from datetime import date, time, timedelta

from pocketstep.device.history import MIDNIGHT, History
from pocketstep.views import page
from pocketstep.views.days import day_text, days_section
from pocketstep.views.history import MOST_EMPTY_DAYS, undated_span


def history_page(history: History, subtitle: str, day_start: time = MIDNIGHT) -> str:
    """Return the whole page."""
    days = history.per_day(day_start)
    totals = {day: sum(hours) for day, hours in days.items()}
    undated = history.undated()
    figures: list[tuple[str, ...]] = [("Steps", f"{sum(entry.steps for entry in history.bins):,}")]
    if totals:
        best = max(totals, key=lambda day: totals[day])
        figures += [
            ("Days with steps", f"{len(totals):,}"),
            ("Average of those", f"{sum(totals.values()) / len(totals):,.0f}"),
            ("Most in a day", f"{totals[best]:,}", day_text(best)),
        ]
    content = [page.cards(figures), days_section(_with_empty_days(days), day_start)]
    if undated:
        rows = [
            (power_on, f"{sum(entry.steps for entry in bins):,}", undated_span(bins))
            for power_on, bins in undated.items()
        ]
        advice = "To date one: pocketstep history --power-on N --began TIME, or --ended TIME."
        table = page.table(("power-on", "steps", "when"), rows)
        content.append(page.section("Undated steps", page.paragraph(advice), table))
    return page.render("Step history", subtitle, content)


def _with_empty_days(days: dict[date, list[int]]) -> dict[date, list[int]]:
    """Return `days` with a row for each day of a short stretch without steps."""
    filled = dict(days)
    for before, after in zip(days, list(days)[1:], strict=False):
        empty = (after - before).days - 1
        if empty <= MOST_EMPTY_DAYS:
            filled |= {before + timedelta(later + 1): [0] * 24 for later in range(empty)}
    return dict(sorted(filled.items()))
