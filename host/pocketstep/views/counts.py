"""Counts in words and tables, for the terminal and for the report."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from pocketstep.counting import Result, activity
from pocketstep.counting.wording import Table as Table
from pocketstep.counting.wording import day_table
from pocketstep.counting.wording import duration_text as duration_text
from pocketstep.recording import counted

_NARROWEST_COLUMN = 7  # fits a day's steps, so that rows can be printed as they come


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
    return _aligned(*method_table(results))


def day_lines(result: Result) -> Iterator[str]:
    """Yield a table of the days, if the recording has dates and touches more than one."""
    if result.started and len(days := result.by_day()) > 1:
        yield from (f"  {line}" for line in _aligned(*day_table(days)))


def zone_hint(result: Result) -> str:
    """Return advice if days are cut at midnight in UTC, which is seldom where the wearer was."""
    in_utc = all(run.reading.utcoffset() == timedelta(0) for run in result.clock.runs)
    if result.info.timezone or not in_utc:
        return ""
    return "Days and hours are in UTC. For local ones, pass --timezone, such as Europe/Paris."


def _aligned(heading: list[str], rows: list[list[str]]) -> Iterator[str]:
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
