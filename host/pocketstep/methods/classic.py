"""Turns a function that finds steps in one stretch of samples into a method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.parameters import Params
from pocketstep.core.replay import Count
from pocketstep.errors import PocketstepError
from pocketstep.methods.interface import Explanation, Method, Stage
from pocketstep.methods.signal import Floats, Signal, Stretch, joined

BOUT_PAUSE_S = 2.0  # these methods know no walking state: a longer pause ends a bout
_FEWEST_SAMPLES = 3  # a peak needs a sample on each side

Indices = NDArray[np.intp]


class Finding(NamedTuple):
    """What a method finds in one stretch."""

    steps: Indices
    stages: dict[str, Floats]
    every: int = 1  # the steps and stages are on every n-th sample of the stretch


@dataclass(frozen=True)
class Classic(Method):
    """A floating-point counter from the literature. It starts anew after each gap."""

    find: Callable[[Stretch, Params], Finding]
    stage_units: dict[str, str]
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # stage: its parameters
    ordered: tuple[str, str] | None = None  # two parameters, the first of which must be lower

    def resolve(self, params: Params | None = None) -> dict[str, float]:
        values = super().resolve(params)
        if self.ordered:
            low, high = self.ordered
            if values[low] >= values[high]:
                raise PocketstepError(
                    f"{low} ({values[low]:g}) is not below {high} ({values[high]:g}).",
                    f"Lower {low}, or raise {high}.",
                )
        return values

    def count(self, signal: Signal, params: Params | None = None) -> Count:
        findings = self._findings(signal, self.resolve(params))
        return _count([_seconds(*pair, pair[1].steps) for pair in findings], signal)

    def explain(self, signal: Signal, params: Params | None = None) -> Explanation:
        values = self.resolve(params)
        pairs = list(self._findings(signal, values))
        times_s = [
            _seconds(stretch, finding, np.arange(len(stretch.accel[:: finding.every])))
            for stretch, finding in pairs
        ]
        stages = {
            name: Stage.join(
                name,
                unit,
                times_s,
                [finding.stages[name] for _, finding in pairs],
                {level: values[level] for level in self.levels.get(name, ())},
            )
            for name, unit in self.stage_units.items()
        }
        found = _count([_seconds(*pair, pair[1].steps) for pair in pairs], signal)
        return Explanation(found, stages)

    def _findings(self, signal: Signal, values: Params) -> Iterator[tuple[Stretch, Finding]]:
        for stretch in signal.stretches:
            if len(stretch.accel) >= _FEWEST_SAMPLES:
                yield stretch, self.find(stretch, values)


def _seconds(stretch: Stretch, finding: Finding, indices: Indices) -> Floats:
    return stretch.start_s + indices * finding.every / stretch.rate_hz


def _count(times_per_stretch: list[Floats], signal: Signal) -> Count:
    walking: list[tuple[float, float]] = []
    for times_s in filter(len, times_per_stretch):
        pause = np.diff(times_s) > BOUT_PAUSE_S
        firsts, lasts = times_s[np.r_[True, pause]], times_s[np.r_[pause, True]]
        walking += zip(firsts.tolist(), lasts.tolist(), strict=True)
    return Count(joined(times_per_stretch), walking, signal.duration_s, [])
