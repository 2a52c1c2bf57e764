"""Finds the columns that could name each row's sensor, and says what their cells mean.

Such a cell is called a tag: "ACC", "wrist", 4.
"""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pocketstep.readers import names
from pocketstep.readers.cells import Values
from pocketstep.readers.options import STANDARD_GRAVITY
from pocketstep.readers.scale import gravity_scale, is_gravity_alone, measure
from pocketstep.readers.table import Table
from pocketstep.readers.time_column import runs_on

MAX_SENSORS = 32  # a column with more values holds something else
_ROWS_PER_TAG = 50  # at least, for a column of numbers to be watched
_MAX_SIGNALS = 9  # columns: three sensors of three axes
_IDENTIFIER = re.compile(
    r"\b(imu|sensors?|device|dev|node|mac|addr|address|source|src|channel|chip|board|unit|mpu"
    r"|placement|position|location|type|id)\b"
)
_OTHER_SUBJECT = re.compile(
    r"\b(step|steps|peak|label|activity|class|state|status|event|flag|button|marker|gesture|mode"
    r"|packet|sample|seq|sequence|frame|row|index|accuracy|sat|sats|hour|minute|second|user)\b"
)

Tags = NDArray[np.object_]


def could_hold_tags(table: Table, at: int) -> bool:
    """Tell whether a column holds a few words or whole numbers, and is no measurement."""
    found, values = names.meaning(table.header[at]), table.sample[at]
    measures = found.axis or found.is_time or (found.sensor and not is_named_for_sensors(table, at))
    if measures or at in table.clocks or names.is_time_difference(table.header[at]):
        return False
    numbers = values[~np.isnan(values)]
    if len(numbers) > len(values) / 2:
        whole = np.all(numbers == np.rint(numbers))
        return bool(
            whole and len(np.unique(numbers)) <= min(MAX_SENSORS, 1 + len(numbers) // _ROWS_PER_TAG)
        )
    return bool(table.first_rows[at].notna().mean() > 0.5)


def signal_columns(table: Table, watched: list[int]) -> list[int]:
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
    return signals[:_MAX_SIGNALS]


def likeness_to_acceleration(values: Values) -> int:
    """Return 2 if some three columns show gravity in g or m/s², 1 if in counts, and else 0."""
    best = 0
    for at in range(len(values) - 2):
        per_g = gravity_scale(measure(axes := values[at : at + 3]))
        if per_g and not is_gravity_alone(axes):
            best = max(best, 2 if per_g in (1, STANDARD_GRAVITY) else 1)
    return best


def named_sensor(tag: str) -> str:
    """Return the sensor that a tag names. A letter or a verb may as well be an activity."""
    return names.tag_sensor(tag) if len(tag) > 1 and not tag.lower().endswith("ing") else ""


def is_same_tag(tag: str, other: str) -> bool:
    """Tell whether two tags differ only in case, or in a mark at their ends."""
    return tag.strip(".:[]*").casefold() == other.strip(".:[]*").casefold()


def word_rank(tag: str) -> int:
    """Return 0 for a word that names no accelerometer, and most for the one to count from."""
    rank = {names.ACCELERATION: 4, names.LINEAR: 2}.get(named_sensor(tag), 0)
    return rank - (rank and names.is_second_choice(tag))


def tags_in(column: "pd.Series") -> Tags:
    """Return a column's cells as texts, the same however pandas typed them; "" for none."""
    kinds, cells = pd.factorize(column)
    texts = [str(cell).strip().removesuffix(".0") for cell in cells]
    return np.array([*texts, ""], object)[kinds]


def is_named_for_sensors(table: Table, at: int) -> bool:
    """Tell whether a column's name says that it tells sensors apart: "imu", "device_id"."""
    stem = names.meaning(table.header[at]).stem
    return bool(_IDENTIFIER.search(stem)) and not is_about_something_else(table, at)


def is_about_something_else(table: Table, at: int) -> bool:
    """Tell whether a column's name says that it does not: "activity", "packet_id"."""
    return bool(_OTHER_SUBJECT.search(names.meaning(table.header[at]).stem))
