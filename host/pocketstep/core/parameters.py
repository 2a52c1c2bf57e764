"""Parameter sets in the user's units, and the files that hold them."""

import difflib
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

from pocketstep.errors import PocketstepError
from stepcore.params import PARAMS, PRESETS, in_range, index_of, preset

FILE_FORMAT = "pocketstep-params"
FILE_VERSION = 1
_MAX_FILE_BYTES = 1 << 20
# Both lie far beyond any range. They keep out NaN, infinity and integers too long for a float.
_LARGEST_CORE_VALUE = 1e9
_LARGEST_FILE_VALUE = 1e15

Params = Mapping[str, float]


def to_core(params: Params | None = None) -> list[int]:
    """Return the core's integers for `params`, with defaults for what it leaves out."""
    values = preset()
    for name, value in (params or {}).items():
        try:
            index = index_of(name)
        except KeyError:
            raise unknown_parameter(name, [param.name for param in PARAMS]) from None
        param = PARAMS[index]
        scale = 10**param.decimals
        whole = param.decimals > 0 or value % 1 == 0
        if not (
            abs(value) < _LARGEST_CORE_VALUE and whole and in_range(index, round(value * scale))
        ):
            kind = "a number" if param.decimals else "a whole number"
            raise PocketstepError(
                f"{name} cannot be {value:g}.",
                f"Give {kind} from {param.low / scale:g} to {param.high / scale:g}.",
            )
        values[index] = round(value * scale)
    return values


def from_core(values: Iterable[int]) -> dict[str, float]:
    """Return the core's integers by name, in the user's units."""
    return {
        param.name: value / 10**param.decimals if param.decimals else value
        for param, value in zip(PARAMS, values, strict=True)
    }


def unknown_parameter(name: str, known: list[str]) -> PocketstepError:
    """Return the error for a name that is none of `known`."""
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean {close[0]}? " if close else ""
    return PocketstepError(f"there is no parameter {name!r}.", f"{hint}Use: {', '.join(known)}.")


def parse_assignments(assignments: Iterable[str]) -> dict[str, float]:
    """Read texts of the form name=value."""
    params = {}
    for text in assignments:
        name, _, value = text.partition("=")
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise PocketstepError(
                f"{text!r} does not give a parameter a number.",
                "Write name=value, such as walk_threshold=0.6.",
            )
        params[name.strip()] = number
    return params


def load_params(source: str | Path, method: str = "core") -> dict[str, float]:
    """Return a preset by its name, or the parameters that a file holds for `method`."""
    if method == "core" and isinstance(source, str) and source in PRESETS:
        return from_core(preset(source))
    document = _read_document(Path(source))
    if document.get("method", "core") != method:
        raise PocketstepError(
            f"{source} holds parameters of the method {document.get('method', 'core')!r}, "
            f"not {method!r}.",
            "Use it with that --method, or tune this one.",
        )
    params = document.get("params")
    if not isinstance(params, dict) or not all(
        isinstance(value, int | float) and abs(value) < _LARGEST_FILE_VALUE
        for value in params.values()
    ):
        raise PocketstepError(
            f'{source} has no "params" object of numbers.',
            'Write it as "params": {"walk_threshold": 0.6}.',
        )
    if method == "core":
        try:
            to_core(params)
        except PocketstepError as error:
            raise PocketstepError(f"{source}: {error.cause}", error.fix) from None
    return params


def format_params(params: Params, method: str = "core") -> str:
    """Return the text of a parameter file."""
    document = {
        "format": FILE_FORMAT,
        "version": FILE_VERSION,
        "method": method,
        "params": dict(params),
    }
    return json.dumps(document, indent=2) + "\n"


def _read_document(path: Path) -> dict[str, object]:
    fix = f"Give a file that `pocketstep tune` wrote, or a preset: {', '.join(PRESETS)}."
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(_MAX_FILE_BYTES))
    except OSError as error:
        raise PocketstepError(f"cannot read {path}: {error.strerror}.", fix) from None
    except (ValueError, RecursionError) as error:
        raise PocketstepError(f"{path} is not JSON: {error}.", fix) from None
    if not isinstance(document, dict) or document.get("format") != FILE_FORMAT:
        raise PocketstepError(f'{path} lacks "format": "{FILE_FORMAT}".', fix)
    if document.get("version") != FILE_VERSION:
        raise PocketstepError(
            f"{path} has format version {document.get('version')!r}; this is {FILE_VERSION}.",
            "Upgrade pocketstep.",
        )
    return document
