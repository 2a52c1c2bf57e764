"""Reads lines in which a sketch prints its values amid text, as rows of a table.

Values are found by their names, so that a line may change its other words, or gain more values.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pocketstep.readers import line_shapes as shapes
from pocketstep.readers import names
from pocketstep.readers.line_shapes import MAX_LINE_BYTES, TIME, Key
from pocketstep.readers.line_shapes import Shape as Shape

_RECURRING = 1 / 40  # the share of all lines from which a kind of line is no stray message
_MAX_PROBED = 2000  # lines
_DECIMAL_COMMAS_PER_LINE = 0.75  # from so many on, the comma is the decimal mark
_FEWEST_ALIKE = 3  # lines that start like the usual one, for them to be rows
_MAX_CACHED = 10_000  # shapes
_MAX_OTHER_SHAPES = 40
_TORN = b"?"
_OTHER_LINES = "of other sensors or measurements"
_MS_AFTER_COMMA = re.compile(rb",(?<=\d\d:\d\d:\d\d,)(?=\d{3} )")  # as Python's logging writes it
_DECIMAL_COMMA = re.compile(rb"([:=] *-?\d+),(\d+)(?![\d.]|,\d)")


class Labels(NamedTuple):
    """The lines that hold acceleration."""

    header: list[str]
    named: bool  # the text says what the values are
    line: re.Pattern[bytes]  # their most common shape
    others: re.Pattern[bytes]  # other lines that recur, and so are not torn
    shape: Shape = ()
    keys: tuple[Key, ...] = ()  # of the columns
    headings: bool = False  # lines such as "Gyroscope:" say whose values follow
    decimal_comma: bool = False
    first_line: int = 0

    @property
    def spans_lines(self) -> bool:
        """Whether a sample's values stand in several lines."""
        return len(self.keys) >= len(self.shape) > 0

    def is_part(self, line: bytes) -> bool:
        """Tell whether a line has any of the named values, or ends like the usual line."""
        shape, _ = shapes.split(line[:MAX_LINE_BYTES])
        found = {key.name for key in shapes.keys(shape)[not _holds_values(shape) :]} - {""}
        ending = _holds_values(shape) and shape[-1] and shape[-1] == self.shape[-1]
        return not line.startswith(b"#") and bool(ending or found & {k.name for k in self.keys})

    def to_csv(self, chunk: bytes) -> bytes:
        """Return the values of each line between commas, and "?" for a line that is torn."""
        return re.sub(rb"(?m),[^,\n]*$", b"", LineReader(self, Counter()).to_csv(chunk))


class _LineLayout(NamedTuple):
    """Where the values stand in one shape of line."""

    places: list[int | None]  # of each column's value; empty if it is not a line of ours
    tag: bytes = b""
    has_axes: bool = False
    foreign: bool = False  # it names another sensor


class LineReader:
    """Turns labelled lines into CSV, with a last column for the other words of each line."""

    def __init__(self, labels: Labels, left_out: Counter[str]) -> None:
        self._labels, self._left_out = labels, left_out
        self._layouts: dict[tuple[Shape, str], _LineLayout] = {}
        self._heading = ""
        self._carried = [b""] * len(labels.keys)  # the time, from the line that last gave one

    def to_csv(self, chunk: bytes) -> bytes:
        """Return a row for each line with acceleration, and "?" for each that is torn."""
        labels = self._labels
        usual = None if labels.spans_lines or labels.headings else labels.line.fullmatch
        usual_tag = b"," + shapes.tag(labels.shape).encode()
        rows = []
        for line in _plain(chunk, labels.decimal_comma).split(b"\n"):
            if len(line) > MAX_LINE_BYTES:
                rows.append(_TORN)
            elif usual and (match := usual(line)):
                rows.append(b",".join(match.groups()) + usual_tag)
            elif line.strip():
                rows += self._rows(line)
        return b"\n".join([*rows, b""])

    def _rows(self, line: bytes) -> Iterator[bytes]:
        shape, values = shapes.split(line)
        if self._labels.headings and _is_heading(shape):
            self._heading = shapes.sensor_of(shape)
            return
        if (layout := self._layouts.get((shape, self._heading))) is None:
            if len(self._layouts) >= _MAX_CACHED:
                self._layouts.clear()
            layout = self._layouts[shape, self._heading] = self._layout(shape)
        if not layout.places:
            if not (layout.foreign or self._labels.others.fullmatch(line)):
                yield from () if line.startswith(b"#") else [_TORN]
            elif _holds_values(shape):
                self._left_out[_OTHER_LINES] += 1
            return
        cells = [b"" if at is None else values[at] for at in layout.places]
        if self._labels.spans_lines:
            cells = [cell or carried for cell, carried in zip(cells, self._carried, strict=True)]
            keys = self._labels.keys
            self._carried = [b"" if k.is_axis else c for k, c in zip(keys, cells, strict=True)]
        if layout.has_axes:
            yield b",".join([*cells, layout.tag])

    def _layout(self, shape: Shape) -> _LineLayout:
        wanted, found = self._labels.keys, shapes.keys(shape, self._heading)
        tag = shapes.tag(self._labels.shape if self._labels.spans_lines else shape).encode()
        if not any(key.is_axis for key in wanted):
            sensors = {shapes.sensor_of(shape), shapes.sensor_of(self._labels.shape)}
            if len(sensors) > 1 and sensors != {"", names.ACCELERATION}:
                return _LineLayout([], foreign=bool(shapes.sensor_of(shape)))
            return _LineLayout(_by_punctuation(self._labels.shape, shape), tag, has_axes=True)
        places = _by_name(wanted, found)
        has_axes = any(k.is_axis and at is not None for k, at in zip(wanted, places, strict=True))
        if any(key.is_axis and found.count(key) > wanted.count(key) > 0 for key in found):
            return _LineLayout([])  # two lines ran together
        if has_axes or (self._labels.spans_lines and _is_time_line(shape)):
            return _LineLayout(places, tag, has_axes)
        return _LineLayout([], foreign=any(key.is_axis and key.sensor for key in found))


def find_labels(lines: list[bytes]) -> Labels | None:
    """Return the kind of line that is most likely to hold acceleration, if there is any."""
    lines = [line if len(line) <= MAX_LINE_BYTES else b"" for line in lines[:_MAX_PROBED]]
    commas = sum(len(_DECIMAL_COMMA.findall(line)) for line in lines)
    decimal_comma = commas >= _DECIMAL_COMMAS_PER_LINE * len(lines)
    found = [shapes.split(_plain(line, decimal_comma))[0] for line in lines]
    counts = Counter(found)
    enough = max(_RECURRING * len(lines), min(2, len(lines) - 1))
    headings = any(_is_heading(shape) and count >= enough for shape, count in counts.items())

    # Lines are of one kind if they have the same axes, whatever else they say.
    kinds: dict[tuple[Key, ...], Counter[tuple[Shape, str]]] = {}
    heading = ""
    for shape in found:
        heading = shapes.sensor_of(shape) if headings and _is_heading(shape) else heading
        axes = tuple(key for key in shapes.keys(shape, heading) if key.is_axis)
        if axes or len(shape) > 3:
            kind = axes or (Key("", shapes.sensor_of(shape)),)
            kinds.setdefault(kind, Counter())[shape, heading] += 1
    usual = {
        kind: members.most_common(1)[0][0]
        for kind, members in sorted(kinds.items(), key=lambda item: -item[1].total())
        if members.total() >= enough
    }
    if not (choices := list(_choices(usual))):
        return None
    _, shape, header, keys = max(choices, key=lambda choice: choice[0])
    recurring = [other for other, count in counts.most_common(_MAX_OTHER_SHAPES) if count >= enough]
    clocks = [other for other in recurring if _is_time_line(other)]
    if clocks and Key(TIME) not in keys and any(key.is_axis for key in keys):
        header, keys = [*shapes.header(clocks[0])[:1], *header], (Key(TIME), *keys)
    others = b"|".join(shapes.pattern(other) for other in recurring if other != shape)
    named = any(re.search(rb"[A-Za-z)\]] ?[:=]", text) for text in shape)
    return Labels(
        header,
        named or names.recognised(header) >= names.THREE_AXES,
        re.compile(shapes.pattern(shape)),
        re.compile(others),
        shape,
        keys,
        headings,
        decimal_comma,
        next(at for at, other in enumerate(found) if _begins(other, shape, counts, enough)),
    )


def _choices(
    usual: dict[tuple[Key, ...], tuple[Shape, str]],
) -> Iterator[tuple[tuple[int, bool], Shape, list[str], tuple[Key, ...]]]:
    """Yield the rank, shape, names and keys of each set of lines that has three axes."""
    for kind, (shape, heading) in usual.items():
        sensors = {key.sensor for key in kind}
        rank = (
            3 if names.ACCELERATION in sensors else 2 if names.LINEAR in sensors else "" in sensors
        )
        header, keys = _header(shape, heading), shapes.keys(shape, heading)
        if len(kind) >= 3 or not kind[0].is_axis:
            yield (rank, kind[0].is_axis), shape, header, keys
        elif all(key.name == "x" for key in kind):
            rest = [tuple(key._replace(name=axis) for key in kind) for axis in "yz"]
            if all(other in usual for other in rest):
                for other in rest:
                    named = zip(_header(*usual[other]), shapes.keys(*usual[other]), strict=True)
                    header += [name for name, key in named if key.is_axis]
                yield (rank, True), shape, header, (*keys, *rest[0], *rest[1])


def _header(shape: Shape, heading: str) -> list[str]:
    """Return the names of a line's values, with their sensor's where they lack it."""
    return [
        f"{key.sensor} {name}" if key.sensor and not names.meaning(name).sensor else name
        for name, key in zip(shapes.header(shape), shapes.keys(shape, heading), strict=True)
    ]


def _begins(shape: Shape, usual: Shape, counts: Counter[Shape], enough: float) -> bool:
    """Tell whether the rows begin here. A line of offsets may precede them, but only once."""
    alike = counts[shape] >= _FEWEST_ALIKE and shapes.keys(shape)[:1] == shapes.keys(usual)[:1]
    return shape == usual or (shape != (b"",) and counts[shape] >= enough) or alike


def _by_name(wanted: Sequence[Key], found: Sequence[Key]) -> list[int | None]:
    """Return where each wanted value stands. One with another name keeps its place by the axes."""
    free = dict(enumerate(found))
    places: list[int | None] = []
    for key in wanted:
        alike = [key]
        if key.is_axis and key.sensor in ("", names.ACCELERATION):
            alike += [k for s in ("", names.ACCELERATION) if (k := Key(key.name, s)) not in wanted]
        places.append(next((at for k in alike for at in free if free[at] == k), None))
        free.pop(-1 if places[-1] is None else places[-1], None)
    first = next(at for at, key in enumerate(wanted) if key.is_axis)
    if (anchor := places[first]) is not None:
        for at in range(first):
            near = anchor - first + at
            if (
                places[at] is None
                and near in free
                and not (free[near].is_axis or wanted[at].is_axis)
            ):
                places[at] = near
    return places


def _by_punctuation(usual: Shape, shape: Shape) -> list[int | None]:
    """Return where the usual values stand in a line that begins like the usual one."""
    ours, theirs = shapes.marks(usual), shapes.marks(shape)
    count = min(len(usual), len(shape)) - 1
    opening = ours[0].strip(b":=,;")
    merged = opening and sum(opening in m for m in theirs) > sum(opening in m for m in ours)
    if count < 3 or ours[1:count] != theirs[1:count] or opening not in theirs[0] or merged:
        return []
    return [at if at < count else None for at in range(len(usual) - 1)]


def _holds_values(shape: Shape) -> bool:
    """Tell whether a line has values.

    The IDE puts its time stamp before every line, with values or without.
    """
    return len(shape) > 1 + (len(shape) > 1 and shape[1].startswith(b"->"))


def _is_heading(shape: Shape) -> bool:
    return not _holds_values(shape) and bool(shapes.sensor_of(shape))


def _is_time_line(shape: Shape) -> bool:
    return _holds_values(shape) and set(shapes.keys(shape)) == {Key(TIME)}


def _plain(text: bytes, decimal_comma: bool) -> bytes:
    text = _MS_AFTER_COMMA.sub(b".", text)
    return _DECIMAL_COMMA.sub(rb"\1.\2", text) if decimal_comma else text
