"""One seeded search for the parameters with the lowest loss. It sees losses, never recordings."""

import random
import secrets
from collections.abc import Generator, Iterable
from typing import NamedTuple

import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from pocketstep.errors import PocketstepError
from pocketstep.methods.interface import Method, Parameter
from pocketstep.study.sweeps import is_wide

Values = dict[str, float]

_MOST_MOVED = 3  # parameters in one trial
# With so many recordings, the core's parameters may move half way from their defaults to their
# limits: about a tenth of the recordings on which the defaults were chosen.
_HALF_WAY_RECORDINGS = 50


class Space(NamedTuple):
    """Where a search starts, and which parameters it may move."""

    start: Values  # every parameter of the method
    searched: tuple[Parameter, ...]  # each with a search range that holds its start


def make_space(method: Method, start: Values, only: Iterable[str] = ()) -> Space:
    """Search the parameters named in `only`, or else all that the method offers for tuning."""
    named = {method.parameter(name).name for name in only}
    searched = []
    for parameter in method.parameters:
        if parameter.name in named or (parameter.search and not named):
            low, high = _range(parameter)
            held = (start[parameter.name], parameter.default)
            searched.append(parameter._replace(search=(min(low, *held), max(high, *held))))
    if not searched:
        raise PocketstepError(f"{method.name} has nothing to tune.", "Name some with --only.")
    return Space(start, tuple(searched))


def near_defaults(space: Space, recordings: int) -> Space:
    """Narrow a search to what so many recordings can justify. The start stays within reach.

    A few walks fit thresholds that fail on all that they lack, such as stairs or a bus ride, and
    leaving some of the same walks out cannot show that.
    """
    share = recordings / (recordings + _HALF_WAY_RECORDINGS)
    searched = []
    for parameter in space.searched:
        ends = [_part_way(parameter, limit, share) for limit in _range(parameter)]
        ends.append(space.start[parameter.name])
        searched.append(parameter._replace(search=(min(ends), max(ends))))
    return Space(space.start, tuple(searched))


class Search:
    """Optuna's TPE sampler, moving a few parameters of the best set so far in each trial.

    A start that is nearly right gains more from that than from trials which move them all.
    A trial depends only on the seed and the trials before it, so a search that is stopped and
    resumed from `stored` ends as if it had never stopped.
    """

    def __init__(self, space: Space, seed: int, stored: optuna.Study | None = None) -> None:
        self._space = space
        self._distributions = {p.name: _distribution(p) for p in space.searched}
        self._seed = str(seed)
        self._stored = stored
        self._run_id = secrets.token_hex(8)
        # Sampling asks its study for every value, which over a database takes longer than a trial.
        self._study = optuna.create_study()
        self._taken: set[int] = set()
        self._losses: dict[tuple[float, ...], float] = {}
        self._best = space.start
        self._best_loss = float("inf")
        self.resumed = self._take_stored()

    @property
    def trials(self) -> int:
        """How many trials are finished, here or elsewhere."""
        return len(self._finished())

    def run(self, trials: int) -> Generator[Values, float, Values]:
        """Yield parameter sets and receive their losses, up to `trials` in all; return the best."""
        while (number := self.trials) < trials:
            values = self._propose(number)
            trial = optuna.create_trial(
                params={name: values[name] for name in self._distributions},
                distributions=self._distributions,
                value=(yield from self._measure(values)),
                user_attrs={"runner": self._run_id},
            )
            self._add(trial)
            if self._stored:
                self._stored.add_trial(trial)
                if self._take_stored():
                    # Another machine is at work. With the same seed, both would try the same.
                    self._seed = self._run_id
        return (yield from self._undo_needless_changes())

    def _measure(self, values: Values) -> Generator[Values, float, float]:
        key = self._key(values)
        if key not in self._losses:
            self._losses[key] = yield values
        return self._losses[key]

    def _undo_needless_changes(self) -> Generator[Values, float, Values]:
        """Put each value back to its start where that does not raise the loss."""
        best, lowest = self._best, self._best_loss
        for name in self._distributions:
            undone = best | {name: self._space.start[name]}
            if (loss := (yield from self._measure(undone))) <= lowest:
                best, lowest = undone, loss
        return best

    def _propose(self, number: int) -> Values:
        start, searched = self._space
        for values in (start, start | {p.name: p.default for p in searched}):
            if self._key(values) not in self._losses:
                return values
        rng = random.Random(f"{self._seed}/{number}")
        moved = rng.sample(searched, min(rng.randint(1, _MOST_MOVED), len(searched)))
        self._study.sampler = optuna.samplers.TPESampler(
            seed=rng.getrandbits(32), multivariate=False, constant_liar=False
        )
        draft = self._study.ask({p.name: self._distributions[p.name] for p in moved})
        self._study.tell(draft, state=optuna.trial.TrialState.FAIL)  # _add enters it, whole
        return self._best | {p.name: _round(p, draft.params[p.name]) for p in moved}

    def _take_stored(self) -> int:
        """Take in the stored trials that others have added; return how many."""
        if not self._stored:
            return 0
        new = [
            trial
            for trial in self._finished(self._stored)
            if trial.number not in self._taken and trial.user_attrs.get("runner") != self._run_id
        ]
        for trial in new:
            self._taken.add(trial.number)
            self._add(trial)
        return len(new)

    def _add(self, trial: FrozenTrial) -> None:
        self._study.add_trial(trial)
        values = self._space.start | trial.params
        self._losses[self._key(values)] = loss = trial.values[0]
        if loss < self._best_loss:
            self._best, self._best_loss = values, loss

    def _finished(self, study: optuna.Study | None = None) -> list[FrozenTrial]:
        states = (optuna.trial.TrialState.COMPLETE,)
        return (study or self._study).get_trials(deepcopy=False, states=states)

    def _key(self, values: Values) -> tuple[float, ...]:
        return tuple(values[name] for name in self._distributions)


def _range(parameter: Parameter) -> tuple[float, float]:
    return parameter.search or (parameter.low, parameter.high)


def _part_way(parameter: Parameter, limit: float, share: float) -> float:
    """Return the value `share` of the way from the default to `limit`, by factors if positive."""
    default = parameter.default
    if min(default, limit) > 0:
        return _round(parameter, default * (limit / default) ** share)
    return _round(parameter, default + (limit - default) * share)


def _distribution(parameter: Parameter) -> BaseDistribution:
    low, high = _range(parameter)
    log = is_wide(low, high)
    if parameter.decimals:
        return FloatDistribution(low, high, log=log)
    return IntDistribution(int(low), int(high), log=log)


def _round(parameter: Parameter, value: float) -> float:
    low, high = _range(parameter)
    return min(max(round(value, parameter.decimals), low), high)
