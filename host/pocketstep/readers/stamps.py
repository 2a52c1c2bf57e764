"""Reads columns of dates and times of day as seconds, and keeps their date and time zone."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache

import numpy as np
import pandas as pd
from dateutil import parser
from numpy.typing import NDArray

from pocketstep.readers import limits
from pocketstep.recording.zones import zone_name

Values = NDArray[np.float64]

DAY_S = 86400
MAX_CELL_CHARS = 90  # no number or time stamp is longer
ZONE_NAME = r"[A-Z][A-Za-z]{1,12}(?:/[A-Z][\w+-]{1,30}){1,2}"  # "Europe/London"
STAMP = re.compile(
    r"\[?(?:(?P<date>[\w ,./-]{5,40}?)[T _]+)??(?:(?P<h>\d{1,3}):)?(?P<m>\d\d?):(?P<s>\d\d?)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3}))?\s?(?P<half>[AaPp][Mm])? ?(?P<utc>Z|UTC|GMT)?"
    r" ?(?:(?P<zone_h>[-+]\d\d?):?(?P<zone_m>\d\d)?)?"
    rf"(?: ?[\[(]?(?P<zone>{ZONE_NAME}|[A-Z]{{1,4}}T|UTC|MES?Z|MSK|WIB)[\])]?| \([\w ]+\))?"
    r"(?: (?P<year>\d{4}))?\]?"
)
DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} \d\d?,? \d{4}"
)

# Hours ahead of UTC. IST is left out: India, Ireland and Israel all use it.
_ABBREVIATIONS = {
    name: hours
    for hours, names in {
        -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "CST MDT", -5: "EST CDT",
        -4: "EDT", -3: "BRT", 0: "UTC GMT WET", 1: "CET MEZ BST WEST WAT",
        2: "CEST MESZ EET SAST CAT", 3: "EEST MSK EAT", 7: "ICT WIB", 8: "HKT SGT AWST",
        9: "JST KST", 9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST", 13: "NZDT",
    }.items()
    for name in names.split()
}  # fmt: skip
_ALSO_CHINA = "CST"  # its offset serves to tell a change to CDT, but not to date a file
_PROBED_CELLS = 50
_MAX_OFFSET_CHANGES = 1000
_FRACTION_DIGITS = 9
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_UNDATED = datetime(4, 1, 1)  # fills in what a date leaves out; a leap year, for 29 February


class Stamps:
    """Turns a column's cells into seconds since the midnight before the first one.

    Stamps with other offsets from UTC than the first are moved to its offset, so that the
    difference between two results is the time that passed.
    """

    def __init__(self, day_first: bool | None = None, guess_day_first: bool = False) -> None:
        self.offset_s: int | None = None  # of the first stamp, if it states one
        self.zone = ""  # its zone's name in the tz database, if it gives one
        self.offset_changes: list[tuple[float, int]] = []  # when, and to which offset
        self.doubtful_date = ""  # a date such as 01/02/2024, while nothing tells day from month
        self.day_first = guess_day_first if day_first is None else day_first
        self._order_known = day_first is not None
        self._first_days: tuple[int, int] | None = None  # read month first, and day first
        self._first_offset_s: int | None = None

    @property
    def midnight_s(self) -> int | None:
        """The midnight that results count from, in seconds since 1970; None without a date."""
        if not self._first_days or date.fromordinal(self._first_days[0]).year == _UNDATED.year:
            return None
        return (self._first_days[self.day_first] - _EPOCH_DAY) * DAY_S

    def __call__(self, column: "pd.Series") -> Values:
        """Return the seconds of each cell, and NaN for a cell that is no time stamp."""
        if column.dtype.kind in "Mm":
            return self._typed(column)
        texts = column.astype(str).to_numpy(object, na_value="")
        width = min(max(map(len, texts), default=0), MAX_CELL_CHARS) or 1
        cells = texts.astype(f"U{width}")
        codes = cells.view(np.uint32).reshape(len(cells), width)
        # Cells that differ only in their digits share one match of the pattern.
        layouts = np.where(codes - ord("0") < 10, ord("0"), codes).view(f"U{width}").ravel()
        seconds, offsets_s = np.full((2, len(cells)), np.nan)
        for rows in _equal_rows(layouts):
            if match := _match(str(cells[rows[0]])):
                seconds[rows], offsets_s[rows] = self._read(match, codes[rows], cells[rows])
        return self._at_first_offset(seconds, offsets_s)

    def begin(self, column: "pd.Series") -> bool:
        """Take the date and the zone from the first rows; return whether they hold stamps."""
        probed = column.dropna().iloc[:_PROBED_CELLS]
        if column.dtype.kind == "M" and len(probed):
            first = probed.iloc[0]
            self._first_days = (first.toordinal(),) * 2 if 1 <= first.year <= 9999 else None
            if first.tzinfo:
                self.offset_s = round(first.utcoffset().total_seconds())
                self.zone = zone_name(first.tzinfo)
        if column.dtype.kind in "Mmfiub":
            return column.dtype.kind in "Mm"
        cells = [str(cell).strip()[:MAX_CELL_CHARS] for cell in probed]
        matches = [match for cell in cells if (match := STAMP.fullmatch(cell))]
        if len(matches) * 2 <= len(cells):
            return False
        usual = matches[min(1, len(matches) - 1)]  # the very first may be torn
        self._first_offset_s = _offset_s(usual)
        if usual["zone"] != _ALSO_CHINA or usual["zone_h"]:
            self.offset_s = self._first_offset_s
        self.zone = usual["zone"] if "/" in (usual["zone"] or "") else ""
        if written := _written_date(usual):
            self._first_days = _days(written)
            if not self._order_known and usual["half"]:
                self.day_first = False
            if not self._order_known and "." in written:  # nobody writes month.day.year
                self.day_first = self._order_known = True
        return True

    def _typed(self, column: "pd.Series") -> Values:
        if column.dtype.kind == "M":
            utc = column.dt.tz_convert(None) if column.dt.tz else column
            zero = np.datetime64((self.midnight_s or 0) - (self.offset_s or 0), "s")
            return np.asarray((utc.to_numpy() - zero) / np.timedelta64(1, "s"), np.float64)
        return np.asarray(column.to_numpy() / np.timedelta64(1, "s"), np.float64)

    def _read(
        self, match: re.Match[str], codes: NDArray[np.uint32], cells: NDArray[np.str_]
    ) -> tuple[Values, Values | float]:
        """Return the seconds and the offsets of cells that are all laid out like `match`."""

        def number(group: str, skip: int = 0) -> Values:
            start, end = match.span(group)
            digits = codes[:, start + skip : min(end, start + _FRACTION_DIGITS)] - ord("0")
            places = 10.0 ** np.arange(digits.shape[1])[::-1]
            return np.asarray(digits @ places) if match[group] else np.zeros(len(codes))

        hours, minutes, seconds = number("h"), number("m"), number("s")
        if (match["date"] or match["half"]) and not (match["h"] or match["fraction"]):
            hours, minutes, seconds = minutes, seconds, hours  # "2024-05-06 12:00"
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        seconds += (hours * 60 + minutes) * 60 + number("ms") / 1000
        seconds += number("fraction") / 10 ** len((match["fraction"] or "")[:_FRACTION_DIGITS])
        if self._first_days:
            text = codes[:, np.r_[slice(*match.span("date")), slice(*match.span("year"))]]
            starts = np.flatnonzero(np.append(True, (text[1:] != text[:-1]).any(axis=1)))
            days = [self._days_since_first(str(cell)) for cell in cells[starts]]
            seconds += np.repeat(days, np.diff(starts, append=len(codes))) * DAY_S
        if match["zone_h"]:
            sign = -1 if match["zone_h"][0] == "-" else 1
            return seconds, sign * (number("zone_h", skip=1) * 60 + number("zone_m")) * 60
        return seconds, np.nan if (offset_s := _offset_s(match)) is None else offset_s

    def _days_since_first(self, cell: str) -> float:
        """Return the days from the first stamp's date to this one's.

        01/02 may be January or February: the right reading keeps the dates close.
        """
        match = _match(cell)
        if not (match and self._first_days and (days := _days(_written_date(match)))):
            return np.nan
        spans = [day - first for day, first in zip(days, self._first_days, strict=True)]
        if not self._order_known:
            if spans[0] != spans[1] and min(map(abs, spans)) <= limits.MAX_SPAN_DAYS:
                self.day_first, self._order_known = abs(spans[1]) < abs(spans[0]), True
                self.doubtful_date = ""
            elif days[0] != days[1]:
                self.doubtful_date = match["date"]
        return spans[self.day_first]

    def _at_first_offset(self, seconds: Values, offsets_s: Values) -> Values:
        if self._first_offset_s is None:
            return seconds
        seconds = seconds - np.nan_to_num(offsets_s - self._first_offset_s)
        stated = np.flatnonzero(np.abs(offsets_s + 0 * seconds) < DAY_S)
        changes = self.offset_changes
        for at in stated[np.diff(offsets_s[stated], prepend=np.inf) != 0][:_MAX_OFFSET_CHANGES]:
            since_s, offset_s = changes[-1] if changes else (-np.inf, self._first_offset_s)
            # The first rows are read twice: to choose columns, and then with all others.
            new = seconds[at] > since_s and offsets_s[at] != offset_s
            if new and len(changes) < _MAX_OFFSET_CHANGES:
                changes.append((float(seconds[at]), int(offsets_s[at])))
        return seconds


def iso_8601(text: str) -> str:
    """Return a written date and time in ISO 8601, or "" if it is none."""
    stamps, cell = Stamps(), pd.Series([text])
    if not stamps.begin(cell) or stamps.midnight_s is None:
        return ""
    zone = None if stamps.offset_s is None else timezone(timedelta(seconds=stamps.offset_s))
    with suppress(ValueError, OverflowError):
        since_1970 = timedelta(seconds=stamps.midnight_s + stamps(cell)[0])
        return (datetime(1970, 1, 1, tzinfo=zone) + since_1970).isoformat()
    return ""


def _match(cell: str) -> re.Match[str] | None:
    """Match a stamp between blanks. The spans count from the cell's start."""
    return STAMP.fullmatch(cell, len(cell) - len(cell.lstrip()), len(cell.rstrip()))


def _equal_rows(values: NDArray[np.str_]) -> list[NDArray[np.intp]]:
    """Return the row numbers of each distinct value."""
    if (values == values[:1]).all():
        return [np.arange(len(values))] if len(values) else []
    kinds, _ = pd.factorize(values.astype(object))
    order = np.argsort(kinds, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)


def _offset_s(match: re.Match[str]) -> int | None:
    if match["zone_h"]:
        offset_s = (
            int(match["zone_h"]) * 60 + int(match["zone_h"][0] + (match["zone_m"] or "0"))
        ) * 60
        return offset_s if abs(offset_s) < DAY_S else None
    hours = 0 if match["utc"] else _ABBREVIATIONS.get(match["zone"])
    return None if hours is None else round(hours * 3600)


def _written_date(match: re.Match[str]) -> str:
    """Return a stamp's date as text, with its year.

    Java and `date` put the year last: "Mon May 06 12:00:00 CEST 2024".
    """
    return f"{match['date']} {match['year'] or ''}".strip(" ,") if match["date"] else ""


@lru_cache(maxsize=256)
def _days(written: str) -> tuple[int, int] | None:
    """Return a date's day number if the month comes first, and if the day does."""
    year_first = re.match(r"\d{4}", written)  # the month always follows
    try:
        with warnings.catch_warnings(action="ignore"):
            month_first, day_first = (
                parser.parse(written, default=_UNDATED, dayfirst=order and not year_first)
                for order in (False, True)
            )
    except (ValueError, ArithmeticError, TypeError):
        return None
    return month_first.toordinal(), day_first.toordinal()
