"""Tells apart several sensors whose rows stand in one table, by a word or a number in a column.

Such a column may show its second value anywhere in the file, so every column that could be one is
watched to the end.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pocketstep.errors import PocketstepError
from pocketstep.readers import names
from pocketstep.readers.cells import Values, to_numbers
from pocketstep.readers.options import STANDARD_GRAVITY, ReadOptions
from pocketstep.readers.scale import gravity_scale, is_gravity_alone, measure
from pocketstep.readers.table import MAX_VALUE, Table
from pocketstep.readers.time_column import runs_on

_MAX_SENSORS = 32  # a column with more values holds something else
_MAX_WATCHED = 12  # columns
_MIN_TURNS = 10  # changes from one sensor to another
_MIN_ROWS = 20  # of a sensor, to tell what it measures
_MAX_BURST = 100  # rows that a sensor's buffer delivers in one go, on average
_EVERY_ROW = 0.4  # the share of rows that are a turn, if sensors take turns row by row
# A row of one sensor is so many times further from its neighbour than from that sensor's last.
# A flag that the signal itself sets, such as "above the threshold", comes close to 3.
_APART_BY_ROW, _APART_IN_BURSTS = 1.5, 4.0
_IDENTIFIER = re.compile(
    r"\b(imu|sensors?|device|dev|node|mac|addr|address|source|src|channel|chip|board|unit|mpu"
    r"|placement|position|side|foot|leg|type|id)\b"
)
_OTHER_SUBJECT = re.compile(
    r"\b(step|steps|peak|label|activity|class|state|status|event|flag|button|marker|gesture|mode"
    r"|packet|sample|seq|sequence|frame|row|index|accuracy|sat|sats|hour|minute|second|user)\b"
)

Tags = NDArray[np.object_]


def of_one_sensor(table: Table, options: ReadOptions) -> Table:
    """Return `table` without the rows of other sensors, which are counted in its `left_out`."""
    if not len(table.first_rows):
        return table
    stated = _stated(table, options)
    watched = [at for at in range(len(table.header)) if _could_tell(table, at)][:_MAX_WATCHED]
    signals = _signal_columns(table, watched)
    if not (stated or (watched and signals)):
        return table
    trial = _Sieve(replace(table, left_out=Counter()), watched, signals, dict(stated))
    first_rows = trial.sift(table.first_rows).reset_index(drop=True)
    sieve = _Sieve(table, watched, signals, dict(stated))
    if len(first_rows) >= min(len(table.first_rows), _MAX_BURST):
        sieve.chosen = trial.chosen
        needed = [*watched, *stated, *signals, *sieve.time]
        sieved = replace(
            table,
            first_rows=first_rows,
            frames=lambda columns: map(sieve.sift, table.frames([*columns, *needed])),
        )
    else:  # the accelerometer's rows come later, if at all
        sieved = table.changed(sieve.sift)
    if stated and not len(sieved.first_rows):
        raise PocketstepError(
            f"has no rows with {options.table}. It has: {', '.join(list(sieve.seen)[:20])}.",
            "Give one of these to --table.",
        )
    sensors = map(_sensor, sieve.chosen.values())
    return replace(sieved, sensor=next(filter(None, sensors), ""))


def alternates(axes: Values) -> bool:
    """Tell whether each row is far more like the one before the last than like the last."""
    if axes.shape[1] < _MIN_ROWS:
        return False
    near, far = (np.median(np.abs(axes[:, lag:] - axes[:, :-lag]).sum(axis=0)) for lag in (1, 2))
    return bool(near > _APART_IN_BURSTS * far and near > np.median(np.abs(axes).sum(axis=0)) / 10)


class _Sieve:
    """Decides, a frame at a time, which rows belong to the accelerometer."""

    def __init__(
        self, table: Table, watched: list[int], signals: list[int], stated: dict[int, str]
    ) -> None:
        self._table, self._signals, self._stated = table, signals, bool(stated)
        self._watched = list(stated) or watched
        self.chosen = stated  # the accelerometer's tag, in each column that tells sensors apart
        self.seen: Counter[str] = Counter()
        self._usual: dict[int, str] = {}  # the tag that a column had before it told any apart
        self._judged: set[tuple[int, str]] = set()
        times = [at for at, name in enumerate(table.header) if names.meaning(name).is_time]
        self.time = [at for at in times if at not in table.clocks][:1]  # a column, or none
        self._last = pd.DataFrame()  # the row before this frame

    def sift(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of the chosen sensor, and count the others."""
        for at in self._watched:
            tags = _tags(frame[at])
            found = Counter(tags[tags != ""].tolist())
            if self._stated:
                self.seen.update(list(found)[:_MAX_SENSORS])
                tags = np.where(np.strings.lower(tags.astype(str)) == self.chosen[at], "", tags)
                frame = self._only(frame, at, tags, tags == "")
                continue
            if found and found.keys() != {self._usual.setdefault(at, next(iter(found)))}:
                self._judge(frame, at, tags, found)
            elif found and at not in self.chosen:
                self._by_word(at, found)
            if at in self.chosen:
                frame = self._only(frame, at, tags, (tags == self.chosen[at]) | (tags == ""))
        self._last = frame.iloc[-1:] if len(frame) else self._last
        return frame

    def _only(
        self, frame: pd.DataFrame, at: int, tags: Tags, kept: NDArray[np.bool_]
    ) -> pd.DataFrame:
        """Rows with unreadable tags are many and all different, so they share one reason."""
        counts = self._table.left_out
        for tag, count in Counter(tags[~kept].tolist()).items():
            reason = f"of another sensor ({self._selector(at, tag)})"
            known = reason in counts or (count > 1 and len(counts) < _MAX_SENSORS)
            counts[reason if known else "of other sensors or with other text"] += count
        return frame if kept.all() else frame[kept]

    def _judge(self, frame: pd.DataFrame, at: int, tags: Tags, found: Counter[str]) -> None:
        """Choose by the data among tags that name no sensor."""
        self._by_word(at, found)
        common = [tag for tag, count in found.most_common() if count >= _MIN_ROWS]
        common = [tag for tag in common if not _sensor(tag) or at not in self.chosen]
        if len(common) > _MAX_SENSORS or all((at, tag) in self._judged for tag in common):
            return
        values = np.array([to_numbers(frame[c], self._table.decimal) for c in self._signals])
        values = np.clip(values, -MAX_VALUE, MAX_VALUE)
        if at not in self.chosen and not self._are_sensors(frame, at, tags, values[:3]):
            return
        self._judged |= {(at, tag) for tag in common}
        likeness = {tag: _likeness(values[:, tags == tag]) for tag in common}
        # Rows that were passed on already are the accelerometer's.
        chosen = self.chosen.get(at, self._usual[at] if len(self._last) else "")
        if chosen or at in self.chosen:
            rivals = [chosen] * bool(chosen) + [t for t in common if t != chosen and likeness[t]]
        else:
            rivals = [tag for tag in common if likeness[tag] == max(likeness.values())]
        if len(rivals) > 1:
            raise self._ask(at, rivals)
        self.chosen[at] = rivals[0] if rivals else ""

    def _by_word(self, at: int, found: Counter[str]) -> None:
        """Choose by words such as ACC and GYRO. "" is chosen while all name other sensors."""
        if _OTHER_SUBJECT.search(_name(self._table, at)):
            return
        chosen = self.chosen.get(at)
        ranks = {tag: _word_rank(tag) for tag in found if _sensor(tag)}
        if chosen:
            alike = [tag for tag in ranks if tag != chosen and ranks[tag] == _word_rank(chosen) > 0]
            if rivals := [tag for tag in alike if found[tag] >= _MIN_ROWS]:  # else they are torn
                raise self._ask(at, [chosen, *rivals])
        elif any(ranks.values()) and (not len(self._last) or self._usual[at] in ranks):
            often = [tag for tag in ranks if ranks[tag] and found[tag] >= _MIN_ROWS]
            self.chosen[at] = max(often or ranks, key=lambda tag: (ranks[tag], found[tag]))
            self._by_word(at, found)
        elif not len(self._last) and ranks.keys() == found.keys() and len(self._signals) >= 3:
            self.chosen[at] = ""

    def _are_sensors(self, frame: pd.DataFrame, at: int, tags: Tags, axes: Values) -> bool:
        """Sensors take turns, or start the time anew; states and activities follow each other."""
        if _OTHER_SUBJECT.search(_name(self._table, at)):
            return False
        rows = np.flatnonzero((tags != "") & ~np.isnan(axes).any(axis=0))
        kinds, axes = pd.factorize(tags[rows])[0], axes[:, rows]
        turns = np.flatnonzero(np.diff(kinds)) + 1
        if _identifies(self._table, at) and self._starts_anew(frame, at, tags):
            return True
        if len(turns) < _MIN_TURNS or kinds.max() >= _MAX_SENSORS + len(rows) / _MIN_ROWS:
            return False
        numbered = len({re.sub(r"\d|left|right", "", tag.lower()) for tag in set(tags[rows])}) == 1
        by_name = _identifies(self._table, at) or (numbered and tags[rows[0]][0].isalpha())
        if by_name and np.median(np.diff(turns)) <= _MAX_BURST:
            return True
        own_last = pd.Series(range(len(kinds))).groupby(kinds).shift().to_numpy()[turns]
        turns, own_last = turns[own_last >= 0], own_last[own_last >= 0].astype(int)
        if len(turns) < _MIN_TURNS:
            return False
        to_neighbour = np.abs(axes[:, turns] - axes[:, turns - 1]).sum()
        to_own = np.abs(axes[:, turns] - axes[:, own_last]).sum()
        by_row = len(turns) > _EVERY_ROW * (turns[-1] - turns[0])
        return bool(to_neighbour > (_APART_BY_ROW if by_row else _APART_IN_BURSTS) * to_own)

    def _starts_anew(self, frame: pd.DataFrame, at: int, tags: Tags) -> bool:
        """Tell whether the time goes back wherever the tag changes: one sensor after another."""
        if not self.time:
            return False
        if len(self._last):
            frame, tags = pd.concat([self._last, frame]), np.append(_tags(self._last[at]), tags)
        steps = np.diff(self._table.values(frame, self.time)[0])
        turns = (tags[1:] != tags[:-1]) & (tags[1:] != "") & (tags[:-1] != "")
        return bool(turns.any() and np.all(steps[turns] < 0) and np.nansum(steps[~turns]) > 0)

    def _selector(self, at: int, tag: str) -> str:
        return f"{self._table.label(at)}={tag[:40]}"

    def _ask(self, at: int, tags: list[str]) -> PocketstepError:
        selectors = [self._selector(at, tag) for tag in sorted(tags)]
        return PocketstepError(
            f"has rows of {len(tags)} sensors that could be meant: {', '.join(selectors)}.",
            f'Choose one with --table, such as --table "{selectors[0]}".',
        )


def _stated(table: Table, options: ReadOptions) -> dict[int, str]:
    """Return the column and the tag that --table names."""
    if not (choice := options.sensor_choice()):
        return {}
    column, tag = choice
    for at in range(len(table.header)):
        if column.lower() in (table.label(at).lower(), str(at + 1)):
            return {at: tag.lower()}
    raise PocketstepError(
        f"has no column {column!r}. {table.listed()}", "Give --table as COLUMN=VALUE."
    )


def _could_tell(table: Table, at: int) -> bool:
    """Tell whether a column holds a few words or whole numbers, and is no measurement."""
    found, values = names.meaning(table.header[at]), table.sample[at]
    measures = found.axis or found.is_time or (found.sensor and not _identifies(table, at))
    if measures or at in table.clocks or names.is_time_difference(table.header[at]):
        return False
    numbers = values[~np.isnan(values)]
    if len(numbers) > len(values) / 2:
        whole = np.all(numbers == np.rint(numbers))
        return bool(whole and len(np.unique(numbers)) <= min(_MAX_SENSORS, 1 + len(numbers) // 50))
    return bool(table.first_rows[at].notna().mean() > 0.5)


def _signal_columns(table: Table, watched: list[int]) -> list[int]:
    """Return the columns that could be acceleration, the most likely first."""
    meanings = [names.meaning(name) for name in table.header]
    signals = [
        at
        for at, (found, values) in enumerate(zip(meanings, table.sample, strict=True))
        if at not in watched
        and not (found.is_time or at in table.clocks or np.isnan(values).all())
        and (found.axis or not runs_on(values))
    ]
    accelerations = (names.ACCELERATION, names.LINEAR)
    signals.sort(key=lambda at: (meanings[at].sensor not in accelerations, not meanings[at].axis))
    return signals[:9]


def _likeness(values: Values) -> int:
    """Return 2 if some three columns show gravity in g or m/s², 1 if in counts, and else 0."""
    best = 0
    for at in range(len(values) - 2):
        per_g = gravity_scale(measure(axes := values[at : at + 3]))
        if per_g and not is_gravity_alone(axes):
            best = max(best, 2 if per_g in (1, STANDARD_GRAVITY) else 1)
    return best


def _sensor(tag: str) -> str:
    """A single letter may as well stand for an activity or a person, and so may a verb."""
    return names.tag_sensor(tag) if len(tag) > 1 and not tag.lower().endswith("ing") else ""


def _word_rank(tag: str) -> int:
    """Return 0 for a word that names no accelerometer, and most for the one to count from."""
    rank = {names.ACCELERATION: 4, names.LINEAR: 2}.get(_sensor(tag), 0)
    return rank - (rank and names.is_second_choice(tag))


def _tags(column: "pd.Series") -> Tags:
    kinds, cells = pd.factorize(column)
    texts = [str(cell).strip().removesuffix(".0") for cell in cells]
    return np.array([*texts, ""], object)[kinds]


def _name(table: Table, at: int) -> str:
    return names.meaning(table.header[at]).stem


def _identifies(table: Table, at: int) -> bool:
    name = _name(table, at)
    return bool(_IDENTIFIER.search(name) and not _OTHER_SUBJECT.search(name))
