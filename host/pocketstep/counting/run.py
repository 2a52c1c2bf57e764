"""Counts the steps in a recording, with the board's counter or any other method."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pocketstep.core.parameters import Params
from pocketstep.counting.result import Result
from pocketstep.counting.wear import WearMeter, wear_of
from pocketstep.errors import PocketstepError
from pocketstep.methods import get_method
from pocketstep.methods.choice import Choice
from pocketstep.methods.core import count_while_reading
from pocketstep.methods.signal import Signal, Trim, trim_blocks
from pocketstep.readers import Data, ReadOptions, open_recording
from pocketstep.recording import Recording, Stream
from pocketstep.recording.warning import warn_user
from pocketstep.recording.zones import zone_name

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Source = str | Path | Recording

_KEYWORDS = {
    "--rate": "rate_hz=",
    "--set": "params={NAME: VALUE}",
    **{
        f"--{name}": f"{name}="
        for name in ("units", "columns", "table", "timezone", "start", "trim")
    },
}


def count(
    source: "Source | Data",
    method: str = "core",
    params: Params | None = None,
    *,
    trim: tuple[float, float] = (0, 0),
    options: ReadOptions | None = None,
    times: "ArrayLike | None" = None,
    rate_hz: float | None = None,
    units: str | float | None = None,
    columns: str | Sequence[str | int] | None = None,
    table: str | None = None,
    timezone: str | tzinfo | None = None,
    start: str | datetime | None = None,
) -> Result:
    """Count the steps in a path, an open file, a data frame, an (n, 3) array or a Recording.

    Columns, units and gravity are found as for a file, and each doubt is a `PocketstepWarning`.

    Args:
        source: What to count. "-" is standard input.
        method: "core", the board's own counter, or a classic method.
        params: Parameters by name. The others are those stored in the recording, or the defaults.
        trim: The seconds to drop at the start and at the end.
        options: The last six arguments as one object; those override it.
        times: The time of each row, as numbers, dates or durations.
        rate_hz: The samples per second, in place of any times.
        units: Such as "m/s2", "g,ms", or the counts per g.
        columns: X, Y, Z or TIME, X, Y, Z, by name or by number from 1.
        table: The sheet, MATLAB variable or file of an archive.
        timezone: The zone whose days are counted, such as "Europe/Paris".
        start: The date and time of the first sample.
    """
    stated = {
        "rate_hz": rate_hz,
        "units": None if units is None else str(units),
        "columns": columns
        if columns is None or isinstance(columns, str)
        else ",".join(map(str, columns)),
        "table": table,
        "timezone": zone_name(timezone) or str(timezone)
        if isinstance(timezone, tzinfo)
        else timezone,
        "start": None if start is None else str(start),
    }
    overrides: dict[str, Any] = {name: one for name, one in stated.items() if one is not None}
    try:
        choice = Choice(get_method(method), dict(params or {}))
        options = replace(options or ReadOptions(), **overrides)
        if isinstance(source, Recording):
            if times is not None or overrides.keys() - {"timezone", "start"}:
                raise PocketstepError(
                    "a Recording is in seconds and g already, so only its dates can be stated.",
                    "Count its arrays: count(recording.accel_g, times=recording.time_s, ...).",
                )
            source = source.with_dates(options.started(), options.timezone or "")
        (result,) = compare(source, [choice], trim=trim, options=options, times=times)
    except PocketstepError as error:
        error.fix += _keyword_hint(str(error))
        raise
    warn_user(text + _keyword_hint(text) for text in result.warnings())
    return result


def compare(
    source: "Source | Data",
    choices: Sequence[Choice],
    *,
    trim: tuple[float, float] = (0, 0),
    options: ReadOptions | None = None,
    times: "ArrayLike | None" = None,
) -> list[Result]:
    """Read `source` once, and count it with each of `choices`; see `count` and `choose`.

    The core alone takes a file in pieces. The classic methods need all of it in memory.
    Unlike `count`, this issues no warnings: each result has its `warnings()`.
    """
    for method, params in choices:
        method.resolve(params)
    if isinstance(source, Recording):
        return _count_whole(source, choices, Trim(*trim))
    with open_recording(source, options, times=times) as stream:
        if [choice.method.name for choice in choices] == ["core"]:
            results = [_count_in_pieces(stream, choices[0], Trim(*trim))]
        else:
            results = _count_whole(stream, choices, Trim(*trim))
    if isinstance(source, str | os.PathLike):
        return [replace(result, file=os.fsdecode(source)) for result in results]
    return results


def check_trim(trim: Trim, name: str, duration_s: float) -> None:
    """Refuse a trim that leaves nothing of the recording."""
    if any(trim) and sum(trim) >= duration_s:
        raise PocketstepError(
            f"{name} lasts {duration_s:.1f} s, so --trim {trim.start_s:g},{trim.end_s:g} "
            "leaves nothing of it.",
            "Give the seconds to drop at the start and at the end, not the times to keep.",
        )


def _keyword_hint(message: str) -> str:
    """Return how a program states the command line's flags that `message` names, if any."""
    pairs = [f"{flag} is {keyword}" for flag, keyword in _KEYWORDS.items() if flag in message]
    return f" (In Python, {' and '.join(pairs)})" if pairs else ""


def _count_in_pieces(stream: Stream, core: Choice, trim: Trim) -> Result:
    info, meter = stream.info, WearMeter()
    blocks = meter.watch(trim_blocks(stream.blocks(), trim))
    found = count_while_reading(blocks, core.params, info.params_at)
    check_trim(trim, info.name, info.duration_s)
    return Result.of(found, info, core, info.duration_s, meter.result())


def _count_whole(
    recording: Recording | Stream, choices: Sequence[Choice], trim: Trim
) -> list[Result]:
    info = recording.info
    try:
        signal = Signal.of(recording, trim, as_recorded=True)
        check_trim(trim, info.name, signal.duration_s)
        wear = wear_of(signal.blocks)
        return [
            Result.of(
                choice.method.count(signal, choice.params), info, choice, signal.duration_s, wear
            )
            for choice in choices
        ]
    except MemoryError:
        raise PocketstepError(
            f"{info.name} does not fit in memory.",
            "Count the file with --method core alone, which reads it in pieces.",
        ) from None
