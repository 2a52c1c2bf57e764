"""Chooses the methods to run and their parameters, from --method, --params, --set and --trim."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pocketstep.core.parameters import load_params, parse_assignments, unknown_parameter
from pocketstep.errors import PocketstepError
from pocketstep.methods import NAMES, get_method
from pocketstep.methods.interface import Method
from pocketstep.methods.signal import Trim
from stepcore.params import PRESETS

_LONGEST_TRIM_S = 1e9  # 32 years


class Choice(NamedTuple):
    """A method, with the parameters that the user gave it: all of them, if from a file."""

    method: Method
    params: dict[str, float]


def choose(
    methods: Iterable[str] | None = None,
    params: Iterable[str | Path] | None = None,
    assignments: Iterable[str] | None = None,
) -> list[Choice]:
    """Return the chosen methods in the order given, each with its checked parameters.

    `methods` holds names, lists with commas, or "all"; none means "core". Each of `params`, a
    file or a preset, goes to the method it is for. `assignments` come last and read name=value,
    or method.name=value where several of the methods have a parameter of that name.
    """
    asked = [name.strip() for text in methods or ["core"] for name in text.split(",")]
    names = [name for one in asked for name in (NAMES if one == "all" else [one])]
    choices = {name: Choice(get_method(name), {}) for name in names}
    for source in params or ():
        _load(source, choices)
    for name, value in parse_assignments(assignments or ()).items():
        _method_with(name, choices).params[name.rpartition(".")[2]] = value
    for choice in choices.values():
        choice.method.resolve(choice.params)
    return list(choices.values())


def parse_trim(text: str | None) -> Trim:
    """Read START,END in seconds; None drops nothing."""
    if text is None:
        return Trim()
    try:
        start_s, end_s = map(float, text.split(","))
    except ValueError:
        start_s = end_s = math.nan
    if not (0 <= start_s < _LONGEST_TRIM_S and 0 <= end_s < _LONGEST_TRIM_S):
        raise PocketstepError(
            f"--trim {text!r} is not two lengths of time.",
            "Give the seconds to drop at the start and at the end, such as --trim 4,3.",
        )
    return Trim(start_s, end_s)


def _load(source: str | Path, choices: dict[str, Choice]) -> None:
    if source in PRESETS and "core" not in choices:
        raise PocketstepError(
            f"{source} is a preset of core.", "Add --method core, or leave it out."
        )
    errors = []
    for name, choice in choices.items():
        try:
            loaded = load_params(source, name)
        except PocketstepError as error:
            errors.append(error)
            continue
        try:
            # The whole set, so that nothing stored in a recording shows through it.
            choice.params.update(choice.method.resolve({**choice.params, **loaded}))
        except PocketstepError as error:
            raise PocketstepError(f"{source}: {error.cause}", error.fix) from None
        return
    raise errors[0]


def _method_with(name: str, choices: dict[str, Choice]) -> Choice:
    prefix, _, bare = name.rpartition(".")
    if prefix:
        if get_method(prefix).name not in choices:
            raise PocketstepError(
                f"{name} is for a method that is not chosen.", f"Add --method {prefix}."
            )
        return choices[prefix]
    owners = [key for key, choice in choices.items() if bare in choice.method.resolve()]
    if len(owners) > 1:
        raise PocketstepError(
            f"several of the methods have a parameter {bare}.",
            f"Say which: {' or '.join(f'{owner}.{bare}' for owner in owners)}.",
        )
    if not owners:
        if others := [other for other in NAMES if bare in get_method(other).resolve()]:
            raise PocketstepError(
                f"{bare} is no parameter of {' or '.join(choices)}.",
                f"Add --method {' or '.join(others)}, or use: "
                f"{', '.join(next(iter(choices.values())).method.resolve())}.",
            )
        known = (key for choice in choices.values() for key in choice.method.resolve())
        raise unknown_parameter(bare, list(dict.fromkeys(known)))
    return choices[owners[0]]
