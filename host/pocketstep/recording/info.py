"""What is known about a recording: how it was read, when it began, and what was wrong with it."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

from pocketstep.recording.zones import parse_zone, zone_name

GAPS_KEPT = 1000  # in Info.gaps
_GAPS_NAMED = 3


@dataclass
class Info:
    """What was understood of a file. It is complete once the last sample has been read."""

    name: str = "recording"
    kind: str = "arrays"
    table: str = ""  # the sheet, variable or archive member
    columns: str = ""
    clock: str = ""  # where the times come from
    units: str = "g"
    gravity: bool = True  # False: the file had none, and an estimate was put in
    rate_hz: float = 0.0
    samples: int = 0
    duration_s: float = 0.0
    gaps: list[tuple[float, float]] = field(default_factory=list)  # the first GAPS_KEPT
    gap_count: int = 0
    gap_total_s: float = 0.0
    restarts_s: list[float] = field(default_factory=list)  # breaks that the times do not show
    skipped_rows: int = 0
    remarks: list[str] = field(default_factory=list)

    # The rest comes from pocketstep's own format only.
    exact: bool = False  # the samples are the core's integers, on its 100 Hz grid
    started: str = ""  # other readers give this one too; see `start`
    board: dict[str, str] = field(default_factory=dict)
    calibration: dict[str, str] = field(default_factory=dict)
    params_at: dict[int, dict[str, float]] = field(default_factory=dict)  # by first sample
    board_steps: int | None = None
    board_step_samples: list[int] = field(default_factory=list)
    true_steps: int | None = None

    # With `started`, these put the samples on the calendar; see `start`.
    timezone: str = ""  # as `parse_zone` takes it; it overrules the offset in `started`
    clock_changes: list[tuple[float, str]] = field(default_factory=list)

    # Rows that were readable and yet not used, by a reason that completes "left out 3 rows ...".
    left_out: Counter[str] = field(default_factory=Counter)

    core_version: int | None = field(default=None, kw_only=True)  # of the board's core

    @property
    def start(self) -> datetime | None:
        """The local date and time of the first sample; None if the recording has no dates.

        `started` holds it in ISO 8601 as the file gave it: with an offset from UTC if the instant
        is known, and without if only a clock's reading is. `timezone` names the zone, if known.
        Each of `clock_changes` is a time in the recording and what the file's clock read then, in
        the same form: the clock was set there, or its offset changed.
        """
        try:
            return self.local_time(self.started)
        except (ValueError, OverflowError):  # empty, or free text that a program put there
            return None

    def local_time(self, stamp: str) -> datetime:
        """Return an ISO 8601 date and time in the recording's zone, if it has one."""
        moment = datetime.fromisoformat(stamp)
        if not self.timezone:
            return moment
        zone = parse_zone(self.timezone)
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)

    def start_text(self) -> str:
        """Return the start to the second, with its zone if that is known; "" without dates."""
        if not (start := self.start):
            return ""
        zone = zone_name(start.tzinfo) or start.tzname() or ""
        return f"{start:%Y-%m-%d %H:%M:%S} {zone}".strip()

    @property
    def params(self) -> dict[str, float] | None:
        """The parameters in force when the recording began."""
        return self.params_at.get(0)

    def summary(self) -> str:
        """Return one line of what was understood."""
        parts = [
            f"{self.kind} ({self.table})" if self.table else self.kind,
            f"{self.columns} in {self.units}".strip(),
            "gravity present" if self.gravity else "no gravity",
            self.clock,
            f"{self.duration_s:.1f} s at {self.rate_hz:.4g} Hz",
            f"from {self.start_text()}" if self.start else "",
        ]
        return f"{self.name}: " + "; ".join(" ".join(part.split()) for part in parts if part)

    def warnings(self) -> list[str]:
        """Return what the user should know before trusting a count."""
        found = list(self.remarks)
        if self.skipped_rows:
            rows = counted(self.skipped_rows, "row")
            found.append(f"skipped {rows} with missing or unreadable values.")
        found += [f"left out {counted(n, 'row')} {why}." for why, n in self.left_out.items() if n]
        if self.gap_count:
            spans = [
                f"{start:.1f}-{end:.1f} s" if end > start else f"a break at {start:.1f} s"
                for start, end in self.gaps[:_GAPS_NAMED]
            ] + ["..."] * (self.gap_count > _GAPS_NAMED)
            total = f" of {self.gap_total_s:.1f} s in all" if self.gap_total_s else ""
            found.append(
                f"{counted(self.gap_count, 'gap')}{total} ({', '.join(spans)}); "
                "no steps are counted across a gap."
            )
        if not self.gravity:
            found.append(
                "there is no gravity in it, so the count is less exact. "
                "Record acceleration with gravity if you can."
            )
        return [f"{self.name}: {text}" for text in found]


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
