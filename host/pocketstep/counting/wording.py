"""Figures as words, shared by the terminal, the report and a notebook."""

from pocketstep.counting.days import Day

Table = tuple[list[str], list[list[str]]]  # the heading, and the rows

BY_CLOCK_FROM_S = 3600  # in a shorter recording, times count from the start even if it has dates


def duration_text(seconds: float) -> str:
    """Return "42.5 s", "3 min 20 s" or "2 h 05 min"."""
    if seconds < 99.95:
        return f"{seconds:.1f} s"
    if seconds < 3599.5:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))


def day_table(days: list[Day]) -> Table:
    """Return a row for each day. Days without a date are numbered."""
    rows = [
        [
            f"{day.date:%a} {day.date}" if day.date else f"Day {number}",
            f"{day.steps:,}",
            *map(_short_duration_text, (day.recorded_s, day.worn_s, day.walking_s)),
            str(day.peak1_cadence_spm or "-"),
            str(day.peak30_cadence_spm or "-"),
        ]
        for number, day in enumerate(days, 1)
    ]
    return ["day", "steps", "recorded", "worn", "walking", "peak 1 min", "peak 30 min"], rows


def _short_duration_text(seconds: float) -> str:
    """Return "42 s", "59 min" or "2 h 05"."""
    if seconds < 99.5:
        return f"{seconds:.0f} s" if seconds else "-"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02}" if hours else f"{minutes} min"
