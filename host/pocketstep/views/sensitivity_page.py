"""The page of `sensitivity`: a chart and the figures for each study."""

from collections.abc import Sequence
from statistics import fmean

from pocketstep.methods import get_method
from pocketstep.study.scoring import Summary
from pocketstep.study.sensitivity import Curve, Sensitivity
from pocketstep.study.sweeps import Sweep, is_wide
from pocketstep.views import page, study_page
from pocketstep.views import sensitivity as tables
from pocketstep.views.evaluation import summary_table
from pocketstep.views.study_page import Trace

_PANELS = {
    "error_percent": "error (%)",
    "false_steps_per_hour": "false steps an hour",
}
_DETECTION_DASHES = {"precision": "dash", "recall": "dot", "f1": "solid"}
_SHADES = ("#1e3a8a", "#2563eb", "#7db4fb", "#115e59", "#0d9488", "#6fd8c8")
_IN_FORCE = {"color": "#94a3b8", "width": 1, "dash": "dash"}


def sensitivity_page(result: Sensitivity, source: str) -> str:
    """Return the page. `source` names the data."""
    evaluations = result.evaluations
    colors = study_page.colors(evaluations[0].by())
    content = [*_overview(result), *study_page.failures_section(evaluations[0])]
    if "placement" in result.studies:
        bars = study_page.error_bars(evaluations, "placement")
        figures = study_page.table(summary_table(evaluations, "placement"))
        content.append(page.section("Placement", *bars, page.folded("Figures", figures)))
    for study in tables.TITLES:
        if curves := [curve for curve in result.curves if curve.study == study]:
            content.append(_conditions_section(curves, colors))
    content += [
        _sweep_section(curve, curve.sweep, colors) for curve in result.curves if curve.sweep
    ]
    content += study_page.closing_sections(evaluations)
    return page.render("Sensitivity", study_page.subtitle(evaluations, source), content)


def _overview(result: Sensitivity) -> list[page.Html]:
    shifts = {
        (curve.reference.method, tables.TITLES[curve.study]): found
        for curve in result.curves
        if not curve.sweep and (found := tables.largest_shift(curve))
    }
    if not shifts:
        return []
    if len(result.evaluations) == 1:
        return [
            page.cards(
                (title, f"{shift:+.2f} points", f"largest shift in error: {group}")
                for (_, title), (group, shift) in shifts.items()
            )
        ]
    titles = list(dict.fromkeys(title for _, title in shifts))
    rows = [
        [e.method, *(f"{shifts[e.method, title][1]:+.2f}" for title in titles)]
        for e in result.evaluations
    ]
    text = page.paragraph("How far the error of any one group moves, in percentage points.")
    return [page.section("Largest shifts", text, page.table(["method", *titles], rows))]


def _conditions_section(curves: Sequence[Curve], colors: dict[str, str]) -> page.Html:
    """Chart one method's groups, or several methods' means over the groups."""
    study, alone = curves[0].study, len(curves) == 1
    labels = [tables.AS_IT_IS, *(point.label for point in curves[0].points)]
    errors = {}  # for each group or method, under each condition
    for curve in curves:
        columns = [curve.reference.by(), *(point.groups for point in curve.points)]
        walked = [group for group, summary in columns[0].items() if summary.true_steps]
        groups = {group: [c[group].error_percent or 0 for c in columns] for group in walked}
        if alone:
            errors = groups
        elif groups:
            errors[curve.reference.method] = list(map(fmean, zip(*groups.values(), strict=True)))
    if study == "rate":
        palette = colors if alone else page.METHOD_COLORS
        traces = [_line(name, labels, y, palette[name]) for name, y in errors.items()]
    else:  # these conditions lie on no scale, so no line joins them
        traces = [_bars(label, i, errors) for i, label in enumerate(labels) if errors]
    title = "error (%)" if alone else "error, mean of the groups (%)"
    layout = {"xaxis": {"type": "category"}, "bargap": 0.25, "bargroupgap": 0.1, **_y_axis(title)}
    figures = (
        study_page.table(tables.curve_table(curve)._replace(note=""), titled=not alone)
        for curve in curves
    )
    return page.section(
        tables.TITLES[study],
        page.paragraph(tables.EXPLANATIONS[study]),
        *[page.chart(traces, layout, 320)] * bool(traces),
        page.folded("Figures", *figures),
    )


def _sweep_section(curve: Curve, sweep: Sweep, colors: dict[str, str]) -> page.Html:
    parameter = get_method(sweep.method).parameter(sweep.parameter)
    in_force = sweep.held[sweep.parameter]
    columns = [point.groups for point in curve.points]
    panels = {
        title: _group_lines(sweep.values, columns, figure, colors)
        for figure, title in _PANELS.items()
    }
    if sweep.parameter == "walk_threshold":
        detection = [
            line
            | {"name": f"{line['name']}, {figure.replace('f1', 'F1')}"}
            | {"line": line["line"] | {"dash": dash}}
            for figure, dash in _DETECTION_DASHES.items()
            for line in _group_lines(sweep.values, columns, figure, colors)
        ]
        # The variant is there for these figures; its step counts are in the table.
        panels = {"walk detection": detection} | ({} if sweep.variant and detection else panels)
    unit = f" ({parameter.unit.replace('^2', '²')})" if parameter.unit not in ("", "flag") else ""
    wide = is_wide(sweep.values[0], sweep.values[-1])
    ticks = {"tickvals": sweep.values} if wide or len(sweep.values) <= 5 else {}
    mark = {"type": "line", "x0": in_force, "x1": in_force, "yref": "paper", "y0": 0, "y1": 1}
    layout = {
        "xaxis": {
            "title": {"text": f"{parameter.name}{unit}"},
            "type": "log" if wide else "linear",
            **ticks,
        },
        "shapes": [mark | {"line": _IN_FORCE}],
    }
    meaning = parameter.meaning[:1].upper() + parameter.meaning[1:]
    variant = " Here it decides on walking with no check of rhythm." * bool(sweep.variant)
    return page.section(
        tables.curve_title(curve),
        page.paragraph(
            f"{meaning}.{variant} The upright line marks {in_force:g}, the value in use."
        ),
        *(
            page.chart(lines, layout | _y_axis(title), 300)
            for title, lines in panels.items()
            if lines
        ),
        page.folded("Figures", study_page.table(tables.curve_table(curve))),
    )


def _group_lines(
    x: Sequence[object], columns: Sequence[dict[str, Summary]], figure: str, colors: dict[str, str]
) -> list[Trace]:
    values = {group: [getattr(c[group], figure) for c in columns] for group in columns[0]}
    return [
        _line(group, x, y, colors[group])
        for group, y in values.items()
        if any(value is not None for value in y)
    ]


def _line(name: str, x: Sequence[object], y: Sequence[float | None], color: str) -> Trace:
    return {
        "mode": "lines+markers",
        "name": page.label(name),
        "x": list(x),
        "y": list(y),
        "line": {"color": color, "width": 2},
        "marker": {"size": 6},
        "yhoverformat": ",.3~f",
    }


def _bars(label: str, index: int, errors: dict[str, list[float]]) -> Trace:
    shade = _SHADES[(index - 1) % len(_SHADES)] if index else _IN_FORCE["color"]
    return {
        "type": "bar",
        "name": label,
        "x": [page.label(name) for name in errors],
        "y": [values[index] for values in errors.values()],
        "marker": {"color": shade},
        "yhoverformat": ".2f",
    }


def _y_axis(title: str) -> dict[str, object]:
    axis = {"title": {"text": title}, "rangemode": "tozero"}
    return {"yaxis": axis, "hovermode": "x unified", "showlegend": True}
