"""Finds when a recording began, and tells what a jump of its clock means."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from enum import Enum, auto

from pocketstep.readers import limits
from pocketstep.readers.clock import JUMP_S, UNIX_S, Clock
from pocketstep.readers.stamps import DAY_S, Stamps, Values
from pocketstep.recording import Info, counted
from pocketstep.recording.zones import parse_zone

_MAX_SPAN_S = limits.MAX_SPAN_DAYS * DAY_S
_HOUR_S = 3600
_1970 = datetime(1970, 1, 1)
_EARLIEST_S = (datetime(1981, 1, 1) - _1970).total_seconds()  # after 1900, 1970 and GPS's 1980
_MAX_CHANGES = 1000
_SUMMER_TIME_HINT = "If that is a change of summer time, give the zone with --timezone."


class Jump(Enum):
    """What became of a jump in the time stamps."""

    GAP = auto()  # time is missing
    CLOSED = auto()  # the samples follow on
    BREAK = auto()  # nobody knows how much time passed


class Dating:
    """Relates a column's stamps, in seconds from its first, to the calendar.

    A "reading" is what the file's clock showed, in seconds since 1970 as if that clock were UTC.
    """

    def __init__(
        self,
        info: Info,
        zero_s: float | None = None,
        offset_s: int | None = None,
        stamps: Stamps | None = None,
        follows: bool = False,
    ) -> None:
        """`zero_s` is the reading at stamp 0, after the midnight of `stamps` if those are given.

        `offset_s` is the clock's offset from UTC, if known. `follows` means that every stamp is a
        reading, and not only the first.
        """
        self._info, self._zero_s, self._offset_s = info, zero_s, offset_s
        self._stamps, self._follows = stamps, follows
        self._zone = parse_zone(info.timezone) if info.timezone and offset_s is None else None
        self._start_s = 0.0  # the stamp that goes with an elapsed time of 0
        self._changes: list[tuple[float, float]] = []  # elapsed times, and the stamps there
        self._times_set = self._times_reset = 0
        self._hour_jump = False
        self._repeated_hour = False  # summer time has ended, and the hour runs a second time
        self.known: list[tuple[float, str]] = []  # stamps whose dates a file of metadata gives

    def judge(self, before: float, after: float, now_s: float, clock: Clock) -> tuple[float, Jump]:
        """Return the time that passed between two stamps. `now_s` had elapsed at the first."""
        step_s = after - before
        dated = self._follows and self._is_date(after)
        if self._follows and abs(step_s) > _MAX_SPAN_S and (dated or self._is_date(before)):
            return self._far_jump(before, after, now_s, clock)
        if dated and (passed_s := self._over_summer_time(before, after)) is not None:
            return passed_s, Jump.GAP if passed_s > JUMP_S else Jump.CLOSED
        an_hour = abs(abs(step_s) - _HOUR_S) <= JUMP_S
        self._hour_jump |= dated and an_hour and self._offset_s is None and self._zone is None
        if step_s > 0:
            return step_s, Jump.GAP
        limits.check_span(-step_s)
        wraps = [period for period in clock.periods_s if abs(step_s + period) <= JUMP_S]
        passed_s = step_s + wraps[0] if wraps else clock.interval_s
        if dated and (an_hour or not wraps) and len(self._changes) < _MAX_CHANGES:
            self._changes.append((now_s + passed_s, after))
        self._times_reset += not wraps
        return passed_s, Jump.CLOSED if wraps else Jump.BREAK

    def entered(self, pieces: Iterable[Values]) -> Iterator[Values]:
        """Yield `pieces`, and keep the dates in the recording's info up to date."""
        origin_s = None
        for rows in pieces:
            origin_s = float(rows[0, 0]) if origin_s is None else origin_s
            self._enter(origin_s)
            yield rows
        self._info.remarks += self._remarks()

    def _far_jump(
        self, before: float, after: float, now_s: float, clock: Clock
    ) -> tuple[float, Jump]:
        """Judge a jump too long for a gap: the clock was set, or it lost its setting."""
        if after < before and self._is_unset(after):
            self._times_reset += 1
            return clock.interval_s, Jump.BREAK
        missing_s = after - (self._start_s + now_s)
        if 0 < missing_s < _MAX_SPAN_S:  # it had lost its setting, and is right again
            return missing_s, Jump.GAP
        self._times_set += 1
        self._start_s = after - now_s - clock.interval_s
        self._changes.clear()
        return clock.interval_s, Jump.CLOSED if self._is_unset(before) else Jump.BREAK

    def _over_summer_time(self, before: float, after: float) -> float | None:
        """Return the time that passed, if the zone's offset changed between two stamps."""
        if self._zone is None or not self._is_date(before):
            return None
        earlier = self._moment(before).replace(tzinfo=self._zone, fold=self._repeated_hour)
        for fold in (self._repeated_hour, True):
            later = self._moment(after).replace(tzinfo=self._zone, fold=fold)
            if (passed_s := later.timestamp() - earlier.timestamp()) > -JUMP_S:
                self._repeated_hour = later.utcoffset() != later.replace(fold=0).utcoffset()
                return passed_s if later.utcoffset() != earlier.utcoffset() else None
        return None

    def _reading_s(self, stamp: float) -> float:
        midnight_s = (self._stamps.midnight_s or 0) if self._stamps else 0
        return midnight_s + (self._zero_s or 0) + stamp

    def _moment(self, stamp: float) -> datetime:
        return _1970 + timedelta(seconds=self._reading_s(stamp))

    def _is_date(self, stamp: float) -> bool:
        """Tell whether a stamp is a date.

        A plain number is a Unix time only from the year 2000 on; else it is an uptime.
        """
        earliest_s = _EARLIEST_S if self._stamps else UNIX_S[0]
        return self._zero_s is not None and earliest_s < self._reading_s(stamp) < UNIX_S[1]

    def _is_unset(self, stamp: float) -> bool:
        """Tell whether a stamp is from a clock that was never set.

        Clocks start on a 1 January: of 1970, of 2000, or of the year of their firmware.
        """
        return not self._is_date(stamp) or self._moment(stamp).timetuple().tm_yday == 1

    def _iso(self, stamp: float, offset_s: int | None = None) -> str:
        moment = self._moment(stamp)
        if self._offset_s is None:
            return moment.isoformat()
        moment = (moment - timedelta(seconds=self._offset_s)).replace(tzinfo=UTC)
        shown = timedelta(seconds=self._offset_s if offset_s is None else offset_s)
        return moment.astimezone(timezone(shown)).isoformat()

    def _enter(self, origin_s: float) -> None:
        if not self._is_date(start_s := self._start_s + origin_s):
            return
        changes = [(at_s, self._iso(stamp)) for at_s, stamp in self._changes] + self.known
        offset_s = None
        if self._stamps and self._offset_s is not None:
            for since_s, new_s in self._stamps.offset_changes:
                if (stamp := since_s - (self._zero_s or 0)) <= start_s or self._times_set:
                    offset_s = new_s
                elif self._is_date(stamp):
                    changes.append((stamp - self._start_s, self._iso(stamp, new_s)))
        self._info.started = self._iso(start_s, offset_s)
        self._info.clock_changes[:] = [
            (round(at_s - origin_s, 6), text) for at_s, text in sorted(changes) if at_s > origin_s
        ]

    def _remarks(self) -> Iterator[str]:
        if self._times_reset:
            times = "once" if self._times_reset == 1 else counted(self._times_reset, "time")
            yield f"its clock jumps back {times}; the rows were kept in their order."
        if self._times_set:
            yield "its clock was set during the log; the earlier rows are dated by the later ones."
        if self._hour_jump:
            yield f"its clock jumps by an hour. {_SUMMER_TIME_HINT}"
        with suppress(ValueError):
            if datetime.fromisoformat(self._info.started).date().isoformat() == "2000-01-01":
                yield "it begins on 2000-01-01, as clocks do that were never set. See --start."
        if self._stamps and self._stamps.doubtful_date and self._info.started:
            taken, other = ("day", "month") if self._stamps.day_first else ("month", "day")
            yield (
                f"the date {self._stamps.doubtful_date} was read with the {taken} first. "
                f"If that is wrong, pass --units {other}-first."
            )
