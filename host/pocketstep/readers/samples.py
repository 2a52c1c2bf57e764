"""Turns a table of any origin into rows of time in seconds and acceleration in g."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.readers import limits, names
from pocketstep.readers.apps import app_of
from pocketstep.readers.cells import Values
from pocketstep.readers.clock import ASK_RATE, JUMP_S, Clock, UnusableTimes, read_clock
from pocketstep.readers.columns import Columns, choose_columns
from pocketstep.readers.options import SECONDS_PER, ReadOptions
from pocketstep.readers.refusals import check_not_summed, check_table_name
from pocketstep.readers.rows import AXES, sorted_whole, whole_rows, with_head, with_numbers
from pocketstep.readers.scale import decide
from pocketstep.readers.sensors import alternates, of_one_sensor
from pocketstep.readers.split_samples import with_a_column_for_each_axis
from pocketstep.readers.split_time import with_time_in_one_column
from pocketstep.readers.start import find_dating, following_dates, second_clock
from pocketstep.readers.table import Table
from pocketstep.readers.timeline import in_order, surveyed
from pocketstep.readers.wrapping import unwrapped
from pocketstep.recording import Info

_HEAD_ROWS = 60_000  # units are judged on these: ten minutes at 100 Hz
_MAX_G = 100.0  # beyond any worn sensor; keeps one garbled value from swamping a filter
_IN_TURN = "alternate between two signals, as if two sensors took turns."
_NAME_SENSORS = "Log each row with its sensor's name or number."
_SAME_DECADES = 0.08  # rates within a fifth of each other agree
_NEWEST_FIRST_RATIO = 10  # so many times more steps back than forward


def read_samples(
    table: Table, gravity: Table | None, resumed: list[float], options: ReadOptions, info: Info
) -> Iterator[Values]:
    """Return rows of shape (4, n), having read enough of them to settle the units."""
    check_not_summed(table)
    table = of_one_sensor(with_a_column_for_each_axis(with_time_in_one_column(table)), options)
    columns = choose_columns(table, options)
    if not options.columns:
        check_table_name(table, columns, info.table or info.name)
    app = app_of(table.header, table.form)
    info.kind = f"{table.metadata.app or app.name} {table.form}".strip()
    info.columns = _describe(table, columns)
    info.remarks += filter(None, [columns.remark])

    numbered = bool(options.rate_hz) or columns.time is None
    second = None if numbered else second_clock(table, columns.timing)
    pieces = whole_rows(table, columns, gravity, second, numbered, info)
    head, pieces = with_head(unwrapped(pieces, info), _HEAD_ROWS)
    clock = None
    if not numbered:
        try:
            clock, head, pieces = _by_time_column(table, columns, head, pieces, options, info)
        except UnusableTimes:
            if not table.metadata.rate_hz:
                raise
            head, pieces = with_head(with_numbers(rows[:4] for rows in pieces), _HEAD_ROWS)
    rate_hz = 1 / clock.interval_s if clock else _stated_rate_hz(table, options, info)
    tick_s = SECONDS_PER[clock.unit] if clock else 1 / rate_hz

    stated = options.stated_units()
    if stated.per_g is None and table.metadata.unit:
        stated = stated._replace(per_g=ReadOptions(units=table.metadata.unit).stated_units().per_g)
    linear = names.LINEAR in (columns.sensor, table.sensor) and not (columns.gravity or gravity)
    in_turn = alternates(head[AXES])
    try:
        scale = decide(head[AXES], rate_hz, stated, columns.unit, app.unit, linear)
    except PocketstepError:
        if in_turn:
            raise PocketstepError(f"has rows that {_IN_TURN}", _NAME_SENSORS) from None
        raise
    info.units, info.gravity = scale.unit, scale.gravity
    info.remarks += filter(None, [scale.remark, "" if scale.gravity else app.gravity_hint])
    info.remarks += [f"its rows {_IN_TURN} {_NAME_SENSORS}"] * in_turn

    dating, dates_tick_s = find_dating(table, columns.timing, head, clock, info)
    origin = head[0, 0]
    pieces = _scaled(pieces, origin, tick_s, scale.per_g)
    if clock is None:
        return _with_left_out(surveyed(dating.entered(pieces), [], info), table, info)
    if dates_tick_s:
        pieces = following_dates(pieces, clock, dates_tick_s)
    breaks = [(stamp - origin) * tick_s for stamp in resumed]
    pieces = in_order((rows[:4] for rows in pieces), clock, breaks, info, dating)
    return _with_left_out(surveyed(pieces, breaks, info), table, info)


def _by_time_column(
    table: Table,
    columns: Columns,
    head: Values,
    pieces: Iterator[Values],
    options: ReadOptions,
    info: Info,
) -> tuple[Clock, Values, Iterator[Values]]:
    """Return the clock of the time column, with the first rows and all rows in its order."""
    assert columns.time is not None
    timing, label = columns.timing, table.label(columns.time)
    written = columns.time in table.clocks
    unit = "s" if written else options.stated_units().time or timing.unit
    back, forward = np.sum(np.diff(head[0]) < 0), np.sum(np.diff(head[0]) > 0)
    if back > forward / 2:  # newest first, or in no order at all
        backward = bool(back > _NEWEST_FIRST_RATIO * forward)
        head, pieces = with_head(sorted_whole(pieces, backward), _HEAD_ROWS)
        info.remarks.append("its rows were out of order, and were sorted by time.")
    clock = read_clock(head[0], unit, label)
    if not unit and (stated_hz := table.metadata.rate_hz):
        _compare_rates(1 / clock.interval_s, stated_hz, label, info)
    kind = "time differences" if timing.differences else "time"
    info.clock = f"{'clock time' if written else f'{kind} in {clock.unit}'} from column {label}"
    info.remarks += filter(None, [timing.remark])
    if clock.coarse and not (unit or table.header[columns.time]):
        info.remarks.append(
            f"column {label} has no name and rises only now and then. It was taken for the time; "
            "if it is not, give --rate."
        )
    if table.form == "serial log" and (head[0, 1] - head[0, 0]) * SECONDS_PER[clock.unit] > JUMP_S:
        info.skipped_rows += 1  # the log began within a line, and so within its stamp
        head, pieces = with_head(chain([next(pieces)[:, 1:]], pieces), _HEAD_ROWS)
    return clock, head, pieces


def _compare_rates(guessed_hz: float, stated_hz: float, label: str, info: Info) -> None:
    """Check a time column's guessed unit against the header. A logger may run slow, but one that
    is off by a power of ten counts in ticks such as 100 µs."""
    decades = np.log10(stated_hz / guessed_hz)
    if abs(decades - round(decades)) > _SAME_DECADES:
        info.remarks.append(
            f"its header says {stated_hz:g} Hz, but column {label}, which names no unit, was read "
            f"as {guessed_hz:.3g} Hz. If the header is right, give --rate."
        )
    elif round(decades):
        raise UnusableTimes(f"has times in no usual unit (column {label}).", ASK_RATE)


def _stated_rate_hz(table: Table, options: ReadOptions, info: Info) -> float:
    if not (rate_hz := options.rate_hz or table.metadata.rate_hz):
        raise PocketstepError("has no time column, so its rate is unknown.", ASK_RATE)
    limits.check_rate(rate_hz)
    info.clock = "time from --rate" if options.rate_hz else "time from the rate in its header"
    if not options.rate_hz and table.metadata.rate_is_nominal:
        info.remarks.append(
            f"its header's {rate_hz:g} Hz is a setting. If rows came at another pace, give --rate."
        )
    return rate_hz


def _describe(table: Table, columns: Columns) -> str:
    labels = [table.label(at).partition("(")[0].strip() or str(at + 1) for at in columns.axes]
    if len({label[:-1] for label in labels}) == 1 and labels[0][-2:-1] == " ":
        labels[1:] = [label[-1] for label in labels[1:]]  # "Acceleration x, y, z"
    text = ("columns " if labels[0].isdecimal() else "") + ", ".join(labels)
    return f"{text} plus gravity" if columns.gravity else text


def _scaled(
    pieces: Iterable[Values], origin: float, tick_s: float, per_g: float
) -> Iterator[Values]:
    for rows in pieces:
        # Whole microseconds, so that the same instants are the same numbers in every unit.
        rows[0] = np.round((rows[0] - origin) * tick_s, 6)
        if per_g != 1:
            rows[AXES] /= per_g
        np.clip(rows[AXES], -_MAX_G, _MAX_G, out=rows[AXES])
        yield rows


def _with_left_out(pieces: Iterable[Values], table: Table, info: Info) -> Iterator[Values]:
    yield from pieces
    info.left_out.update(table.left_out)
