"""A sensitivity study as tables and as JSON."""

from collections.abc import Iterator

from pocketstep.study.conditions import OFFSET_G
from pocketstep.study.sensitivity import Curve, Sensitivity
from pocketstep.views.evaluation import summaries_json, summary_table
from pocketstep.views.study_table import FIGURES, NOT_APPLICABLE, Table, side_by_side

TITLES = {
    "orientation": "Orientation",
    "rate": "Sampling rate",
    "rate-error": "Rate error",
    "offset": f"Sensor offset of {1000 * OFFSET_G:g} mg",
}
EXPLANATIONS = {
    "orientation": "Half a turn about each axis, and a random turn for each recording.",
    "rate": "Filtered and thinned. A recording that is slower already stays as it is.",
    "rate-error": "The sensor runs slower or faster than its time stamps say.",
    "offset": "Added to one axis, or to all three, and not calibrated away.",
}
AS_IT_IS = "as is"


def curve_title(curve: Curve) -> str:
    """Return the name of a curve's study and method."""
    if curve.sweep:
        return ", ".join(
            filter(None, (f"{curve.sweep.method}: {curve.sweep.parameter}", curve.sweep.variant))
        )
    return f"{TITLES[curve.study]}: {curve.reference.method}"


def curve_table(curve: Curve) -> Table:
    """Return each group's figures along a curve."""
    labels = [point.label for point in curve.points]
    columns = [point.groups for point in curve.points]
    if curve.sweep:
        rows = side_by_side(columns, FIGURES)
        return Table(curve_title(curve), ["group", "figure", *labels], rows, text_columns=2)
    shifts = {group: f"{shift:+.2f}" for group, shift in curve.largest_shifts().items()}
    rows = [
        [*row, shifts[row[0]] if row[1] == FIGURES["error_percent"][0] else NOT_APPLICABLE]
        for row in side_by_side([curve.reference.by(), *columns])
    ]
    header = ["group", "figure", AS_IT_IS, *labels, "shift"]
    return Table(curve_title(curve), header, rows, EXPLANATIONS[curve.study], text_columns=2)


def largest_shift(curve: Curve) -> tuple[str, float] | None:
    """Return the group whose error moves most, and by how many points."""
    return max(curve.largest_shifts().items(), key=lambda item: abs(item[1]), default=None)


def shifts_table(result: Sensitivity) -> Table:
    """Return the largest shift of each method in each study."""
    rows = [
        [TITLES[curve.study], curve.reference.method, found[0], f"{found[1]:+.2f}"]
        for curve in result.curves
        if not curve.sweep and (found := largest_shift(curve))
    ]
    title = "Largest shift in a group's error, in points"
    return Table(title, ["study", "method", "group", "shift"], rows, text_columns=3)


def sensitivity_tables(result: Sensitivity) -> list[Table]:
    """Return every table that has something to show."""
    tables = [summary_table(result.evaluations, "placement")] * ("placement" in result.studies)
    tables += [*map(curve_table, result.curves), shifts_table(result)]
    return [table for table in tables if table.rows]


def sensitivity_json(result: Sensitivity) -> Iterator[dict[str, object]]:
    """Yield an object for each method in each study, ready for JSON."""
    for evaluation in result.evaluations if "placement" in result.studies else ():
        yield {
            "study": "placement",
            "method": evaluation.method,
            "params": evaluation.params,
            "placements": summaries_json(evaluation.by("placement")),
        }
    for curve in result.curves:
        yield {
            "study": curve.study,
            "method": curve.reference.method,
            "params": curve.sweep.held if curve.sweep else curve.reference.params,
            "parameter": curve.sweep.parameter if curve.sweep else None,
            "reference": summaries_json(curve.reference.by()),
            "points": [
                {"label": point.label, "value": point.value, "groups": summaries_json(point.groups)}
                for point in curve.points
            ],
            "largest_shifts": curve.largest_shifts(),
        }
