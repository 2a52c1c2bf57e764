"""The values at which a parameter is tried."""

from collections.abc import Sequence
from typing import NamedTuple

from pocketstep.core.parameters import unknown_parameter
from pocketstep.errors import PocketstepError
from pocketstep.methods.choice import Choice

_STEPS = 10
_WIDE_RATIO = 20  # of the ends of a range that is crossed by equal factors
_USUAL_PARAMETERS = {"core": ("walk_threshold",), "zscore": ("lag", "influence", "median")}


class Sweep(NamedTuple):
    """One parameter of one method, with all the others held."""

    method: str
    parameter: str
    values: list[float]
    held: dict[str, float]
    variant: str = ""  # how `held` departs from the chosen parameters, if it does


def plan_sweeps(choices: Sequence[Choice], asked: Sequence[str] = ()) -> list[Sweep]:
    """Return a sweep for each [METHOD.]NAME[=A,B,...] and each method that has that parameter.

    With none asked for, they are the core's walk threshold and the z-score's three open choices.
    """
    usual = [
        f"{c.method.name}.{name}"
        for c in choices
        for name in _USUAL_PARAMETERS.get(c.method.name, ())
    ]
    sweeps = []
    for text in dict.fromkeys(asked or usual):
        qualified, equals, listed = text.partition("=")
        prefix, _, name = qualified.strip().rpartition(".")
        chosen = [choice for choice in choices if prefix in ("", choice.method.name)]
        if not chosen:
            raise PocketstepError(
                f"{qualified} is for a method that is not chosen.", f"Add --method {prefix}."
            )
        owners = [choice for choice in chosen if name in choice.method.resolve()]
        if not owners:
            known = (key for choice in chosen for key in choice.method.resolve())
            raise unknown_parameter(name, list(dict.fromkeys(known)))
        for choice in owners:
            held = choice.method.resolve(choice.params)
            values = _parse_values(text, listed) if equals else _even_values(choice, name)
            values = sorted({choice.method.resolve({name: value})[name] for value in values})
            sweep = Sweep(choice.method.name, name, values, held)
            sweeps.append(sweep)
            if name == "walk_threshold" and not held["energy_only"]:
                # By default it only wakes the counter; this shows its own precision and recall.
                sweeps.append(
                    sweep._replace(held=held | {"energy_only": 1}, variant="energy alone")
                )
    return sweeps


def is_wide(low: float, high: float) -> bool:
    """Tell whether a range is better crossed by equal factors than by equal differences."""
    return low > 0 and high >= _WIDE_RATIO * low


def _parse_values(text: str, listed: str) -> list[float]:
    try:
        return [float(value) for value in listed.split(",")]
    except ValueError:
        raise PocketstepError(
            f"{text!r} does not list numbers.",
            "Write NAME for its whole range, or NAME=A,B,C such as walk_threshold=0.1,0.3,0.6.",
        ) from None


def _even_values(choice: Choice, name: str) -> list[float]:
    """Return even steps over the parameter's useful range, and the value in force."""
    parameter = choice.method.parameter(name)
    low, high = parameter.search or (parameter.low, parameter.high)
    shares = [step / _STEPS for step in range(_STEPS + 1)]
    wide = is_wide(low, high)
    even = (low * (high / low) ** s if wide else low + (high - low) * s for s in shares)
    in_force = choice.method.resolve(choice.params)[name]
    return [in_force, *(min(max(round(v, parameter.decimals), low), high) for v in even)]
