"""An evaluation as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from pocketstep.recording import counted
from pocketstep.study.baseline import Comparison
from pocketstep.study.evaluate import Evaluation
from pocketstep.study.scoring import (
    COLLAPSE_PERCENT,
    COLLAPSE_STEPS,
    FileScore,
    Summary,
    worst_files,
)
from pocketstep.views.study_table import (
    FIGURES,
    NOT_APPLICABLE,
    Table,
    per_hour,
    percent,
    share,
    side_by_side,
)

_SCORING = "Error is the mean of |counted - true| / true over recordings; bias keeps the sign."
_COLLAPSES = (
    f"A count collapses when it is off by over {COLLAPSE_PERCENT} % and over {COLLAPSE_STEPS} "
    "steps. A lost stretch is a run of true steps with none counted."
)


def summary_table(evaluations: Sequence[Evaluation], column: str) -> Table:
    """Return one method's figures for each label in `column`, or several methods' side by side."""
    if len(evaluations) > 1:
        header = [column, "figure", *(evaluation.method for evaluation in evaluations)]
        rows = side_by_side([evaluation.by(column) for evaluation in evaluations])
        return Table(f"Methods by {column}", header, rows, text_columns=2)
    parts = list(evaluations[0].by(column).items())
    if len(parts) > 1:
        parts.append(("(all)", evaluations[0].overall))
    header = [column, "files", "true", "counted", "error", "bias", "false steps"]
    rows = [
        [
            *(label, f"{s.files}", f"{s.true_steps}", f"{s.steps}"),
            *(percent(s.error_percent), percent(s.bias_percent, signed=True)),
            per_hour(s.false_steps_per_hour),
        ]
        for label, s in parts
    ]
    return Table(f"Steps by {column}", header, rows, _SCORING).without_empty_columns()


def collapse_table(evaluations: Sequence[Evaluation], column: str) -> Table:
    """Return how many counts are far off, and the longest lost stretch, for each label."""
    rows = []
    for evaluation in evaluations:
        parts = [(label, s) for label, s in evaluation.by(column).items() if s.true_steps]
        if len(parts) > 1:
            parts.append(("(all)", evaluation.overall))
        for label, s in parts:
            lost = NOT_APPLICABLE if s.longest_lost_s is None else f"{s.longest_lost_s:.1f} s"
            method = [evaluation.method] if len(evaluations) > 1 else []
            rows.append([*method, label, f"{s.collapsed}", lost])
    header = ["method"] * (len(evaluations) > 1) + [
        column,
        "collapsed files",
        "longest lost stretch",
    ]
    table = Table(f"Collapses by {column}", header, rows, _COLLAPSES, len(header) - 2)
    return table.without_empty_columns()


def detection_table(evaluation: Evaluation, column: str) -> Table:
    """Return walk detection for each label in `column` that has spans of walking."""
    rows = []
    for label, s in evaluation.by(column).items():
        if files := sum(1 for f in evaluation.files if f.walk and f.label(column) == label):
            rows.append([label, f"{files}", share(s.precision), share(s.recall), share(s.f1)])
    return Table(
        f"Walk detection by {column}", [column, "files", "precision", "recall", "F1"], rows
    )


def worst_table(evaluation: Evaluation, count: int) -> Table:
    """Return the recordings that are counted worst."""
    rows = [
        [file.name, f"{file.true_steps}", f"{file.steps}", miss(file)]
        for file in worst_files(evaluation.files, count)
    ]
    return Table("Worst recordings", ["file", "true", "counted", "off by"], rows)


def evaluation_tables(
    evaluations: Sequence[Evaluation], columns: Sequence[str], worst: int
) -> list[Table]:
    """Return every table that has something to show."""
    tables = [summary_table(evaluations, column) for column in columns]
    tables += [collapse_table(evaluations, column) for column in columns]
    if len(evaluations) == 1:
        tables += [detection_table(evaluations[0], column) for column in columns]
        tables.append(worst_table(evaluations[0], worst))
    return [table for table in tables if table.rows]


def comparison_tables(comparison: Comparison) -> list[Table]:
    """Return what changed since a baseline."""
    settings = [[name, f"{old}", f"{new}"] for name, (old, new) in comparison.settings.items()]
    files = [[new.name, _state(old), _state(new)] for old, new in comparison.files]
    files += [[name, "scored", "missing"] for name in comparison.missing]
    files += [[name, "absent", "new, not judged"] for name in comparison.added]
    figures = []
    for change in comparison.figures:
        title, spell = FIGURES[change.figure]
        spelt = [spell(change.before), spell(change.after)]
        if spelt[0] == spelt[1]:
            spelt = [f"{change.before:.6g}", f"{change.after:.6g}"]
        figures.append([change.group, title, *spelt, change.verdict])
    tables = [
        Table("Changed settings", ["setting", "baseline", "now"], settings),
        Table("Changed recordings (counted/true)", ["file", "baseline", "now"], files),
        Table("Changed figures", ["group", "figure", "baseline", "now", ""], figures, "", 2),
    ]
    return [table for table in tables if table.rows]


def comparison_verdict(comparison: Comparison) -> str:
    """Say in a line whether anything regressed."""
    worse = dict.fromkeys(f.group for f in comparison.figures if f.verdict == "regression")
    reasons = [f"worse in {', '.join(worse)}"] if worse else []
    if comparison.missing:
        reasons.append(f"{counted(len(comparison.missing), 'recording')} of the baseline missing")
    if reasons:
        return f"Regression: {'; '.join(reasons)}."
    changed = counted(len(comparison.files), "recording")
    return f"No regression: {changed} changed since the baseline."


def miss(file: FileScore) -> str:
    """Spell how far off a recording's count is."""
    if file.true_steps:
        return percent(file.error_percent, signed=True)
    return per_hour(file.false_steps_per_hour)


def summaries_json(summaries: dict[str, Summary]) -> dict[str, object]:
    """Return figures by label, ready for JSON."""
    return {label: asdict(summary) for label, summary in summaries.items()}


def evaluation_json(
    evaluation: Evaluation, columns: Sequence[str], worst: int, comparison: Comparison | None
) -> dict[str, object]:
    """Return everything about an evaluation, ready for JSON."""
    document: dict[str, object] = {
        "method": evaluation.method,
        "params": evaluation.params,
        "trim_s": evaluation.trim,
        "overall": asdict(evaluation.overall),
        "by": {column: summaries_json(evaluation.by(column)) for column in columns},
        "worst": [file.name for file in worst_files(evaluation.files, worst)],
        "files": [_file_json(file) for file in evaluation.files],
        "failed": {name: str(error) for name, error in evaluation.remarks.failures.items()},
    }
    if comparison:
        document["against"] = {
            "regressed": comparison.regressed,
            "figures": [change._asdict() for change in comparison.figures],
            "files": [
                {"before": _file_json(old), "after": _file_json(new)}
                for old, new in comparison.files
            ],
            "missing": comparison.missing,
            "added": comparison.added,
            "settings": {
                name: {"before": old, "after": new}
                for name, (old, new) in comparison.settings.items()
            },
        }
    return document


def _file_json(file: FileScore) -> dict[str, object]:
    return {
        "file": file.name,
        "labels": file.labels,
        "true_steps": file.true_steps,
        "steps": file.steps,
        "duration_s": file.duration_s,
        "error_percent": file.error_percent,
        "false_steps_per_hour": file.false_steps_per_hour,
        "walk": file.walk._asdict() if file.walk else None,
        "collapsed": file.collapsed,
        "longest_lost_s": file.longest_lost_s,
    }


def _state(file: FileScore) -> str:
    walking = f", {file.walk.found_s:.2f} s walking" if file.walk else ""
    return f"{file.steps}/{file.true_steps}{walking}"
