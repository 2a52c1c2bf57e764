"""A count as a notebook shows it. It has no script and no style sheet: notebooks may drop those."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from pocketstep.counting import activity
from pocketstep.counting.wording import day_table, duration_text
from pocketstep.recording import counted

if TYPE_CHECKING:
    from pocketstep.counting.result import Result

_BARS = 120
_MOST_DAYS = 31


def result_html(result: "Result") -> str:
    """Return the headline figures, when the steps were taken, the days, and any warnings."""
    facts = [f"in {duration_text(result.duration_s)}"]
    if result.walking:
        walking = duration_text(activity.walking_s(result))
        facts.append(f"walking {walking} in {counted(len(result.walking), 'bout')}")
    if cadence_spm := activity.cadence_spm(result):
        facts.append(f"{cadence_spm:.0f} steps/min")
    if result.info.true_steps is not None:
        facts.append(f"true count {result.info.true_steps:,}")
    steps = counted(result.steps, "step")
    source = f"{result.info.summary()}; counted by {result.method}"
    parts = [
        f'<p><b style="font-size:1.5em">{steps}</b> {" · ".join(facts)}</p>',
        _bars(result),
        f'<p style="opacity:.7;font-size:.9em">{_text(source)}</p>',
        _days(result),
        *(
            f'<p style="border-left:3px solid #d97706;padding-left:.6em">{_text(warning)}</p>'
            for warning in result.warnings()
        ),
    ]
    return f"<div>{''.join(parts)}</div>"


def _bars(result: "Result") -> str:
    """Return a bar chart of the steps from the start of the recording to its end."""
    if not result.steps:
        return ""
    bars = int(np.clip(result.duration_s / 2, 1, _BARS))  # each is longer than a step or two
    steps = np.histogram(result.step_times_s, bars, (0, result.duration_s))[0]
    heights = (100 * steps / max(steps.max(), 1)).tolist()
    cells = "".join(
        f'<span style="flex:1;height:{height:.0f}%;background:#2563eb"></span>'
        for height in heights
    )
    return (
        '<div role="img" aria-label="Steps over time" title="Steps over time" style="display:flex;'
        f'align-items:flex-end;gap:1px;height:40px;max-width:600px;border-bottom:1px solid">{cells}'
        "</div>"
    )


def _days(result: "Result") -> str:
    days = result.by_day()
    if len(days) < 2:
        return ""
    heading, rows = day_table(days[:_MOST_DAYS])
    body = "".join(_row("td", row) for row in rows)
    rest = f"<p>All {len(days)} days are in <code>.days</code>.</p>" * (len(days) > _MOST_DAYS)
    return f"<table><thead>{_row('th', heading)}</thead><tbody>{body}</tbody></table>{rest}"


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"


def _text(text: str) -> str:
    """Escape markup. A name need not be valid Unicode, and a notebook reads $...$ as a formula."""
    return escape(text.encode(errors="replace").decode()).replace("$", "<span>$</span>")
