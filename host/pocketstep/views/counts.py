"""Counts in words and tables, for the terminal and for the report."""

from collections.abc import Iterable, Iterator, Sequence

from pocketstep.counting import Result, activity
from pocketstep.recording import counted

Table = tuple[list[str], list[list[str]]]

_NARROWEST_COLUMN = 7  # fits a day's steps, so that rows can be printed as they come


def duration_text(seconds: float) -> str:
    """Return "42.5 s", "3 min 20 s" or "2 h 05 min"."""
    if seconds < 99.95:
        return f"{seconds:.1f} s"
    if seconds < 3599.5:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))


def error_text(result: Result) -> str:
    """Return the error in percent, or in steps where the true count is 0."""
    if result.error_percent is None:
        return f"+{counted(result.steps, 'step')}" if result.steps else "0"
    return f"{result.error_percent:+.1f} %" if result.error_percent else "0 %"


def sentence(result: Result) -> str:
    """Return one file's count as a line."""
    info = result.info
    parts = [
        f"{result.steps} step{'s' * (result.steps != 1)} in {duration_text(result.duration_s)}"
    ]
    if result.walking:
        walking = duration_text(activity.walking_s(result))
        cadence_spm = activity.cadence_spm(result)
        pace = f" at {cadence_spm:.0f} steps/min" if cadence_spm else ""
        parts.append(f"walking {walking} in {counted(len(result.walking), 'bout')}{pace}")
    if info.true_steps is not None:
        parts.append(f"true count {info.true_steps}, error {error_text(result)}")
    if info.board_steps is not None:
        parts.append(f"the board counted {info.board_steps}")
    return f"{info.name}: {'; '.join(parts)}"


def method_table(results: Sequence[Result]) -> Table:
    """Return the heading and a row for each method's count of one recording."""
    known = results[0].info.true_steps is not None
    rows = []
    for result in results:
        cadence_spm = activity.cadence_spm(result)
        rows.append(
            [
                result.method,
                str(result.steps),
                *[error_text(result)] * known,
                duration_text(activity.walking_s(result)),
                str(len(result.walking)),
                f"{cadence_spm:.0f}" if cadence_spm else "-",
            ]
        )
    return ["method", "steps", *["error"] * known, "walking", "bouts", "steps/min"], rows


def method_lines(results: Sequence[Result]) -> Iterator[str]:
    """Yield `method_table` as lines of text."""
    heading, rows = method_table(results)
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    for name, *cells in (heading, *rows):
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])


def file_lines(files: Iterable[Sequence[Result]]) -> Iterator[str]:
    """Yield a table with a column for each method, and a row for each file as it comes."""
    for index, results in enumerate(files):
        info = results[0].info
        heading = [*(result.method for result in results), "true"]
        widths = [max(len(name), _NARROWEST_COLUMN) for name in heading]
        if index == 0:
            yield " ".join(map(str.rjust, heading, widths)) + "  file"
        true = "-" if info.true_steps is None else str(info.true_steps)
        cells = [*(str(result.steps) for result in results), true]
        yield " ".join(map(str.rjust, cells, widths)) + f"  {info.name}"
