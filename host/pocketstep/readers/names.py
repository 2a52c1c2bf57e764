"""What the name of a column, a sheet or a file says about its contents."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

ACCELERATION = "acceleration"
LINEAR = "linear acceleration"
GRAVITY = "gravity"
GYROSCOPE = "gyroscope"
MAGNETOMETER = "magnetometer"
ORIENTATION = "orientation"
GPS = "GPS"

THREE_AXES = 6  # what `recognised` gives for x, y and z
MAX_NAMES = 200  # of a row, no more cells are tried as names
_MAX_NAME_CHARS = 200
_MU = "\N{GREEK SMALL LETTER MU}"  # what NFKC makes of the micro sign
_ACC = r"acc(?!ur)|acel|akcel|beschl|versnell|przysp|ускор|加速度|가속도|\b(ac?|g ?f|g ?force)\b"

# The first match wins. Names are in lower case, with words apart and the axis taken out.
_SENSORS = (
    (GYROSCOPE, r"gyr|giro|гиро|陀螺|ang(ular)? ?(vel|acc)|rotation|\b(rad|deg) s|\bm?dps\b|°/s"),
    (LINEAR, r"\blin(ear|eaire|eal|acc|\b)|user ?acc|(without|excl\w*|no|ohne) g|free ?acc|线性"),
    (ACCELERATION, r"(with|incl\w*|mit) g"),
    (GRAVITY, r"\bgrav"),
    (ACCELERATION, _ACC),
    (MAGNETOMETER, rf"magnet|\bmag( ?field)?\b|gauss|\b[u{_MU}]t\b|compass"),
    (GPS, r"\b(gps|lat|lon|lng|latitude|longitude|location|pos|position)\b"),
    (ORIENTATION, r"orient|attitude|quat|euler|angle|tilt|azimuth|\b(yaw|pitch|roll|deg)\b"),
    ("pressure", r"pressure|baromet|\bhpa\b"),
    ("speed", r"veloc|speed"),
    ("temperature", r"\btemp(erat\w*)?\b|humid"),
)
_LETTERS = {"g": GYROSCOPE, "gy": GYROSCOPE, "w": GYROSCOPE, "m": MAGNETOMETER, "b": MAGNETOMETER}
_LETTERS |= {"q": ORIENTATION, "la": LINEAR}
_JOINED = r"[agmwbq]|ac|gy|gf|la|(?:lin|user|raw|total)?(?:acc|gyr|mag|grav|lin)[a-z]*|axis|raw|val"
_AXIS_WORD = re.compile(rf"({_JOINED}|)([xyz])|([xyz])({_JOINED}|mg|out|value)")
_UNITS = (
    ("ft/s²", r"ft ?/ ?s"),
    ("m/s²", r"(?<![a-z])(m ?/ ?s(?![)\]]|$)|m[ _]?p?s[\^_ ]?-?2|mss\b)|м/\u0441"),
    ("mg", r"[(\[_ /]mg[)\]]?$|milli-?g"),
    ("g", r"[(\[_ /]g'?s?[)\]]?$|^gf[xyz]|g.?force"),
)
_TIME = re.compile(
    r"time|stamp|elapsed|epoch|clock|uptime|zeit|\b(t|ts|date|temps|tiempo|tempo|tijd|tid|aika"
    r"|czas|cas|zaman|waktu|ticks?)\b|время|时间|時間|時刻|시간"
)
_TIME_DIFFERENCE = re.compile(
    r"\b(dt|dtime|δt|deltat|timedelta|deltatime|timediff|tdiff|timestep|interval|period)\b"
    r"|\b(delta|δ|diff|difference|d) (t|time|ms|us|millis|micros)\b|^delta$|since (last|prev)"
    r"|\b(t|time|timestamp|ts|ms|millis|micros) (delta|diff|difference|step|gap)\b"
)
_TIME_UNITS = (
    ("ns", r"\b(ns|nsecs?|nanos?|nano ?sec(ond)?s?)\b"),
    ("µs", rf"\b(us|\w?{_MU}s|usecs?|micros?|micro ?sec(ond)?s?)\b"),
    ("ms", r"\b(ms|msecs?|millis?|milli ?sec(ond)?s?)\b|мс"),
    ("s", r"\b(s|secs?|seconds?)\b|秒"),
    ("min", r"\b(min|minutes)\b"),
)


class Meaning(NamedTuple):
    """A name taken apart. What it does not say is empty."""

    axis: str
    stem: str  # the rest of the name, which the three axes of one sensor share
    sensor: str
    unit: str  # a key of PER_G, or of SECONDS_PER for a time
    is_time: bool

    @property
    def known(self) -> bool:
        """Whether the name says anything at all."""
        return bool(self.axis or self.sensor or self.unit or self.is_time)


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    """Return what a column's name says: "AccX (m/s^2)", "gFx", "millis", "Gyroscope z"."""
    name = unicodedata.normalize("NFKC", name[:_MAX_NAME_CHARS]).strip()
    axis, words = _take_axis(_words(name))
    stem = " ".join(words)
    unit = _first(_UNITS, name.lower())
    sensor = _first(_SENSORS, stem) or (ACCELERATION if unit else "")
    if stem == "a" and not axis:
        sensor = ""
    if axis and not sensor and words and not name.lower().startswith(axis):
        sensor = _LETTERS.get(words[0], "")
    if not axis and not unit:
        of_time = _first(_TIME_UNITS, stem)
        only_a_unit = of_time and (len(words) == 1 or not (sensor or "/" in name))
        if (_TIME.search(stem) or only_a_unit) and not _TIME_DIFFERENCE.search(stem):
            return Meaning("", stem, "", of_time, True)
    return Meaning(axis, stem, sensor, unit, False)


def is_time_difference(name: str) -> bool:
    """Tell whether a column's name says that it holds the time since the row before: "dt_ms"."""
    found = meaning(name)
    return not (found.axis or found.sensor) and bool(_TIME_DIFFERENCE.search(found.stem))


def time_unit(name: str) -> str:
    """Return the unit that the name of a time, or of a difference of times, gives."""
    found = meaning(name)
    return _first(_TIME_UNITS, found.stem) if found.is_time or is_time_difference(name) else ""


def table_sensor(name: str) -> str:
    """Return the sensor that a table is named after: "Gyroscope.csv", "sensorlog_angvel_1"."""
    return _first(_SENSORS, " ".join(_words(name.rpartition("/")[2][:_MAX_NAME_CHARS])))


@lru_cache(maxsize=4096)
def tag_sensor(tag: str) -> str:
    """Return the sensor that a word in a row names: "ACC", "TYPE_GYROSCOPE", "G"."""
    sensor = _first(_SENSORS, " ".join(_words(tag[:_MAX_NAME_CHARS])))
    return sensor or _LETTERS.get(tag.lower().strip("$#:"), "")


def is_second_choice(name: str) -> bool:
    """Tell a stream that is uncalibrated or from another device from the phone's main one."""
    return bool(re.search(r"uncal|watch|wrist|headphone", name.rpartition("/")[2].lower()))


def recognised(names: list[str]) -> int:
    """Return how much a row reads like a header; an axis weighs most."""
    return sum(found.known + bool(found.axis) for found in map(meaning, names[:MAX_NAMES]))


def _words(name: str) -> list[str]:
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower().replace("é", "e")
    return re.findall(rf"[a-z{_MU}]+|\d+|°/s|[^\W\d_a-z]+", apart)


def _take_axis(words: list[str]) -> tuple[str, list[str]]:
    for at, word in enumerate(words):
        if word not in ("max", "gravity") and (match := _AXIS_WORD.fullmatch(word)):
            rest = match[1] or match[4]
            return match[2] or match[3], [*words[:at], *([rest] if rest else []), *words[at + 1 :]]
    return "", words


def _first(patterns: tuple[tuple[str, str], ...], text: str) -> str:
    return next((label for label, pattern in patterns if re.search(pattern, text)), "")
