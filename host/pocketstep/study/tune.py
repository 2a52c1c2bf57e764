"""Search for better parameters, and check the search on people that it has not seen.

Every fold has a search of its own, which is told only the loss on the other folds' recordings.
One more search, on all recordings, gives the tuned parameters. It is never scored: the folds
estimate how well it will do, and unless they show a real gain, the start is kept.
"""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pocketstep.core.parameters import Params
from pocketstep.errors import PocketstepError
from pocketstep.files.extras import missing_package
from pocketstep.methods import get_method
from pocketstep.methods.choice import Choice
from pocketstep.study.corpus import Corpus, open_corpus
from pocketstep.study.folds import Gain, make_folds, measure_gain, owner, unit_of_validation
from pocketstep.study.loading import AS_RECORDED, Reading, Remarks, prepare
from pocketstep.study.manifest import UNLABELLED, Manifest
from pocketstep.study.scoring import FileScore, loss
from pocketstep.study.workers import Progress, no_progress, worker_count

try:
    import optuna

    from pocketstep.study.search import Search, Space, Values, make_space, near_defaults
    from pocketstep.study.storage import open_storage, open_study
except ImportError:
    raise missing_package("tune", "optuna") from None

_TRIALS_PER_READ = 20  # about how many trials take as long as reading the recordings once


class Plan(NamedTuple):
    """How to search."""

    trials: int = 200  # in each search: one for each fold, and one on all recordings
    folds: int = 5
    seed: int = 0
    only: tuple[str, ...] = ()  # the parameters to move; by default, all that can be tuned
    storage: str | Path | None = None  # a database URL or an SQLite file, to resume and share


DEFAULT_PLAN = Plan()


class Fold(NamedTuple):
    """Some people or recordings, and the parameters that were found without them."""

    left_out: list[str]
    params: Values


@dataclass(frozen=True)
class Tuning:
    """Tuned parameters, and what the same search did for recordings that it had not seen."""

    method: str
    label: str | None  # with `by`: the placement or other label that it is for
    start: Values
    params: Values  # to use: `found` if the gain is larger than noise, and else `start`
    unit: str  # what was left out: "person" or "recording"
    folds: list[Fold]  # empty if there was a single recording, and nothing to leave out
    before: list[FileScore]  # with the start
    after: list[FileScore]  # each with the parameters of the fold that left it out
    gain: Gain | None
    resumed_trials: int
    warnings: list[str] = field(default_factory=list)
    found: Values = field(default_factory=dict)  # by the search on all the recordings


def tune(
    manifest: Manifest,
    params: Params | None = None,
    method: str = "core",
    plan: Plan = DEFAULT_PLAN,
    *,
    reading: Reading = AS_RECORDED,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Tuning:
    """Tune one method on all the recordings, starting from `params`."""
    choices = [Choice(get_method(method), dict(params or {}))]
    tunings, remarks = tune_each(
        manifest, choices, plan, reading=reading, jobs=jobs, progress=progress
    )
    tunings[0].warnings.extend(remarks.warnings)
    return tunings[0]


def tune_each(
    manifest: Manifest,
    choices: Sequence[Choice],
    plan: Plan = DEFAULT_PLAN,
    by: str | None = None,
    *,
    reading: Reading = AS_RECORDED,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> tuple[list[Tuning], Remarks]:
    """Tune each method; with `by`, such as "placement", once for each label in that column."""
    if plan.trials < 1 or plan.folds < 2:
        raise PocketstepError("tune needs a trial and two folds at least.", "Give more of them.")
    by = manifest.column(by) if by else None
    spaces = [make_space(get_method(name), start, plan.only) for name, start in prepare(choices)]
    workers = worker_count(manifest.entries, jobs, 1 + plan.trials * plan.folds // _TRIALS_PER_READ)
    tunings = []
    with ExitStack() as stack:
        stack.callback(optuna.logging.set_verbosity, optuna.logging.get_verbosity())
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        storage = stack.enter_context(open_storage(plan.storage)) if plan.storage else None
        corpus = stack.enter_context(open_corpus(manifest, reading, workers, progress))
        names = list(corpus.digests)
        for choice, space in zip(choices, spaces, strict=True):
            tuner = _Tuner(corpus, choice.method.name, space, plan, storage, progress)
            before = corpus.start_scoring(names, choice.method.name, space.start)()
            tunings += [
                tuner.tune(*part) for part in _files_by_label(before, by, corpus.remarks).items()
            ]
    return tunings, corpus.remarks


def _files_by_label(
    files: list[FileScore], by: str | None, remarks: Remarks
) -> dict[str | None, list[FileScore]]:
    if not any(file.true_steps for file in files):
        raise PocketstepError(
            "none of the recordings has steps, so counting nothing would be best.",
            "Add walks with their true counts.",
        )
    if len(files) < 2:
        raise PocketstepError(
            "one recording leaves nothing to check the result on.", "Record a few more walks."
        )
    if by is None:
        return {None: files}
    labels = sorted({file.label(by) for file in files})
    walked = {file.label(by) for file in files if file.true_steps}
    if idle := [label for label in labels if label not in walked]:
        warning = f"no recording has steps, so there is nothing to tune, for: {', '.join(idle)}."
        remarks.warnings += [warning] * (warning not in remarks.warnings)
    return {one: [f for f in files if f.label(by) == one] for one in labels if one in walked}


@dataclass(frozen=True)
class _Tuner:
    """Tunes one method on recordings that the workers hold."""

    corpus: Corpus
    method: str
    space: Space
    plan: Plan
    storage: optuna.storages.RDBStorage | None
    progress: Progress

    def tune(self, label: str | None, before: list[FileScore]) -> Tuning:
        unit = unit_of_validation(before)
        folds = make_folds(before, unit, self.plan.folds, self.plan.seed) if before[1:] else []
        trainings = [[f for f in before if owner(f, unit) not in fold] for fold in [*folds, []]]
        searches = [self._open_search(files) for files in trainings]
        task = " ".join(filter(None, (self.method, label, "trials")))
        *by_fold, found = self._run(task, searches, trainings)

        scores: dict[str, FileScore] = {}
        for fold, values in zip(folds, by_fold, strict=True):
            unseen = [file.name for file in before if owner(file, unit) in fold]
            scores |= {f.name: f for f in self.corpus.start_scoring(unseen, self.method, values)()}
        after = [scores[file.name] for file in before if folds]
        gain = measure_gain(before, after, unit) if folds else None
        return Tuning(
            self.method,
            label,
            self.space.start,
            found if gain and gain.verdict == "better" else self.space.start,
            unit,
            list(map(Fold, folds, by_fold)),
            before,
            after,
            gain,
            sum(search.resumed for search in searches),
            _warnings_about_data(before, unit),
            found,
        )

    def _open_search(self, files: list[FileScore]) -> Search:
        # The classic methods' defaults are their authors', and rest on a few walks themselves.
        space = near_defaults(self.space, len(files)) if self.method == "core" else self.space
        stored = None
        if self.storage:
            stored = open_study(
                self.storage, self.method, space, self.plan.seed, files, self.corpus.digests
            )
        return Search(space, self.plan.seed, stored)

    def _run(
        self, task: str, searches: list[Search], trainings: list[list[FileScore]]
    ) -> list[Values]:
        """Run the searches in turn, so that one chooses a trial while the others' are counted."""
        runs = [search.run(self.plan.trials) for search in searches]
        names = [[file.name for file in files] for files in trainings]
        waiting: deque[tuple[int, Callable[[], list[FileScore]] | None]]
        waiting = deque((i, None) for i in range(len(runs)))
        best = {}
        while waiting:
            i, scores = waiting.popleft()
            try:
                values = runs[i].send(loss(scores())) if scores else next(runs[i])
                waiting.append((i, self.corpus.start_scoring(names[i], self.method, values)))
            except StopIteration as end:
                best[i] = end.value
            # A search's last trial shows as done only when it has undone its needless changes too.
            done = [min(s.trials, self.plan.trials - 1) for s in searches]
            self.progress(task, sum(done) + len(best), self.plan.trials * len(runs))
        return [best[i] for i in range(len(runs))]


def _warnings_about_data(files: list[FileScore], unit: str) -> list[str]:
    warnings = []
    if all(file.true_steps for file in files):
        warnings.append(
            "there are no recordings without steps, so nothing holds back false steps. "
            "Add some of sitting, driving or cycling, with steps 0."
        )
    if unit == "person" and any(file.label("person") == UNLABELLED for file in files):
        warnings.append("recordings without a person are left out together, as one more person.")
    if len(files) > 1 and len({owner(file, unit) for file in files if file.true_steps}) < 2:
        warnings.append(f"only one {unit} has steps, so the search that leaves it out sees none.")
    return warnings
