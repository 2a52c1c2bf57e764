"""The result of counting a recording."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from pocketstep.core.replay import Count
from pocketstep.counting import days as calendar
from pocketstep.counting import tables
from pocketstep.counting.local_clock import LocalClock
from pocketstep.counting.notebook import result_html
from pocketstep.counting.wear import Wear
from pocketstep.counting.wording import BY_CLOCK_FROM_S, duration_text
from pocketstep.methods.choice import Choice
from pocketstep.methods.core import params_at
from pocketstep.recording import Info, counted

if TYPE_CHECKING:
    import pandas as pd

_RHYTHMS_NAMED = 3


@dataclass(frozen=True, repr=False)
class Result(Count):
    """A count, with the recording and the method that it came from.

    `steps` is the number of steps. `to_frame()` lists them, and `bouts`, `hours` and `days` are
    data frames too.
    """

    file: str  # as the caller named it
    info: Info
    method: str
    params: dict[str, float]  # every parameter, as in force at the first sample
    wear: Wear | None = field(default=None, kw_only=True)  # None: recorded and worn throughout

    @classmethod
    def of(
        cls, found: Count, info: Info, choice: Choice, duration_s: float, wear: Wear | None = None
    ) -> "Result":
        """Return `found` together with where it came from."""
        method, params = choice
        stored = info.params_at if method.name == "core" else {}
        count = {one.name: getattr(found, one.name) for one in fields(Count)}
        count["duration_s"] = duration_s
        values = method.resolve(params_at(0, params, stored))
        return cls(**count, file=info.name, info=info, method=method.name, params=values, wear=wear)

    @property
    def error_percent(self) -> float | None:
        """The signed error, if the recording holds a true count above 0."""
        true_steps = self.info.true_steps
        return 100 * (self.steps - true_steps) / true_steps if true_steps else None

    @property
    def started(self) -> datetime | None:
        """The local date and time of the first sample; None if the recording has no dates."""
        return self.info.start

    @property
    def bouts(self) -> "pd.DataFrame":
        """A row for each bout."""
        return self.to_frame("bouts")

    @property
    def hours(self) -> "pd.DataFrame":
        """A row for each hour of the local clock."""
        return self.to_frame("hours")

    @property
    def days(self) -> "pd.DataFrame":
        """A row for each local day."""
        return self.to_frame("days")

    def to_frame(self, table: str = "steps") -> "pd.DataFrame":
        """Return "steps", "bouts", "minutes", "hours" or "days" with the columns of `--csv`."""
        return tables.frame(self, table)

    @cached_property
    def clock(self) -> LocalClock:
        """The local clock over the recording."""
        return LocalClock(self.info, self.duration_s)

    def by_hour(self) -> list[calendar.Hour]:
        """Return the hours as plain records."""
        whole = [(0.0, self.duration_s)]
        return calendar.by_hour(self, self.wear or Wear(whole, whole), self.clock)

    def by_day(self) -> list[calendar.Day]:
        """Return the days as plain records."""
        return calendar.by_day(self.by_hour(), self.clock.dated)

    def warnings(self) -> list[str]:
        """Return what the user should know before trusting this count."""
        found = self.info.warnings()
        if self.refused_rhythms:
            spans = [self._span_text(*span_s) for span_s in self.refused_rhythms[:_RHYTHMS_NAMED]]
            more = len(self.refused_rhythms) - len(spans)
            found.append(
                f"{self.info.name}: not counted: a steady rhythm that did not move like walking "
                f"(cycling or jumping, for example), {', '.join(spans)}"
                f"{f' and {more:,} more' if more else ''}. "
                "If it was a walk, try --set gait_threshold=-2."
            )
        return found

    def _span_text(self, start_s: float, end_s: float) -> str:
        if self.started and self.duration_s > BY_CLOCK_FROM_S:
            return f"from {self.clock.at(start_s):%a %H:%M:%S} to {self.clock.at(end_s):%H:%M:%S}"
        return f"from {start_s:.0f} to {end_s:.0f} s"

    def __repr__(self) -> str:
        steps, bouts = counted(self.steps, "step"), counted(len(self.walking), "bout")
        length = duration_text(self.duration_s)
        return f"<Result: {steps} in {bouts}; {length} of {self.file!r}, by {self.method}>"

    def _repr_html_(self) -> str:
        return result_html(self)
