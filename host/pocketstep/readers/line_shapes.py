"""Takes apart a line in which a sketch prints values amid text: "x:1 y:2 z:3", "aX = 12 | ..."."""

import re
from functools import lru_cache
from typing import NamedTuple

from pocketstep.readers import names

CLOCK = rb"(?:\d{4}[-/]\d\d[-/]\d\d[T ])?\d\d:\d\d:\d\d(?:[.:]\d+)?(?:Z|[-+]\d\d:\d\d)?"
NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|-?(?:nan|ovf|inf)\b"
MAX_LINE_BYTES = 2000
TIME = "time"  # the key of a value that is named as one

# Digits that are part of a word or a unit, as in "MPU6050" and "m/s^2", are not values.
_VALUE = re.compile(rb"(?<![\w^.])(%s|%s)" % (CLOCK, NUMBER))
_UNIT = re.compile(r"\s*(m/s\S{1,2}|rad/s|deg/s|dps|uT|m?g|[mun]?s)(?![\w:=]|\s*[:=])")
_MOTION = (names.ACCELERATION, names.LINEAR, names.GRAVITY, names.GYROSCOPE, names.MAGNETOMETER)
_LABEL = re.compile(r"""[^\s,;|"]+["\s]*[:=]["\s]*$""")  # the last word before a value
_WORD_PAIR = re.compile(r"\w+[:=] ?[A-Za-z]\w*[\s,;|]+(?=\w)")  # "gps:none ", before a label
_CODE = re.compile(r"\b(\w|[^\W_]*\d[A-Za-z]\w*|\w?[0-9a-fA-F]+\d\w*)\b")  # a letter or a checksum
_MAX_TAG_CHARS = 40

Shape = tuple[bytes, ...]  # the texts around a line's values


class Key(NamedTuple):
    """What a value is, whatever else its line says."""

    name: str  # "x", "y", "z", TIME, or else the last word before it
    sensor: str = ""

    @property
    def is_axis(self) -> bool:
        """Whether the value is one of x, y and z."""
        return self.name in ("x", "y", "z")


def split(line: bytes) -> tuple[Shape, list[bytes]]:
    """Return the shape of a line, and its values."""
    parts = _VALUE.split(line)
    return tuple([b" ".join(text.split()) for text in parts[::2]]), parts[1::2]


def pattern(shape: Shape) -> bytes:
    """Return a pattern for lines of this shape. Blanks may vary, as sketches pad numbers."""
    texts = [rb"\s*+".join([b"", *map(re.escape, text.split()), b""]) for text in shape]
    return (rb"(?<![\d.])((?>%s|%s))" % (CLOCK, NUMBER)).join(texts)


def header(shape: Shape) -> list[str]:
    """Name each value by the text before it, and the unit after it."""
    texts = _texts(shape)
    units = [match[1] if (match := _UNIT.match(text)) else "" for text in texts[1:]]
    labels = [text.removeprefix(unit) for text, unit in zip(texts, ["", *units], strict=True)][:-1]
    found = [re.sub(r"^\W+|[^\w)\]]+$", "", _WORD_PAIR.sub("", label)) for label in labels]
    for at in range(len(found) - 2):
        first, second, third = map(names.meaning, found[at : at + 3])
        unnamed = next((n for n, name in enumerate([*found[at + 1 :], "end"]) if name), 0) + 1
        sensor = first.sensor or _announced(labels[at])
        if sensor and not first.axis and unnamed % 3 == 0:
            name = found[at] if first.sensor else sensor
            found[at : at + 3] = [f"{name} {axis}" for axis in "xyz"]  # "acc: 1 2 3"
        elif first.axis == "x" and second.axis + third.axis == "yz":
            # In "Acceleration X: 1, Y: 2, Z: 3 m/s^2", the name and the unit serve all three.
            if not second.stem:
                found[at : at + 3] = [f"{first.stem} {axis}".strip() for axis in "xyz"]
            units[at : at + 3] = [units[at + 2]] * 3
    for at, label in enumerate(labels):  # a word that is no label, as in "INFO 1234 x:..."
        if not (_LABEL.search(label) or names.meaning(found[at]).known):
            found[at] = ""
    if found and texts[1].startswith("->"):
        found[0] = "time"
    return [f"{a} ({b})" if b else a for a, b in zip(found, units, strict=True)]


@lru_cache(maxsize=1024)
def keys(shape: Shape, heading: str = "") -> tuple[Key, ...]:
    """Return what each value is. `heading` is the sensor that a line above has announced."""
    around = sensor_of(shape) or heading
    found = []
    for meaning in map(names.meaning, header(shape)):
        if meaning.axis:
            found.append(Key(meaning.axis, meaning.sensor or around))
        else:
            found.append(Key(TIME if meaning.is_time else meaning.stem.rpartition(" ")[2]))
    return tuple(found)


@lru_cache(maxsize=1024)
def sensor_of(shape: Shape) -> str:
    """Return the sensor that the line as a whole names, leaving aside the names of its values."""
    first, *others = _texts(shape)
    if others and others[0].startswith("->"):  # the IDE's time stamp comes first
        first, *others = others
    first = _LABEL.sub("", first) if len(others) > 3 and _has_axes(shape) else first  # "temp:21 x:"
    if sensor := _announced(_WORD_PAIR.sub("", f"{first}x")[:-1]):
        return sensor
    unlabelled = (_LABEL.sub("", text).replace("/", " ") for text in (first, *others))
    named = (names.table_sensor(_CODE.sub(" ", text)) for text in unlabelled)
    return next((sensor for sensor in named if sensor in _MOTION), "")


@lru_cache(maxsize=1024)
def tag(shape: Shape) -> str:
    """Return the line's words that name neither a value nor a sensor: "left", "state walking"."""
    words = re.findall(r"[^\W\d]\w*", " ".join(_texts(shape)))
    free = [word for word in words if not names.meaning(word).known and len(word) > 1]
    return " ".join(free)[:_MAX_TAG_CHARS] or "none"


def marks(shape: Shape) -> list[bytes]:
    """Return the punctuation around a line's values."""
    return [re.sub(rb"[\w\s\x80-\xff]", b"", text) for text in shape]


def _announced(text: str) -> str:
    """Return the sensor that a text names. One letter does so only as a label: "G: 1 2 3"."""
    text = text.strip("[]<>-,;| ")
    return names.tag_sensor(text) if len(text) > 1 else ""


def _has_axes(shape: Shape) -> bool:
    return any(names.meaning(text).axis for text in _texts(shape))


def _texts(shape: Shape) -> list[str]:
    return [text.decode(errors="replace") for text in shape]
