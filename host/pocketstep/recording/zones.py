"""Time zones by name: "Europe/Paris", "UTC", an offset such as "+02:00", or "local"."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from pocketstep.errors import PocketstepError

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_MAX_OFFSET = timedelta(hours=18)  # no place is further from UTC


def parse_zone(name: str) -> tzinfo:
    """Return the time zone that `name` stands for."""
    name = name.strip()
    if name.lower() == "local":
        return local_zone()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        if offset <= _MAX_OFFSET:
            return timezone(offset if match[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return _zone_in_any_case(name)


def local_zone() -> tzinfo:
    """Return this computer's time zone, or its present offset if the zone has no name."""
    from tzlocal import get_localzone_name

    try:
        return ZoneInfo(get_localzone_name())
    except (LookupError, ValueError, OSError, TypeError):
        return datetime.now().astimezone().tzinfo or UTC


def zone_name(zone: tzinfo | None) -> str:
    """Return the name of a zone that has one in the tz database; "" for a bare offset."""
    return str(getattr(zone, "key", None) or getattr(zone, "zone", None) or "")  # zone: pytz


def _zone_in_any_case(name: str) -> tzinfo:
    known = {key.lower(): key for key in sorted(available_timezones())}
    if name.lower() in known:
        return ZoneInfo(known[name.lower()])
    by_city = {key.rpartition("/")[2]: key for key in known.values()}
    city = name.rpartition("/")[2].title().replace(" ", "_")
    close = get_close_matches(city, by_city, 1, 0.8)
    raise PocketstepError(
        f"there is no time zone {name[:60]!r}.",
        f"Did you mean {by_city[close[0]]}?"
        if close
        else "Give a name such as Europe/Paris, an offset such as +02:00, UTC or local.",
    )
