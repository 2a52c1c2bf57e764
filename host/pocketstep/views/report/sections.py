"""The report's sections: its figures, tables and text."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, time

from pocketstep.core.replay import REASONS
from pocketstep.counting import Result, activity
from pocketstep.counting.local_clock import LocalClock
from pocketstep.counting.wording import day_table, duration_text
from pocketstep.methods import NAMES, get_method
from pocketstep.recording import counted
from pocketstep.views import page
from pocketstep.views.counts import error_text, method_table, zone_hint
from pocketstep.views.days import days_section

_MOST_BOUTS = 500
_DAY_FIGURES = (
    "The sensor counts as worn unless it lay still for more than 90 minutes. A peak is the mean "
    "steps a minute of the day's busiest 1 or 30 minutes."
)


def summary(result: Result) -> page.Html:
    """Return the headline figures."""
    walking_s, cadence_spm = activity.walking_s(result), activity.cadence_spm(result)
    share = walking_s / result.duration_s if result.duration_s else 0
    longest = max((bout.steps for bout in activity.bouts(result)), default=0)
    figures = [
        ("Steps", f"{result.steps:,}", f"counted by {result.method}"),
        (
            "Walking time",
            duration_text(walking_s),
            f"{share:.0%} of the recording".replace("%", " %"),
        ),
        ("Cadence", f"{cadence_spm:.0f}" if cadence_spm else "–", "steps a minute"),
        (
            "Bouts",
            f"{len(result.walking):,}",
            f"longest: {counted(longest, 'step')}" * bool(longest),
        ),
    ]
    if result.info.true_steps is not None:
        figures.append(("Error", error_text(result), f"true count: {result.info.true_steps:,}"))
    if result.info.board_steps is not None:
        figures.append(("On the board", f"{result.info.board_steps:,}", "steps while recording"))
    return page.cards(figures)


def days(result: Result) -> page.Html:
    """Return the steps by day and hour, and each day's wear, walking and peak cadence."""
    all_days = result.by_day()
    hours_by_day: dict[date | str, list[int | None]] = {}
    spans_s: dict[tuple[date | str, int], tuple[float, float]] = {}
    for number, day in enumerate(all_days, 1):
        key = day.date or f"Day {number}"
        cells = hours_by_day[key] = [None] * 24
        for hour in day.hours:
            if hour.recorded_s or hour.steps:
                at = hour.start.hour  # an hour that the clock had twice shares one cell
                cells[at] = (cells[at] or 0) + hour.steps
                spans_s[key, at] = spans_s.get((key, at), (hour.start_s,))[0], hour.end_s
    undated = "The recording has no dates, so days and hours count from its first sample."
    text = (
        f"Choose an hour to see it in the plots. {zone_hint(result) if result.started else undated}"
    )
    return days_section(
        hours_by_day,
        time(0),
        page.table(*day_table(all_days)),
        page.paragraph(_DAY_FIGURES),
        text=text,
        spans_s=spans_s,
    )


def toolbar() -> page.Html:
    """Return the buttons and the strip that move all plots."""
    buttons = (
        ("earlier", "←", "Earlier"),
        ("later", "→", "Later"),
        ("out", "−", "Zoom out"),
        ("in", "+", "Zoom in"),
        ("all", "All", "Show everything"),
    )
    return page.tag(
        "nav",
        *(
            page.tag("button", text, id=key, title=tip, aria_label=tip)
            for key, text, tip in buttons
        ),
        page.tag("output"),
        page.tag("canvas", title="The whole recording, with walking in green. Click to go there."),
        aria_label="Time shown in the plots",
    )


def core_stages(refused: Counter[str], figures: Sequence[page.Html]) -> page.Html:
    """Return the core's plots, and how many peaks it refused for each reason."""
    rows = [(reason, f"{peaks:,}", REASONS[reason]) for reason, peaks in refused.most_common()]
    return page.section(
        "From acceleration to steps",
        page.paragraph(
            "The board's counter wakes when the energy varies more than its threshold, takes peaks "
            "of the filtered signal as candidates, and counts those that move like gait and keep a "
            "rhythm. Drag across any plot to zoom them all; double-click to zoom out."
        ),
        *figures,
        page.table(["refused", "peaks", "why"], rows) if rows else "",
    )


def method_stages(result: Result, figures: Sequence[page.Html]) -> page.Html:
    """Return a classic method's plots and parameters."""
    description = get_method(result.method).summary
    return page.section(
        f"Stages of {result.method}",
        page.paragraph(f"{counted(result.steps, 'step')}: {description}."),
        *figures,
        page.folded("Parameters", _parameters(result)),
    )


def comparison(results: Sequence[Result], lanes: page.Html, unfolded: bool) -> page.Html:
    """Return every method's count side by side, folded away unless `unfolded`."""
    text = (
        "The board's counter is core. The others are classic baselines, "
        "which do not tell walking from other movement."
    )
    if len(results) < len(NAMES):
        text += " A long recording is counted only by those that are named, as in --method all."
    heading = page.tag("summary", page.tag("h2", "The classic methods, for comparison"))
    content = [page.table(*method_table(results)), lanes] if len(results) > 1 else []
    state = {"open": ""} if unfolded else {}
    return page.tag(
        "section", page.tag("details", heading, page.paragraph(text), *content, **state)
    )


def bout_list(result: Result, clock: LocalClock | None) -> page.Html:
    """Return a table of the bouts, with their starts by `clock` or else from the first sample."""
    bouts = activity.bouts(result)
    if not bouts:
        return page.section("Bouts", page.paragraph("No walking was found."))
    text = "Choose one to see it in the plots."
    if len(bouts) > _MOST_BOUTS:
        text = f"The {_MOST_BOUTS} longest of {len(bouts):,}. {text}"
        bouts = sorted(sorted(bouts, key=lambda bout: -bout.steps)[:_MOST_BOUTS])
    rows = [
        (
            page.tag(
                "button",
                _time_text(bout.start_s, clock),
                data_from=bout.start_s,
                data_to=bout.end_s,
            ),
            duration_text(bout.end_s - bout.start_s),
            f"{bout.steps:,}",
            f"{bout.cadence_spm:.0f}" if bout.cadence_spm else "–",
        )
        for bout in bouts
    ]
    table = page.table(["start", "length", "steps", "steps/min"], rows)
    return page.section("Bouts", page.paragraph(text), page.tag("div", table, class_="short"))


def settings(core: Result) -> page.Html:
    """Return how the file was read, its board, and the core's parameters."""
    changed = len(core.info.params_at) > 1
    board = list(core.info.board.items())
    later = " The board's parameters changed while it recorded; these are the first." * changed
    return page.section(
        "Recording and settings",
        page.paragraph(core.info.summary() + "." + later),
        page.folded("Board", page.table(["property", "value"], board)) if board else "",
        page.folded("Parameters of core", _parameters(core)),
    )


def _parameters(result: Result) -> page.Html:
    rows = [
        (one.name, f"{result.params[one.name]:g}", f"{one.default:g}", one.unit, one.meaning)
        for one in get_method(result.method).parameters
    ]
    return page.table(["parameter", "value", "default", "unit", "meaning"], rows)


def _time_text(time_s: float, clock: LocalClock | None) -> str:
    if clock:
        return f"{clock.at(time_s):%a %m-%d %H:%M}"
    minutes, seconds = divmod(int(time_s), 60)
    if minutes < 60:
        return f"{minutes}:{seconds:02}"
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
