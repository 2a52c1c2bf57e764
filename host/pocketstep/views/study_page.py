"""The parts that the pages of `evaluate` and `sensitivity` share."""

from collections.abc import Iterable, Sequence
from typing import Any

from pocketstep.recording import counted
from pocketstep.study.evaluate import Evaluation
from pocketstep.views import page
from pocketstep.views.study_table import Table

Trace = dict[str, Any]


def table(shown: Table, titled: bool = False) -> page.Html:
    """Return a table with its note."""
    title = [page.tag("h3", shown.title)] * titled
    note = [page.paragraph(shown.note)] * bool(shown.note)
    return page.tag("div", *title, page.table(shown.header, shown.rows), *note)


folded = page.folded  # its released place


def subtitle(evaluations: Sequence[Evaluation], source: str) -> str:
    """Say what was scored."""
    overall, trim = evaluations[0].overall, evaluations[0].trim
    hours = overall.duration_s / 3600
    length = f"{hours:.1f} hours" if hours >= 1 else f"{60 * hours:.1f} minutes"
    parts = [source, f"{counted(overall.files, 'recording')}, {length}"]
    parts += [f"trimmed by {trim.start_s:g} s and {trim.end_s:g} s"] * any(trim)
    methods = evaluations[0].method if len(evaluations) == 1 else f"{len(evaluations)} methods"
    return " · ".join([*parts, methods])


def colors(labels: Iterable[str]) -> dict[str, str]:
    """Give each label a colour that it keeps throughout a page."""
    return {label: page.COLORS[i % len(page.COLORS)] for i, label in enumerate(labels)}


def error_bars(evaluations: Sequence[Evaluation], column: str) -> list[page.Html]:
    """Return a chart of each method's error for each label with steps, if there is one."""
    traces = []
    for evaluation in evaluations:
        errors = {
            label: s.error_percent for label, s in evaluation.by(column).items() if s.true_steps
        }
        traces.append(
            {
                "type": "bar",
                "name": evaluation.method,
                "x": [page.label(label) for label in errors],
                "y": list(errors.values()),
                "marker": {"color": page.METHOD_COLORS[evaluation.method]},
                "texttemplate": "%{y:.1f} %" if len(evaluations) == 1 else "",
                "textposition": "outside",
                "cliponaxis": False,
                "hovertemplate": "%{x}: %{y:.2f} %",
            }
        )
    layout = {
        "xaxis": {"type": "category", "showgrid": False},
        "yaxis": {"title": {"text": "error (%)"}, "rangemode": "tozero"},
        "showlegend": len(traces) > 1,
        "bargap": 0.35,
    }
    return [page.chart(traces, layout, 320)] if traces[0]["x"] else []


def closing_sections(evaluations: Sequence[Evaluation]) -> list[page.Html]:
    """Return the parameters in force, and what was wrong with the recordings."""
    rows = [
        [e.method, ", ".join(f"{name}={value:g}" for name, value in e.params.items())]
        for e in evaluations
    ]
    lines = [page.paragraph(page.tag("strong", method), f": {values}") for method, values in rows]
    if warnings := evaluations[0].remarks.warnings:
        items = page.tag("ul", *(page.tag("li", warning) for warning in warnings))
        lines.append(
            page.folded(f"{counted(len(warnings), 'warning')} about the recordings", items)
        )
    return [page.section("Settings", *lines)]


def failures_section(evaluation: Evaluation) -> list[page.Html]:
    """Return the recordings that the figures leave out, if any."""
    items = [page.tag("li", error.cause) for error in evaluation.remarks.failures.values()]
    text = page.paragraph("These recordings could not be scored. The figures leave them out.")
    return [page.section("Not scored", text, page.tag("ul", *items))] if items else []
