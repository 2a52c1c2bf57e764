"""What a file says about its table in the lines above it: the rate, the start and the time zone."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from pocketstep.errors import PocketstepError
from pocketstep.readers import names
from pocketstep.readers.stamps import DATE, STAMP, ZONE_NAME
from pocketstep.recording.zones import parse_zone


class Metadata(NamedTuple):
    """What a header or a file beside the table states. What it leaves out is empty."""

    app: str = ""
    unit: str = ""  # of acceleration, as --units takes it
    rate_hz: float | None = None
    rate_is_nominal: bool = False  # it is a setting, which the logger may not have kept up with
    date: str = ""  # of the start, as written
    time: str = ""
    day_first: bool | None = None
    zone: str = ""  # as parse_zone takes it
    summed: bool = False  # a row sums up an epoch, and is no sample
    readings: tuple[tuple[float, str], ...] = ()  # stamps of the table, with their ISO 8601 dates

    def over(self, other: "Metadata") -> "Metadata":
        """Return these statements, and those of `other` where these are empty."""
        stated = {key: value for key, value in self._asdict().items() if value}
        return other._replace(**stated)._replace(
            day_first=other.day_first if self.day_first is None else self.day_first
        )


_MAX_LINES, _MAX_LINE_CHARS = 200, 400
_NUMBER = r"(\d{1,6}(?:[.,]\d{1,9})?)(?![\d:])"
_BETWEEN = r"""(?: ?[(\[]? ?(?:in )?(?:hz|sps|1/s)[)\]]?)?(?: is| of)?[\s:=,;"']*"""
_RATE = re.compile(
    r"(?:\b(?:sampl\w*?|update|measurement|logging|recording|acquisition|data|acc\w*?)[ _-]?"
    r"(?:rate|freq(?:uency)?)|^\W*(?:rate|freq(?:uency)?|hz)|\b(?:fs|odr)|abtastrate"
    rf"|samples per second)(?:_?hz)?{_BETWEEN}{_NUMBER} ?(k?)"
    rf"|(?:\bat|@) ?{_NUMBER} ?(k?)hz|^\W*{_NUMBER} ?(k?)hz\b"
)
_INTERVAL = re.compile(
    r"(?:sampl\w*?[ _-]?(?:interval|period|time)|^\W*(?:interval|period|dt))"
    rf"""(?:[ _]?[(\[]?(ms|us|s)\b[)\]]?)?[\s:=,;"']*{_NUMBER} ?(ms|us|s)?"""
)
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6}
_NOT_A_SAMPLE_RATE = re.compile(r"filter\W*(at|freq)|bandwidth|cut.?off|pass\b|baud|cpu|i2c|spi\b")
# How Arduino's and Adafruit's examples print the sensor's setting before a loop of another pace.
_SENSOR_SETTING = re.compile(r"rate = \d+\.\d\d ?hz|set to|data rate|\bodr\b")
_SUMMED = re.compile(r"epoch period \(hh:mm:ss\) (?!00:00:00)\d|\bacti(ware|watch|cal)\b")
_COMMENT_MARKS = ("#", "//", ";", "%", "-")
_START = re.compile(r"start|beg[ia]n|^\W*(date|time|datum|record(ed|ing))")
_NOT_THE_START = re.compile(r"download|export|\bend|stop|calibrat|config|birth|build|compil|format")
_TIME_OF_DAY = re.compile(r"(?<![\d:+])\d\d?:\d\d(:\d\d([.:]\d+)?)?( ?[AaPp][Mm])?")
_UNIX_TIME = re.compile(r"(?<![\d.])(1\d{9})(?:\.?(\d{3})\d*)?(?![\d.])")
_ZONE = re.compile(rf"{ZONE_NAME}|(?:UTC|GMT)(?: ?[-+]\d\d?(?::?\d\d)?)?|[-+]\d\d:?\d\d")


def read_preamble(lines: Sequence[str], printed: bool) -> Metadata:
    """Return what the lines above a table state. `printed`: the rows are a sketch's output."""
    lines = [line[:_MAX_LINE_CHARS].strip('" \t') for line in lines[:_MAX_LINES]]
    text = "\n".join(lines).lower()
    rate_hz, nominal = _rate(lines, printed)
    date, time = _start(lines)
    order = re.search(r"date format (d|m)", text)
    zones = (find_zone(line) for line in lines if re.search(r"time.?zone|\btz\b", line, re.I))
    return Metadata(
        app="ActiGraph" if "created by actigraph" in text else "",
        rate_hz=rate_hz,
        rate_is_nominal=nominal,
        date=date,
        time=time,
        day_first=order[1] == "d" if order else None,
        zone=next(filter(None, zones), ""),
        summed=bool(_SUMMED.search(text)),
    )


def read_empatica(rows: Sequence[Sequence[str]]) -> Metadata | None:
    """Return the metadata of an Empatica file, or None for another.

    Empatica's ACC.csv repeats the start in its first row and the rate in its second.
    """
    if len(rows) < 2 or any(len(row) != 3 or len(set(row)) > 1 for row in rows[:2]):
        return None
    if not (_UNIX_TIME.fullmatch(rows[0][0]) and re.fullmatch(r"[1-9]\d(\.0*)?", rows[1][0])):
        return None
    date, time = _start([f"start {rows[0][0]}"])
    return Metadata("Empatica", "64", float(rows[1][0]), date=date, time=time)


def find_zone(text: str) -> str:
    """Return the time zone that a text names, or "" if it names none that exists."""
    if not (match := _ZONE.search(text)):
        return ""
    try:
        parse_zone(zone := match[0].replace(" ", ""))
    except PocketstepError:
        return ""
    return zone


def _rate(lines: Sequence[str], printed: bool) -> tuple[float | None, bool]:
    """Return the one rate that is stated, and whether it is only a setting."""
    found: dict[bool, dict[float, bool]] = {True: {}, False: {}}  # by "names the accelerometer"
    for line in map(str.lower, lines):
        sensor = names.table_sensor(line.replace("/", " "))
        ours = sensor in (names.ACCELERATION, names.LINEAR)
        if _NOT_A_SAMPLE_RATE.search(line) or (sensor and not ours and "acc" not in line):
            continue
        if (rate_hz := _rate_in(line)) and (line.startswith(_COMMENT_MARKS) or not printed):
            setting = _SENSOR_SETTING.search(line)
            if line.startswith(_COMMENT_MARKS) or not setting:
                found[ours][rate_hz] = bool(setting or re.search("target|request|nominal", line))
    rates = found[True] or found[False]
    return next(iter(rates.items())) if len(rates) == 1 else (None, False)


def _rate_in(line: str) -> float | None:
    if match := _RATE.search(line):
        number, kilo = (group for group in match.groups() if group is not None)
        return float(number.replace(",", ".")) * (1000 if kilo else 1)
    if (match := _INTERVAL.search(line)) and (unit := match[1] or match[3]):
        interval = float(match[2].replace(",", "."))
        return _PER_SECOND[unit] / interval if interval else None
    return None


def _start(lines: Sequence[str]) -> tuple[str, str]:
    """Return the date and the time of the start. They may stand in two lines."""
    lines = [
        line
        for line in lines
        if _START.search(low := line.lower()) and not _NOT_THE_START.search(low)
    ]
    date = time = ""
    for line in sorted(lines, key=lambda line: "start" not in line.lower()):
        if day := DATE.search(line):
            date, line = date or day[0], line[day.end() :]
        elif unix := _UNIX_TIME.search(line):
            moment = datetime.fromtimestamp(float(f"{unix[1]}.{unix[2] or 0}"), UTC)
            return moment.date().isoformat(), moment.timetz().isoformat()
        elif re.search("zone|duration|length", line, re.I):
            continue
        if not time and (clock := _TIME_OF_DAY.search(line)):
            with_zone = line[clock.start() :].rstrip('",; \t')
            time = with_zone if STAMP.fullmatch(with_zone) else clock[0]
    return date, time if date else ""
