"""A tuning's result as tables, sentences and JSON."""

from collections.abc import Sequence
from pathlib import Path

from pocketstep.study.scoring import summarise_by
from pocketstep.study.tune import Tuning
from pocketstep.views.evaluation import summaries_json
from pocketstep.views.study_table import NOT_APPLICABLE, Table, side_by_side

_PLURAL = {"person": "people", "recording": "recordings"}
_START_KEPT = "The file holds the starting parameters."


def tuning_name(tuning: Tuning) -> str:
    """Return the method, and the label if there is one."""
    return f"{tuning.method}, {tuning.label}" if tuning.label else tuning.method


def tuning_tables(tuning: Tuning) -> list[Table]:
    """Return the changed parameters, and the figures on left-out recordings with the verdict."""
    name = tuning_name(tuning)
    changed = [
        [key, f"{tuning.start[key]:g}", f"{value:g}"]
        for key, value in tuning.found.items()
        if value != tuning.start[key]
    ]
    tables = [
        Table(
            f"{name}: the best parameters on all recordings",
            ["parameter", "start", "found"],
            changed or [["(nothing beat the start)", "", ""]],
            "" if tuning.gain else verdict(tuning),
        )
    ]
    if tuning.gain:
        units = sum(len(fold.left_out) for fold in tuning.folds)
        tables.append(
            Table(
                f"{name}: on left-out {_PLURAL[tuning.unit]} "
                f"({units} in {len(tuning.folds)} folds, by {tuning.unit})",
                ["group", "figure", "before", "after"],
                side_by_side([summarise_by(tuning.before), summarise_by(tuning.after)]),
                verdict(tuning),
                text_columns=2,
            )
        )
    return tables


def overview_table(tunings: Sequence[Tuning]) -> Table:
    """Return several tunings side by side."""
    rows = []
    for tuning in tunings:
        figures = [f"{value:.2f}" for value in tuning.gain or ()] or [NOT_APPLICABLE] * 3
        rows.append([tuning_name(tuning), _outcome(tuning), *figures])
    header = ["tuned", "verdict", "before", "after", "noise"]
    return Table("Loss on what was left out, in points", header, rows, text_columns=2)


def verdict(tuning: Tuning) -> str:
    """Say whether the tuned parameters are worth using."""
    if tuning.gain is None:
        return "Unchecked: with one recording, nothing could be left out. " + _START_KEPT
    before, after, margin = tuning.gain
    advice = {
        "better": "The gain is larger than noise. The file holds the parameters found.",
        "within noise": f"The gain is within noise. {_START_KEPT} "
        f"More {_PLURAL[tuning.unit]} may show a gain.",
        "worse": f"Tuning made it worse. {_START_KEPT}",
    }
    return (
        f"Loss {before:.2f} before, {after:.2f} after: a gain of {before - after:.2f} "
        f"+/- {margin:.2f} points (95 %).\n{advice[tuning.gain.verdict]}"
    )


def tuning_json(tuning: Tuning, path: Path) -> dict[str, object]:
    """Return everything about a tuning, ready for JSON."""
    left_out = None
    if tuning.gain:
        left_out = {
            "unit": tuning.unit,
            "loss_before": tuning.gain.before,
            "loss_after": tuning.gain.after,
            "margin": tuning.gain.margin,
            "before": summaries_json(summarise_by(tuning.before)),
            "after": summaries_json(summarise_by(tuning.after)),
            "folds": [fold._asdict() for fold in tuning.folds],
        }
    return {
        "method": tuning.method,
        "label": tuning.label,
        "file": str(path),
        "start": tuning.start,
        "params": tuning.params,
        "found": tuning.found,
        "verdict": _outcome(tuning),
        "left_out": left_out,
        "resumed_trials": tuning.resumed_trials,
        "warnings": tuning.warnings,
    }


def _outcome(tuning: Tuning) -> str:
    return tuning.gain.verdict if tuning.gain else "unchecked"
