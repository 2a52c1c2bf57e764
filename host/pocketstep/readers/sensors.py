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
from pocketstep.readers.options import ReadOptions
from pocketstep.readers.table import MAX_VALUE, Table
from pocketstep.readers.tags import (
    MAX_SENSORS,
    Tags,
    could_hold_tags,
    is_about_something_else,
    is_named_for_sensors,
    is_same_tag,
    likeness_to_acceleration,
    named_sensor,
    signal_columns,
    tags_in,
    word_rank,
)

_MAX_WATCHED = 12  # columns
_LISTED = 20  # tags in a message
_MAX_TAG_CHARS = 40
_LEAST_SWING = 0.1  # of the signal, by which rows that alternate differ
_MIN_TURNS = 10  # changes from one sensor to another
_MIN_ROWS = 20  # of a sensor, to tell what it measures
_ENOUGH_ROWS = 100  # to choose columns by
_EVERY_ROW = 0.4  # the share of rows that are a turn, if sensors take turns row by row
# A row of one sensor is so many times further from its neighbour than from that sensor's last.
# A flag that the signal itself sets, such as "above the threshold", comes close to 3.
_APART_BY_ROW, _APART_IN_BURSTS = 1.5, 4.0


def of_one_sensor(table: Table, options: ReadOptions) -> Table:
    """Return `table` without the rows of other sensors, which are counted in its `left_out`."""
    if not len(table.first_rows):
        return table
    stated = _stated(table, options)
    watched = [at for at in range(len(table.header)) if could_hold_tags(table, at)][:_MAX_WATCHED]
    signals = signal_columns(table, watched)
    if not (stated or (watched and signals)):
        return table
    trial = _Sorter(replace(table, left_out=Counter()), watched, signals, dict(stated))
    first_rows = trial.our_rows(table.first_rows).reset_index(drop=True)
    sorter = _Sorter(table, watched, signals, dict(stated))
    if len(first_rows) >= min(len(table.first_rows), _ENOUGH_ROWS):
        sorter.chosen = trial.chosen
        needed = [*watched, *stated, *signals, *sorter.time]
        ours = replace(
            table,
            first_rows=first_rows,
            frames=lambda columns: map(sorter.our_rows, table.frames([*columns, *needed])),
        )
    else:  # the accelerometer's rows come later, if at all
        ours = table.changed(sorter.our_rows)
    if stated and not len(ours.first_rows):
        raise PocketstepError(
            f"has no rows with {options.table}. It has: {', '.join(list(sorter.seen)[:_LISTED])}.",
            "Give one of these to --table.",
        )
    sensors = map(named_sensor, sorter.chosen.values())
    return replace(ours, sensor=next(filter(None, sensors), ""))


def alternates(axes: Values) -> bool:
    """Tell whether each row is far more like the one before the last than like the last."""
    if axes.shape[1] < _MIN_ROWS:
        return False
    near, far = (np.median(np.abs(axes[:, lag:] - axes[:, :-lag]).sum(axis=0)) for lag in (1, 2))
    size = np.median(np.abs(axes).sum(axis=0))
    return bool(near > _APART_IN_BURSTS * far and near > _LEAST_SWING * size)


class _Sorter:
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

    def our_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of the chosen sensor, and count the others."""
        for at in self._watched:
            tags = tags_in(frame[at])
            found = Counter(tags[tags != ""].tolist())
            if self._stated:
                self.seen.update(list(found)[:MAX_SENSORS])
                tags = np.where(np.strings.lower(tags.astype(str)) == self.chosen[at], "", tags)
                frame = self._only(frame, at, tags, tags == "")
                continue
            if found and found.keys() != {self._usual.setdefault(at, next(iter(found)))}:
                self._judge(frame, at, tags, found)
            elif found and at not in self.chosen:
                self._by_word(at, found)
            if at in self.chosen:
                ours = [tag for tag in found if is_same_tag(tag, self.chosen[at])]
                frame = self._only(frame, at, tags, pd.Series(tags).isin([*ours, ""]).to_numpy())
        self._last = frame.iloc[-1:] if len(frame) else self._last
        return frame

    def _only(
        self, frame: pd.DataFrame, at: int, tags: Tags, kept: NDArray[np.bool_]
    ) -> pd.DataFrame:
        """Return the `kept` rows, and count the others by their tags.

        Rows with unreadable tags are many and all different, so they share one reason.
        """
        counts = self._table.left_out
        for tag, count in Counter(tags[~kept].tolist()).items():
            reason = f"of another sensor ({self._selector(at, tag)})"
            known = reason in counts or (count > 1 and len(counts) < MAX_SENSORS)
            counts[reason if known else "of other sensors or with other text"] += count
        return frame if kept.all() else frame[kept]

    def _judge(self, frame: pd.DataFrame, at: int, tags: Tags, found: Counter[str]) -> None:
        """Choose by the data among tags that name no sensor."""
        self._by_word(at, found)
        common = [tag for tag, count in found.most_common() if count >= _MIN_ROWS]
        common = [tag for tag in common if not named_sensor(tag) or at not in self.chosen]
        if len(common) > MAX_SENSORS or all((at, tag) in self._judged for tag in common):
            return
        values = np.array([to_numbers(frame[c], self._table.decimal) for c in self._signals])
        values = np.clip(values, -MAX_VALUE, MAX_VALUE)
        if at not in self.chosen and not self._are_sensors(frame, at, tags, values[:3]):
            return
        self._judged |= {(at, tag) for tag in common}
        scores = {tag: likeness_to_acceleration(values[:, tags == tag]) for tag in common}
        # Rows that were passed on already are the accelerometer's.
        chosen = self.chosen.get(at, self._usual[at] if len(self._last) else "")
        if chosen or at in self.chosen:
            rivals = [chosen] * bool(chosen) + [t for t in common if t != chosen and scores[t]]
        else:
            rivals = [tag for tag in common if scores[tag] == max(scores.values())]
        if len(rivals) > 1:
            raise self._ambiguity(at, rivals)
        self.chosen[at] = rivals[0] if rivals else ""

    def _by_word(self, at: int, found: Counter[str]) -> None:
        """Choose by words such as ACC and GYRO. "" is chosen while all name other sensors."""
        if is_about_something_else(self._table, at):
            return
        chosen = self.chosen.get(at)
        ranks = {tag: word_rank(tag) for tag in found if named_sensor(tag)}
        if chosen:
            alike = [tag for tag in ranks if ranks[tag] == word_rank(chosen) > 0]
            alike = [tag for tag in alike if not is_same_tag(tag, chosen)]
            if rivals := [tag for tag in alike if found[tag] >= _MIN_ROWS]:  # else they are torn
                raise self._ambiguity(at, [chosen, *rivals])
        elif any(ranks.values()) and (not len(self._last) or self._usual[at] in ranks):
            often = [tag for tag in ranks if ranks[tag] and found[tag] >= _MIN_ROWS]
            self.chosen[at] = max(often or ranks, key=lambda tag: (ranks[tag], found[tag]))
            self._by_word(at, found)
        elif not len(self._last) and ranks.keys() == found.keys() and len(self._signals) >= 3:
            self.chosen[at] = ""

    def _are_sensors(self, frame: pd.DataFrame, at: int, tags: Tags, axes: Values) -> bool:
        """Tell whether a column's tags stand for sensors.

        Sensors take turns, or start the time anew; states and activities follow each other.
        """
        if is_about_something_else(self._table, at):
            return False
        rows = np.flatnonzero((tags != "") & ~np.isnan(axes).any(axis=0))
        kinds, axes = pd.factorize(tags[rows])[0], axes[:, rows]
        turns = np.flatnonzero(np.diff(kinds)) + 1
        if is_named_for_sensors(self._table, at) and self._starts_anew(frame, at, tags):
            return True
        if len(turns) < _MIN_TURNS or kinds.max() >= MAX_SENSORS + len(rows) / _MIN_ROWS:
            return False
        own_last = pd.Series(range(len(kinds))).groupby(kinds).shift().to_numpy()[turns]
        turns, own_last = turns[own_last >= 0], own_last[own_last >= 0].astype(int)
        if len(turns) < _MIN_TURNS:
            return False
        to_neighbour = np.abs(axes[:, turns] - axes[:, turns - 1]).sum()
        to_own = np.abs(axes[:, turns] - axes[:, own_last]).sum()
        by_row = len(turns) > _EVERY_ROW * (turns[-1] - turns[0])
        stems = {re.sub(r"\d|left|right", "", tag.lower()) for tag in set(tags[rows])}
        if is_named_for_sensors(self._table, at) or (
            len(stems) == 1 and tags[rows[0]][0].isalpha()
        ):
            return bool(by_row or to_neighbour > to_own)  # two sensors may well read alike
        return bool(to_neighbour > (_APART_BY_ROW if by_row else _APART_IN_BURSTS) * to_own)

    def _starts_anew(self, frame: pd.DataFrame, at: int, tags: Tags) -> bool:
        """Tell whether the time goes back wherever the tag changes: one sensor after another."""
        if not self.time:
            return False
        if len(self._last):
            frame, tags = pd.concat([self._last, frame]), np.append(tags_in(self._last[at]), tags)
        steps = np.diff(self._table.values(frame, self.time)[0])
        turns = (tags[1:] != tags[:-1]) & (tags[1:] != "") & (tags[:-1] != "")
        return bool(turns.any() and np.all(steps[turns] < 0) and np.nansum(steps[~turns]) > 0)

    def _selector(self, at: int, tag: str) -> str:
        return f"{self._table.label(at)}={tag[:_MAX_TAG_CHARS]}"

    def _ambiguity(self, at: int, tags: list[str]) -> PocketstepError:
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
