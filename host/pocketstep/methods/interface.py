"""The interface of all step counters: they declare parameters, and give steps and stages."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pocketstep.core.parameters import Params, unknown_parameter
from pocketstep.core.replay import Count
from pocketstep.errors import PocketstepError
from pocketstep.methods.signal import Floats, Signal, joined


class Parameter(NamedTuple):
    """One adjustable number of a method, in the user's units."""

    name: str
    unit: str
    default: float
    low: float
    high: float
    meaning: str
    decimals: int = 3  # 0 for a whole number; otherwise the finest step worth searching
    search: tuple[float, float] | None = None  # what a tuner should try; None: leave it alone


class Stage(NamedTuple):
    """One intermediate signal. A gap in the recording is a NaN among the values."""

    name: str
    unit: str
    time_s: Floats
    values: Floats
    levels: dict[str, float]  # the thresholds that it is held against, by name

    @classmethod
    def join(
        cls,
        name: str,
        unit: str,
        times_s: list[Floats],
        values: list[Floats],
        levels: dict[str, float],
    ) -> "Stage":
        """Make one stage of the parts between gaps."""
        if len(times_s) == 1:
            return cls(name, unit, times_s[0], values[0], levels)
        gap = np.array([np.nan])
        all_times = [part for some in times_s if len(some) for part in (some, some[-1:])][:-1]
        all_values = [part for some in values if len(some) for part in (some, gap)][:-1]
        return cls(name, unit, joined(all_times), joined(all_values), levels)


class Explanation(NamedTuple):
    """A count, with the signals it came from in the order they were worked out."""

    found: Count
    stages: dict[str, Stage]


@dataclass(frozen=True)
class Method(ABC):
    """A step counter."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...]

    @abstractmethod
    def count(self, signal: Signal, params: Params | None = None) -> Count:
        """Count from a cold start, with defaults for what `params` leaves out."""

    @abstractmethod
    def explain(self, signal: Signal, params: Params | None = None) -> Explanation:
        """Count the same, and keep the intermediate signals."""

    def parameter(self, name: str) -> Parameter:
        """Return the parameter called `name`."""
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise unknown_parameter(name, [parameter.name for parameter in self.parameters])

    def resolve(self, params: Params | None = None) -> dict[str, float]:
        """Check `params`, and return every parameter's value."""
        values = {parameter.name: parameter.default for parameter in self.parameters}
        for name, value in (params or {}).items():
            parameter = self.parameter(name)
            whole = parameter.decimals == 0
            if not parameter.low <= value <= parameter.high or (whole and value % 1):
                raise PocketstepError(
                    f"{name} cannot be {value:g}.",
                    f"Give {'a whole number' if whole else 'a number'} "
                    f"from {parameter.low:g} to {parameter.high:g}.",
                )
            values[name] = int(value) if whole else value
        return values
