"""The page of `evaluate --html`: counted against true steps for every recording."""

from collections.abc import Sequence

from pocketstep.study.baseline import Comparison
from pocketstep.study.evaluate import Evaluation
from pocketstep.study.scoring import FileScore
from pocketstep.views import evaluation as tables
from pocketstep.views import page, study_page
from pocketstep.views.study_page import Trace
from pocketstep.views.study_table import Table, per_hour, percent, share

_CLOSE_PERCENT = 3
_GUIDE = {"color": "#94a3b8", "width": 1, "dash": "dash"}


def evaluation_page(
    evaluations: Sequence[Evaluation],
    source: str,
    columns: Sequence[str] = ("group",),
    worst: int = 5,
    comparison: Comparison | None = None,
) -> str:
    """Return the page for one method, or for several side by side. `source` names the data."""
    first, alone = evaluations[0], len(evaluations) == 1
    content = [_cards(evaluations), *study_page.failures_section(first)]
    if comparison:
        changes = (study_page.table(t, titled=True) for t in tables.comparison_tables(comparison))
        verdict = page.paragraph(tables.comparison_verdict(comparison))
        content.append(page.section("Against the baseline", verdict, *changes))
    if first.overall.true_steps:
        content.append(_agreement(evaluations, columns[0]))
    for column in columns:
        summary = tables.summary_table(evaluations, column)
        bars = [] if alone else study_page.error_bars(evaluations, column)
        content.append(page.section(summary.title, *bars, study_page.table(summary)))
    if alone:
        detections = (tables.detection_table(first, column) for column in columns)
        collapses = (tables.collapse_table(evaluations, column) for column in columns)
        for shown in (*collapses, *detections, tables.worst_table(first, worst)):
            content += [page.section(shown.title, study_page.table(shown))] * bool(shown.rows)
    every = study_page.table(_files_table(evaluations, columns[0]))
    content.append(page.section("All recordings", study_page.folded("Show the list", every)))
    content += study_page.closing_sections(evaluations)
    return page.render("Accuracy", study_page.subtitle(evaluations, source), content)


def _cards(evaluations: Sequence[Evaluation]) -> page.Html:
    if len(evaluations) > 1:
        means = ((e.method, e.overall.error_percent) for e in evaluations)
        return page.cards(
            (m, f"{mean:.1f} %", "mean error") for m, mean in means if mean is not None
        )
    overall = evaluations[0].overall
    errors = [abs(e) for file in evaluations[0].files if (e := file.error_percent) is not None]
    cards = [("Counted", f"{overall.steps:,}", f"for {overall.true_steps:,} true steps")]
    if errors:
        close = sum(error <= _CLOSE_PERCENT for error in errors)
        cards += [
            ("Mean error", percent(overall.error_percent), "per recording with steps"),
            (f"Within {_CLOSE_PERCENT} %", f"{close} of {len(errors)}", "recordings with steps"),
        ]
    if overall.false_steps_per_hour is not None:
        cards.append(
            ("False steps", per_hour(overall.false_steps_per_hour), "where there are none")
        )
    if overall.f1 is not None:
        cards.append(("Walk detection", share(overall.f1), "F1 over all labelled walks"))
    return page.cards(cards)


def _agreement(evaluations: Sequence[Evaluation], column: str) -> page.Html:
    """Plot each recording: a series for each method, or with one method for each label."""
    series: dict[str, list[FileScore]] = {}
    for evaluation in evaluations:
        for file in sorted(evaluation.files, key=lambda file: file.label(column)):
            if file.true_steps:
                name = file.label(column) if len(evaluations) == 1 else evaluation.method
                series.setdefault(name, []).append(file)
    colors = study_page.colors(series) if len(evaluations) == 1 else page.METHOD_COLORS
    counts = [_markers(name, files, colors[name]) for name, files in series.items()]
    errors = [
        trace | {"y": [file.error_percent for file in files], "showlegend": False}
        | {"xaxis": "x2", "yaxis": "y2"}
        for trace, files in zip(counts, series.values(), strict=True)
    ]  # fmt: skip
    most = max(file.true_steps for files in series.values() for file in files)
    guide = {"mode": "lines", "x": [0, most], "line": _GUIDE, "showlegend": False}
    guides = [
        guide | {"y": [0, most], "hoverinfo": "skip"},
        guide | {"y": [0, 0], "hoverinfo": "skip", "xaxis": "x2", "yaxis": "y2"},
    ]
    layout = {
        "xaxis": {"title": {"text": "true steps"}, "domain": [0, 0.45]},
        "yaxis": {"title": {"text": "counted steps"}},
        "xaxis2": {"title": {"text": "true steps"}, "domain": [0.55, 1], "anchor": "y2"},
        "yaxis2": {"title": {"text": "error (%)"}, "anchor": "x2"},
        "hovermode": "closest",
        "showlegend": True,
    }
    return page.section(
        "Counted against true steps",
        page.paragraph(
            "Each dot is a recording with steps; on the dashed line the count is exact. "
            "Point at a dot for its name, and drag to zoom."
        ),
        page.chart([*guides, *counts, *errors], layout, 460),
    )


def _markers(name: str, files: Sequence[FileScore], color: str) -> Trace:
    return {
        "mode": "markers",
        "name": page.label(name),
        "legendgroup": page.label(name),
        "x": [file.true_steps for file in files],
        "y": [file.steps for file in files],
        "text": [
            f"{page.label(file.name)}<br>{file.steps} for {file.true_steps}: {tables.miss(file)}"
            for file in files
        ],
        "hoverinfo": "text",
        "marker": {"color": color, "size": 7, "opacity": 0.7},
    }


def _files_table(evaluations: Sequence[Evaluation], column: str) -> Table:
    alone = len(evaluations) == 1
    rows = [
        [f[0].name, f[0].label(column), f"{f[0].true_steps}", *(f"{one.steps}" for one in f)]
        + [tables.miss(f[0])] * alone
        for f in zip(*(evaluation.files for evaluation in evaluations), strict=True)
    ]
    counts = ["counted", "off by"] if alone else [evaluation.method for evaluation in evaluations]
    return Table("", ["file", column, "true", *counts], rows)
