"""Reads pocketstep's own recordings, with what their notes say."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from pocketstep.core.parameters import to_core
from pocketstep.errors import PocketstepError
from pocketstep.readers import limits
from pocketstep.readers.cells import Values
from pocketstep.readers.table import Table
from pocketstep.readers.text import UNENDED
from pocketstep.readers.timeline import surveyed
from pocketstep.recording import Info
from pocketstep.recording.writer import COLUMNS, FORMAT, VERSION
from stepcore.params import PARAMS
from stepcore.units import ONE_G, RATE_HZ

_AS_PLAIN = "Mend it, or read it as a plain table with --columns time_s,x_g,y_g,z_g."


def is_native(table: Table) -> bool:
    """Tell whether pocketstep wrote `table`; refuse it if a later version did."""
    first_row = " ".join(map(str, table.first_rows.iloc[:1].to_numpy().ravel())).lower()
    if not (match := re.search(rf"format={FORMAT} version=(\d{{1,9}})\b", first_row)):
        return False
    if int(match[1]) != VERSION:
        raise PocketstepError(
            f"is a recording of version {match[1]}, and this pocketstep reads version {VERSION}.",
            "Upgrade pocketstep.",
        )
    return set(COLUMNS) <= set(_names(table))


def _names(table: Table) -> list[str]:
    return [name.lower().partition(" ")[0] for name in table.header]


def read_native(table: Table, info: Info) -> Iterator[Values]:
    """Return rows of shape (4, n). A row's note is entered into `info` before the row is given."""
    info.kind, info.columns, info.exact = "pocketstep recording", "acceleration", True
    breaks: list[float] = []
    return surveyed(_rows(table, breaks, info), breaks, info, gap_s=1.5 / RATE_HZ)


def _rows(table: Table, breaks: list[float], info: Info) -> Iterator[Values]:
    *numeric, note = map(_names(table).index, COLUMNS)
    origin = None
    last = -1.0
    for frame in table.frames([*numeric, note]):
        rows = table.values(frame, numeric)
        notes = frame[note].dropna().astype(str)
        whole = ~np.isnan(rows[:4]).any(axis=0)
        if frame.attrs[UNENDED]:
            # Cut short, a value is no longer a whole count, and a note's last item is in doubt.
            whole &= np.abs(rows[3] * ONE_G - np.rint(rows[3] * ONE_G)) < 0.06
            whole &= ~np.isnan(rows[4]) | (info.board_steps is None)
            notes = notes.str.rpartition(" ")[0] if len(notes) else notes
            rows[4][rows[4] < (info.board_steps or 0)] = np.nan
        info.skipped_rows += int(np.sum(~whole))
        if not whole.any():
            continue
        if origin is None:
            origin = round(rows[0][whole][0] * RATE_HZ)
        places = rows[0] * RATE_HZ - origin
        numbers = np.rint(places)
        _check_grid(places[whole], last)
        kept, last = np.flatnonzero(whole), numbers[whole][-1]
        for at, text in zip(notes.index, notes, strict=True):
            later = kept[np.searchsorted(kept, at) :]  # a skipped row's note goes to the next
            _apply(text, int(numbers[later[0]] if len(later) else last + 1), origin, breaks, info)
        if len(totals := rows[4][rows[4] >= 0]):
            info.board_steps = int(totals[-1])
        rows[0] = numbers / RATE_HZ
        rows[1:4] = np.rint(rows[1:4] * ONE_G) / ONE_G
        yield rows[:4] if whole.all() else rows[:4, whole]
    if origin is None:
        raise PocketstepError("has no samples.", "Record it again.")


def _check_grid(places: Values, last: float) -> None:
    numbers = np.rint(places)
    limits.check_span(numbers.max() / RATE_HZ)
    wrong = (np.diff(numbers, prepend=last) < 1) | (np.abs(places - numbers) > 0.01)
    if wrong.any():
        raise PocketstepError(
            f"was changed after it was recorded: the row at {places[wrong][0] / RATE_HZ:.3f} s "
            "is out of step.",
            _AS_PLAIN,
        )


def _apply(note: str, sample: int, origin: int, breaks: list[float], info: Info) -> None:
    """Keys that are not known are passed over, so that a note may be added to by hand."""
    params: dict[str, float] = {}
    for item in note.split():
        key, _, value = map(unquote, item.partition("="))
        group, _, name = key.lower().partition(".")
        try:
            if group == "step_s":
                info.board_step_samples.append(round(float(value) * RATE_HZ) - origin)
            elif group == "restart":
                breaks.append(sample / RATE_HZ)
            elif group == "true_steps":
                info.true_steps = _natural(value)
            elif group == "started":
                info.started = value
            elif group == "gravity":
                info.gravity = value != "estimated"
            elif group in ("board", "calibration") and name:
                (info.board if group == "board" else info.calibration)[key.partition(".")[2]] = (
                    value
                )
            elif group == "param":
                params[name] = float(value)
        except (ValueError, OverflowError):
            raise PocketstepError(
                f"has a damaged note at {sample / RATE_HZ:.2f} s: {item[:60]}.", _AS_PLAIN
            ) from None
    if params:
        earlier: dict[str, float] = next(reversed(info.params_at.values()), {})
        info.params_at[sample] = earlier | _usable(params, info)


def _natural(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(text)
    return int(text)


def _usable(params: dict[str, float], info: Info) -> dict[str, float]:
    known = {param.name for param in PARAMS}
    usable = {name: value for name, value in params.items() if name in known}
    remark = (
        "it was recorded with parameters that this version does not have "
        f"({', '.join(sorted(params.keys() - known))}), so the count may differ from the board's."
    )
    if len(usable) < len(params) and remark not in info.remarks:
        info.remarks.append(remark)
    try:
        to_core(usable)
    except PocketstepError as error:
        raise PocketstepError(f"has a parameter out of range: {error.cause}", _AS_PLAIN) from None
    return usable
