"""Counts the steps in a recording, with the board's counter or any other method."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pocketstep.core.parameters import Params
from pocketstep.counting.result import Result
from pocketstep.counting.wear import WearMeter, wear_of
from pocketstep.errors import PocketstepError
from pocketstep.methods import get_method
from pocketstep.methods.choice import Choice
from pocketstep.methods.core import count_blocks
from pocketstep.methods.signal import Signal, Trim, trim_blocks
from pocketstep.readers import ReadOptions, open_recording
from pocketstep.recording import Recording, Stream, warn_about

Source = str | Path | Recording


def count(
    source: Source,
    method: str = "core",
    params: Params | None = None,
    *,
    trim: tuple[float, float] = (0, 0),
    options: ReadOptions | None = None,
) -> Result:
    """Count the steps in a file, in standard input ("-") or in a Recording.

    What `params` leaves out comes from the recording, if a board stored its parameters there, and
    else from the defaults. `trim` is the seconds to drop at the start and at the end.
    """
    choice = Choice(get_method(method), dict(params or {}))
    (result,) = compare(source, [choice], trim=trim, options=options)
    warn_about(result.info)
    return result


def compare(
    source: Source,
    choices: Sequence[Choice],
    *,
    trim: tuple[float, float] = (0, 0),
    options: ReadOptions | None = None,
) -> list[Result]:
    """Read `source` once, and count it with each of `choices`; see `count` and `choose`.

    The core alone takes a file in pieces. The classic methods need all of it in memory.
    """
    for method, params in choices:
        method.resolve(params)
    if isinstance(source, Recording):
        return _count_whole(source, choices, Trim(*trim))
    with open_recording(source, options) as stream:
        if [choice.method.name for choice in choices] == ["core"]:
            results = [_count_in_pieces(stream, choices[0], Trim(*trim))]
        else:
            results = _count_whole(stream, choices, Trim(*trim))
    return [replace(result, file=str(source)) for result in results]


def check_trim(trim: Trim, name: str, duration_s: float) -> None:
    """Refuse a trim that leaves nothing of the recording."""
    if any(trim) and sum(trim) >= duration_s:
        raise PocketstepError(
            f"{name} lasts {duration_s:.1f} s, so --trim {trim.start_s:g},{trim.end_s:g} "
            "leaves nothing of it.",
            "Give the seconds to drop at the start and at the end, not the times to keep.",
        )


def _count_in_pieces(stream: Stream, core: Choice, trim: Trim) -> Result:
    info, meter = stream.info, WearMeter()
    blocks = meter.watch(trim_blocks(stream.blocks(), trim))
    found = count_blocks(blocks, core.params, info.params_at)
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
