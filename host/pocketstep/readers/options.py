"""What the user can say about a file, over what it says of itself."""

import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from pocketstep.errors import PocketstepError

STANDARD_GRAVITY = 9.80665  # m/s²
PER_G = {"g": 1.0, "m/s²": STANDARD_GRAVITY, "mg": 1000.0, "ft/s²": STANDARD_GRAVITY / 0.3048}
SECONDS_PER = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "days": 86400.0}

_SENSOR_CHOICE = re.compile(r"(?:(.+),)?([^,=/]+)=([^,=/]+)(?<!\.csv)")  # "walk.csv,imu=1"
_START_YEARS = range(1970, 2200)
_COUNTS_PER_G = (1e-3, 1e9)  # the least and the most
_SPELLINGS = {"m/s2": "m/s²", "ms2": "m/s²", "mps2": "m/s²", "m/s/s": "m/s²", "ft/s2": "ft/s²"}
_SPELLINGS |= {"us": "µs", "\N{GREEK SMALL LETTER MU}s": "µs"}


class Units(NamedTuple):
    """The parts of --units; None where the file is left to tell."""

    per_g: float | None = None
    time: str | None = None
    gravity: bool | None = None
    day_first: bool | None = None  # in a date such as 01/02/2024


@dataclass(frozen=True)
class ReadOptions:
    """The values of --rate, --units, --columns, --table, --timezone and --start."""

    rate_hz: float | None = None
    units: str | None = None
    columns: str | None = None
    table: str | None = None
    timezone: str | None = None
    start: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise PocketstepError(
                f"--rate cannot be {self.rate_hz:g}.", "Give the samples per second."
            )
        if self.columns is not None and len(self.column_names()) not in (3, 4):
            raise PocketstepError(
                f"--columns {self.columns!r} does not name three or four columns.",
                "Write X,Y,Z or TIME,X,Y,Z, by name or by number from 1: --columns 1,3,4,5.",
            )
        self.stated_units()
        self.started()
        if self.timezone is not None:
            from pocketstep.recording.zones import parse_zone  # late: its package imports NumPy

            parse_zone(self.timezone)

    def started(self) -> str:
        """Return --start in ISO 8601, or "" if it is not given."""
        if self.start is None:
            return ""
        try:
            moment = datetime.fromisoformat(str(self.start).strip())
        except ValueError:
            moment = datetime.min
        if moment.year not in _START_YEARS:
            raise PocketstepError(
                f"--start {self.start!r} is not a date and a time.",
                'Write it like this: --start "2026-05-01 08:00".',
            )
        return moment.isoformat()

    def column_names(self) -> list[str]:
        """Return the parts of --columns."""
        return [name.strip() for name in (self.columns or "").split(",") if name.strip()]

    def table_name(self) -> str | None:
        """Return the part of --table that names a table."""
        match = _SENSOR_CHOICE.fullmatch(self.table or "")
        return match[1] if match else self.table

    def sensor_choice(self) -> tuple[str, str] | None:
        """Return the column and the value, if --table ends in COLUMN=VALUE."""
        match = _SENSOR_CHOICE.fullmatch(self.table or "")
        return (match[2].strip(), match[3].strip()) if match else None

    def stated_units(self) -> Units:
        """Return the parts of --units."""
        units = Units()
        text = unicodedata.normalize("NFKC", self.units or "").lower().replace("^", "")
        for word in text.replace(",", " ").split():
            word = _SPELLINGS.get(word, word)
            if word in SECONDS_PER:
                units = units._replace(time=word)
            elif word in ("gravity", "linear"):
                units = units._replace(gravity=word == "gravity")
            elif word in ("day-first", "month-first"):
                units = units._replace(day_first=word == "day-first")
            else:
                units = units._replace(per_g=PER_G.get(word) or _counts_per_g(word))
        return units


def _counts_per_g(word: str) -> float:
    try:
        counts = float(word.removesuffix("/g"))
    except ValueError:
        counts = math.nan
    if not _COUNTS_PER_G[0] <= counts <= _COUNTS_PER_G[1]:
        raise PocketstepError(
            f"--units does not know {word!r}.",
            "Use g, mg, m/s2, ft/s2 or the counts per g, such as 8192; s, ms, us or ns for the "
            "time; gravity or linear; day-first or month-first. Join several with commas.",
        )
    return counts
