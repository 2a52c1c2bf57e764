"""Reads pocketstep's own recordings, with what their notes say."""

import re
from collections.abc import Iterator
from datetime import MAXYEAR, MINYEAR, datetime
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
from pocketstep.recording.zones import parse_zone
from stepcore.params import PARAMS
from stepcore.units import ONE_G, RATE_HZ

_AS_PLAIN = "Mend it, or read it as a plain table with --columns time_s,x_g,y_g,z_g."
_GAP_S = 1.5 / RATE_HZ  # a single missing sample is a gap
_MOST_ROUNDING = 0.06  # of the core's integers: four decimals of g are off by at most 0.05
_MOST_OFF_GRID = 0.01  # samples


def is_own_format(table: Table) -> bool:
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


def read_own_format(table: Table, info: Info) -> Iterator[Values]:
    """Return rows of shape (4, n). A row's note is entered into `info` before the row is given."""
    info.kind, info.columns, info.exact = "pocketstep recording", "acceleration", True
    notes = _Notes(info)
    return surveyed(_rows(table, notes, info), notes.restarts_s, info, gap_s=_GAP_S)


is_native, read_native = is_own_format, read_own_format  # their released names


def _rows(table: Table, notes: "_Notes", info: Info) -> Iterator[Values]:
    *numeric, note = map(_names(table).index, COLUMNS)
    origin = None
    last = -1.0
    for frame in table.frames([*numeric, note]):
        rows = table.values(frame, numeric)
        texts = frame[note].dropna().astype(str)
        whole = ~np.isnan(rows[:4]).any(axis=0)
        if frame.attrs[UNENDED]:
            # The last line was cut short. It is kept if z is still one of the core's integers;
            # the last item of its note is dropped.
            whole &= np.abs(rows[3] * ONE_G - np.rint(rows[3] * ONE_G)) < _MOST_ROUNDING
            whole &= ~np.isnan(rows[4]) | (info.board_steps is None)
            texts = texts.str.rpartition(" ")[0] if len(texts) else texts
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
        for at, text in zip(texts.index, texts, strict=True):
            later = kept[np.searchsorted(kept, at) :]  # a skipped row's note goes to the next
            notes.enter(text, int(numbers[later[0]] if len(later) else last + 1), origin)
        if len(totals := rows[4][rows[4] >= 0]):
            info.board_steps = int(totals[-1])
        rows[0] = numbers / RATE_HZ
        rows[1:4] = np.rint(rows[1:4] * ONE_G) / ONE_G
        yield rows[:4] if whole.all() else rows[:4, whole]
    if origin is None:
        raise PocketstepError("has no samples.", "Record it again.")


def _check_grid(places: Values, last: float) -> None:
    """Refuse rows that are not on the 100 Hz grid, or not in order after sample `last`."""
    numbers = np.rint(places)
    limits.check_span(numbers.max() / RATE_HZ)
    wrong = (np.diff(numbers, prepend=last) < 1) | (np.abs(places - numbers) > _MOST_OFF_GRID)
    if wrong.any():
        raise PocketstepError(
            f"was changed after it was recorded: the row at {places[wrong][0] / RATE_HZ:.3f} s "
            "is out of step.",
            _AS_PLAIN,
        )


class _Notes:
    """Enters the items of the `note` column into an Info."""

    def __init__(self, info: Info) -> None:
        self.restarts_s: list[float] = []
        self._info = info
        self._start_stated, self._zone_stated = bool(info.started), bool(info.timezone)

    def enter(self, note: str, sample: int, origin: int) -> None:
        """Take one row's note. Unknown keys are passed over, so that users can add their own."""
        params: dict[str, float] = {}
        for item in note.split():
            key, _, value = map(unquote, item.partition("="))
            group, _, name = key.partition(".")
            try:
                if group.lower() == "param":
                    params[name.lower()] = float(value)
                else:
                    self._enter_item(group.lower(), name, value, sample, origin)
            except (ValueError, OverflowError):
                raise PocketstepError(
                    f"has a damaged note at {sample / RATE_HZ:.2f} s: {item[:60]}.", _AS_PLAIN
                ) from None
        if params:
            earlier: dict[str, float] = next(reversed(self._info.params_at.values()), {})
            self._info.params_at[sample] = earlier | _known_params(params, self._info)

    def _enter_item(self, group: str, name: str, value: str, sample: int, origin: int) -> None:
        info = self._info
        if group == "step_s":
            info.board_step_samples.append(round(float(value) * RATE_HZ) - origin)
        elif group == "restart":
            self.restarts_s.append(sample / RATE_HZ)
        elif group == "true_steps":
            info.true_steps = _whole_number(value)
        elif group == "core":
            info.core_version = _whole_number(value)
        elif group == "gravity":
            info.gravity = value != "estimated"
        elif group in ("board", "calibration") and name:
            (info.board if group == "board" else info.calibration)[name] = value
        elif group in ("started", "clock", "timezone"):
            try:
                self._enter_date(group, value)
            except (ValueError, PocketstepError):  # the samples can be counted without it
                remark = f"its note {group}={value[:60]} is not understood, and was passed over."
                if not any(text.startswith(f"its note {group}=") for text in info.remarks):
                    info.remarks.append(remark)

    def _enter_date(self, group: str, value: str) -> None:
        """Enter a date or a zone, unless the user has stated one in its place."""
        if group == "timezone" and not self._zone_stated:
            parse_zone(value)
            self._info.timezone = value
        elif group == "started" and not self._start_stated:
            self._info.started = _checked_stamp(value)
        elif group == "clock" and not self._start_stated:
            time_s, _, stamp = value.partition("/")
            self._info.clock_changes.append((float(time_s), _checked_stamp(stamp)))


def _checked_stamp(text: str) -> str:
    if not MINYEAR < datetime.fromisoformat(text).year < MAXYEAR:  # leaves room to add to it
        raise ValueError(text)
    return text


def _whole_number(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(text)
    return int(text)


def _known_params(params: dict[str, float], info: Info) -> dict[str, float]:
    """Return the parameters that this version has, and remark on the others."""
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
