"""The part of a page that shows steps by day and hour, for the report and for a board's history."""

from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import TypeVar

from pocketstep.views import page

# A day is a date or, where there are no dates, a name such as "Day 1".
DayKey = TypeVar("DayKey", bound=date | str)
Span = tuple[float, float]

_LABEL_EVERY = 3  # hours between the labels that stay on a narrow screen
_SHADES = 5  # page.css has a colour for each, from the fewest steps to the most
_FULL_SHADE_STEPS = 100  # at least: a few stray steps must not look like the busiest hour


def days_section(
    hours_by_day: Mapping[DayKey, Sequence[int | None]],
    day_start: time = time(0),
    *more: object,
    text: str = "",
    spans_s: Mapping[tuple[DayKey, int], Span] | None = None,
) -> page.Html:
    """Return a row for each day, with its total and its 24 hours, followed by `more`.

    Hours count from `day_start`; None is an hour in which nothing was recorded. An hour that has
    an entry in `spans_s` becomes a button that shows that span in the report's plots.
    """
    title = "Steps by day and hour"
    if not hours_by_day:
        return page.section(title, page.paragraph("There are no dated steps."), *more)
    labels = [f"{(day_start.hour + hour) % 24:02}:{day_start.minute:02}" for hour in range(24)]
    totals = {day: sum(filter(None, hours)) for day, hours in hours_by_day.items()}
    most_in_day = max(1, *totals.values())
    most_in_hour = max(
        _FULL_SHADE_STEPS, *(steps or 0 for hours in hours_by_day.values() for steps in hours)
    )
    rows = [
        page.tag(
            "tr",
            page.tag("th", day_text(day), scope="row"),
            page.tag(
                "td",
                f"{totals[day]:,}",
                class_="total",
                style=f"--share:{totals[day] / most_in_day:.1%}",
            ),
            *(
                _hour(steps, most_in_hour, labels[hour], (spans_s or {}).get((day, hour)))
                for hour, steps in enumerate(hours)
            ),
        )
        for day, hours in hours_by_day.items()
    ]
    heading = page.tag(
        "tr",
        page.tag("th", "day", class_="day"),
        page.tag("th", "steps", class_="total"),
        *(
            page.tag("th", label[:2], title=label, class_="minor" if at % _LABEL_EVERY else "major")
            for at, label in enumerate(labels)
        ),
    )
    if day_start != time(0):
        text = f"A day runs from {labels[0]} to {labels[0]}. {text}"
    table = page.tag("table", page.tag("thead", heading), page.tag("tbody", *rows))
    return page.section(
        title, page.paragraph(text) if text else "", page.tag("div", table, class_="days"), *more
    )


def day_text(day: date | str) -> str:
    """Return a date as "Fri 2026-05-01", and a day's name as it is."""
    return f"{day:%a} {day.isoformat()}" if isinstance(day, date) else day


def _hour(steps: int | None, most: int, label: str, span_s: Span | None) -> page.Html:
    if steps is None:
        return page.tag("td", class_="absent", title=f"{label}: not recorded")
    content = page.tag("span", steps or "")
    tip = f"{label}: {steps:,} step{'s' * (steps != 1)}"
    if span_s:
        start_s, end_s = span_s
        content = page.tag("button", content, data_from=start_s, data_to=end_s, aria_label=tip)
    shade = -(-_SHADES * steps // most)
    return page.tag("td", content, class_=f"shade{shade}", title=tip)
