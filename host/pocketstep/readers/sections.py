"""Leaves out the tables of other sensors that are stacked below the acceleration in one text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from pocketstep.readers import names

# A line without a number that may be a header, and the title that may stand above it.
_HEADER = re.compile(
    rb"\n(?:([^\d\n]{1,80})\n+)?([^\d\n]{0,200}[xX](?:[^\d\n]|[\^s]-?2){1,400})(?=\n)"
)
_ACCELERATIONS = {names.ACCELERATION, names.LINEAR}


def own_sections(
    chunks: Iterable[bytes], header: list[str], left_out: Counter[str]
) -> Iterator[bytes]:
    """Yield `chunks` without the lines from another sensor's header up to the next header."""
    own = {names.meaning(name).sensor for name in header} & _ACCELERATIONS or {names.ACCELERATION}
    other = ""
    for chunk in chunks:
        if not (other or b"x" in chunk or b"X" in chunk):  # numbers alone, as nearly always
            yield chunk
            continue
        kept, start = [], 0
        for match in [*_HEADER.finditer(b"\n" + chunk), None]:
            sensors = _sensors(match) if match else set()
            if match and not sensors:
                continue
            lines = chunk[start : match.start() if match else None]
            if other:
                rows = sum(1 for line in lines.split(b"\n") if line.strip())
                left_out[f"of another table ({other})"] += rows
            else:
                kept.append(lines)
            if match:
                start, other = match.end(), "" if sensors & own else min(sensors)
        yield b"".join(kept)


def _sensors(match: re.Match[bytes]) -> set[str]:
    """Return the sensors that a header or its title names; nothing if it is no header."""
    title, line = (text.decode(errors="replace") for text in match.groups(b""))
    # A title is a sensor's name alone. "Gyroscope ready" is a board that has restarted.
    title = title if re.fullmatch(r"\W*[^\W\d]+( data)?\W*", title, re.I) else ""
    axes = [found for found in map(names.meaning, re.split("[,;\t]", line)) if found.axis]
    if not {"x", "y", "z"} <= {found.axis for found in axes}:
        return set()
    return {found.sensor or names.tag_sensor(title) for found in axes} - {""}
