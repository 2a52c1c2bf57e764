"""A table of study results, and how each figure is written wherever it is shown."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pocketstep.study.scoring import Summary

NOT_APPLICABLE = "-"


class Table(NamedTuple):
    """Cells of plain text. The first `text_columns` are names; the others hold figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1

    def without_empty_columns(self) -> "Table":
        """Drop the columns of figures that apply to no row."""
        kept = [
            i
            for i in range(len(self.header))
            if i < self.text_columns or any(row[i] != NOT_APPLICABLE for row in self.rows)
        ]
        return self._replace(
            header=[self.header[i] for i in kept], rows=[[r[i] for i in kept] for r in self.rows]
        )


def percent(value: float | None, signed: bool = False) -> str:
    """Return an error as text."""
    return NOT_APPLICABLE if value is None else f"{value:{'+' if signed else ''}.2f} %"


def per_hour(value: float | None) -> str:
    """Return a rate of false steps as text."""
    if value is None:
        return NOT_APPLICABLE
    return f"{value:.1f} /h" if 0 < value < 10 else f"{value:.0f} /h"


def share(value: float | None) -> str:
    """Return a precision, a recall or an F1 as text."""
    return NOT_APPLICABLE if value is None else f"{value:.3f}"


FIGURES = {
    "error_percent": ("error", percent),
    "false_steps_per_hour": ("false steps", per_hour),
    "precision": ("walk precision", share),
    "recall": ("walk recall", share),
    "f1": ("walk F1", share),
}
HEADLINE = ("error_percent", "false_steps_per_hour", "f1")


def side_by_side(
    columns: Sequence[dict[str, Summary]], figures: Iterable[str] = HEADLINE
) -> list[list[str]]:
    """Return a row for each label and figure: both their names, then a cell for each column."""
    rows = []
    for figure in figures:
        title, as_text = FIGURES[figure]
        for label in dict.fromkeys(label for column in columns for label in column):
            values = [getattr(column.get(label), figure, None) for column in columns]
            if any(value is not None for value in values):
                rows.append([label, title, *map(as_text, values)])
    return rows
