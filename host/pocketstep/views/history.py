"""The history as a terminal chart: a row for each day, and one day hour by hour."""

from datetime import date, time, timedelta

from rich.text import Text

from pocketstep.device.history import BIN_S, MIDNIGHT, Bin, History
from pocketstep.views.monitor.plots import FRAME

_UPWARD_BARS = " ▁▂▃▄▅▆▇█"
_SIDEWAYS_BARS = " ▏▎▍▌▋▊▉█"
_TO_ASCII = str.maketrans(f"{_SIDEWAYS_BARS}{_UPWARD_BARS}·│", " ||||#### __--==##.|")
_HOUR_ROWS = 6
_DAY_LABEL = "%a %Y-%m-%d"
_BESIDE_BAR = 51  # cells of a day's row that are not its bar
MOST_EMPTY_DAYS = 6  # a longer stretch without steps becomes one line


def history_chart(
    history: History,
    width: int,
    day: date | None = None,
    ascii_only: bool = False,
    day_start: time = MIDNIGHT,
) -> list[Text]:
    """Return the chart's lines. The hours are those of `day`, or of the last day with steps."""
    days = history.per_day(day_start)
    sections = []
    if days or day:
        chosen = day or max(days)
        sections += [
            _days(days, width, day_start),
            _hours(chosen, days.get(chosen, [0] * 24), width, day_start),
        ]
    if undated := history.undated():
        sections.append(_undated(undated))
    if not sections:
        sections.append([Text("No steps in the history.")])
    lines = [line for section in sections if section for line in (*section, Text())]
    lines.append(Text.assemble("Total since the last reset: ", (f"{history.total:,}", "bold")))
    if ascii_only:
        for line in lines:
            line.plain = line.plain.translate(_TO_ASCII)
    return lines


def undated_span(bins: list[Bin]) -> str:
    """Say when the steps of an undated power-on were taken."""
    starts_s = [entry.uptime_s or 0 for entry in bins]
    return f"between {_after(min(starts_s))} and {_after(max(starts_s) + BIN_S)} after it started"


def _days(days: dict[date, list[int]], width: int, day_start: time) -> list[Text]:
    if not days:
        return []
    busiest_hour = max(max(hours) for hours in days.values())
    busiest_day = max(sum(hours) for hours in days.values())
    bar_cells = min(max(width - _BESIDE_BAR, 1), 50)
    first, *others = ((day_start.hour + hour) % 24 for hour in range(0, 24, 6))
    opening = f"{first}:{day_start.minute:02}" if day_start.minute else f"{first}h"
    ticks = "".join(f"{tick:<6}" for tick in (opening, *others)).rstrip()
    lines = [Text.assemble(("Steps per day   ", "bold"), (ticks, FRAME))]

    def add(day: date, hours: list[int]) -> None:
        line = Text(f"{day:{_DAY_LABEL}}  ")
        for steps in hours:
            level = _eighths(steps, busiest_hour, 1)
            line.append(_UPWARD_BARS[level] if level else "·", "cyan" if level else FRAME)
        full, part = divmod(_eighths(sum(hours), busiest_day, bar_cells), 8)
        line.append(f" {sum(hours):>8,} ", "bold" if sum(hours) else FRAME)
        lines.append(line.append(("█" * full + _SIDEWAYS_BARS[part]).rstrip(), "green"))

    previous = min(days)
    for day, hours in days.items():
        empty = (day - previous).days - 1
        if empty > MOST_EMPTY_DAYS:
            lines.append(Text(f"{empty} days without dated steps", FRAME))
        else:
            for later in range(1, empty + 1):
                add(previous + timedelta(days=later), [0] * 24)
        add(day, hours)
        previous = day
    return lines


def _hours(day: date, hours: list[int], width: int, day_start: time) -> list[Text]:
    pitch = 3 if width >= 80 else 2  # cells for an hour
    top = max(hours)
    lines = [Text.assemble(("Steps per hour  ", "bold"), f"{day:{_DAY_LABEL}}")]
    for row in reversed(range(_HOUR_ROWS if top else 1)):
        levels = (min(max(_eighths(steps, top, _HOUR_ROWS) - 8 * row, 0), 8) for steps in hours)
        bars = "".join(_UPWARD_BARS[level] * (pitch - 1) + " " for level in levels)
        label = f"{top:,}" if row == _HOUR_ROWS - 1 else "" if row else "0"
        lines.append(Text.assemble((f"{label:>6} │", FRAME), (bars.rstrip(), "cyan")))
    minutes = f":{day_start.minute:02}" if day_start.minute else ""
    labels = (f"{(day_start.hour + hour) % 24:02}{minutes}" for hour in range(0, 24, 3))
    ticks = "".join(label.ljust(3 * pitch) for label in labels)
    return [*lines, Text(" " * 8 + ticks.rstrip(), FRAME)]


def _undated(groups: dict[int, list[Bin]]) -> list[Text]:
    lines = [
        Text.assemble(("Undated", "bold"), " (no computer set the time before power was lost)")
    ]
    for power_on, bins in groups.items():
        lines.append(
            Text.assemble(
                f"power-on {power_on:<6}",
                (f"{sum(entry.steps for entry in bins):>8,}", "bold"),
                f" steps, {undated_span(bins)}",
            )
        )
    return lines


def _after(seconds: int) -> str:
    return f"{seconds // 3600} h {seconds // 60 % 60:02}"


def _eighths(value: int, top: int, cells: int) -> int:
    """Return a bar's length in eighths of a cell. Anything above 0 shows."""
    return max(1, round(8 * cells * value / top)) if value else 0
