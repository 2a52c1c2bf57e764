"""Says what a table holds instead of three axes of acceleration, and what to do about it."""

import re
from typing import TYPE_CHECKING

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import names
from pocketstep.readers.scale import is_gravity_alone
from pocketstep.readers.table import NoAcceleration, Table
from pocketstep.readers.time_column import runs_on

if TYPE_CHECKING:
    from pocketstep.readers.columns import Columns

NAME_COLUMNS = "Name the columns with --columns TIME,X,Y,Z or --columns X,Y,Z, by name or number."
RECORD_ACCELERATION = 'Record the accelerometer: in phyphox, "Acceleration with g".'
_RECORD_AXES = "Log x, y and z, each in a column of its own."
_MAGNITUDE = re.compile(
    r"strength|magnitude|\b(abs|absolute|norm|total|resultant|vm|svm|smv|rss|enmo|a ?t|tg ?f)\b"
    r"|^(acc\w* )?mag$|betrag"
)
_COUNTS = re.compile(r"^axis ?[123]$|^(activity|activity counts?|counts?|cpm)$")
_MIN_EPOCH_S = 1.0
_MIN_EPOCHS = 10


def check_not_summed(table: Table) -> None:
    """Refuse what research monitors sum up for each second or minute."""
    stems = [names.meaning(name).stem for name in table.header]
    counts = table.sample[[at for at, stem in enumerate(stems) if _COUNTS.search(stem)]]
    # Counts are never negative, and 0 at rest. Three raw axes are neither.
    counted = len(counts) >= 3 and np.nanmin(counts, initial=1) == 0 and not np.any(counts % 1 > 0)
    meanings = map(names.meaning, table.header)
    sampled = any(m.axis or m.sensor == names.GPS for m in meanings) or not any(table.header)
    if table.metadata.summed or counted or (not sampled and _is_slow(table)):
        raise _summed()


def check_table_name(table: Table, columns: "Columns", name: str) -> None:
    """Refuse a table that is named after another sensor.

    Sensor Logger and MATLAB call every sensor's axes x, y, z: only the table's name tells.
    """
    sensor = table.sensor or names.table_sensor(name.replace("\\", "/"))
    if sensor == names.GRAVITY:
        wrong = is_gravity_alone(table.sample[list(columns.axes)]) and not columns.gravity
    else:
        others = (names.GYROSCOPE, names.MAGNETOMETER, names.ORIENTATION)
        wrong = sensor in others and not columns.sensor and not columns.has_gravity
    if wrong:
        raise PocketstepError(f"holds {sensor} data and no acceleration.", RECORD_ACCELERATION)


def no_acceleration(table: Table, triples: list[tuple[int, ...]]) -> NoAcceleration:
    """Return the error for a table in which no acceleration was found.

    `triples` are the columns of x, y and z of its other sensors.
    """
    meanings = [names.meaning(name) for name in table.header]
    signals = [
        at
        for at, (found, values) in enumerate(zip(meanings, table.sample, strict=True))
        if not (found.is_time or at in table.clocks or np.isnan(values).all())
        and (found.known or not runs_on(values))
    ]
    unexplained = [
        at for at in signals if meanings[at].sensor in ("", names.ACCELERATION, names.LINEAR)
    ]
    stems = [meanings[at].stem for at in unexplained if not meanings[at].axis]
    sensors = [meanings[axes[0]].sensor for axes in triples] or [m.sensor for m in meanings]
    sensors = list(dict.fromkeys(filter(None, sensors)))
    ours = not sensors or bool({names.ACCELERATION, names.LINEAR} & set(sensors))
    if len(unexplained) < 3 and any(map(_MAGNITUDE.search, stems)) and (ours or not triples):
        return NoAcceleration(
            f"holds only the magnitude of the acceleration, not its axes. {table.listed()}",
            _RECORD_AXES,
        )
    if ours and len(unexplained) < 3:
        alone = ", only one axis or a magnitude" if len(unexplained) == 1 else ""
        return NoAcceleration(
            f"has no three axes of acceleration{alone}. {table.listed()}", _RECORD_AXES
        )
    if ours:
        return NoAcceleration(f"has no three axes of acceleration. {table.listed()}", NAME_COLUMNS)
    kind = names.GPS if names.GPS in sensors else " and ".join(sensors[:2])
    advice = " If it is in there, name it with --columns." if len(unexplained) >= 3 else ""
    return NoAcceleration(f"has {kind} columns and no acceleration.", RECORD_ACCELERATION + advice)


def _is_slow(table: Table) -> bool:
    """Tell whether the rows are a second or more apart, as far as a column of dates shows."""
    steps = [np.diff(table.sample[at][~np.isnan(table.sample[at])]) for at in table.clocks]
    return bool(steps) and all(
        len(step) >= _MIN_EPOCHS and np.median(step) >= _MIN_EPOCH_S for step in steps
    )


def _summed() -> NoAcceleration:
    return NoAcceleration(
        "holds counts or sums for each epoch, and steps can be found only in raw samples.",
        "Export the raw samples as CSV. In ActiLife, they are in the .gt3x file and not the .agd.",
    )
