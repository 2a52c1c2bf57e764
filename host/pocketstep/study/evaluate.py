"""Scores step counters on a manifest's recordings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from pocketstep.core.parameters import Params
from pocketstep.errors import PocketstepError
from pocketstep.methods import get_method
from pocketstep.methods.choice import Choice
from pocketstep.methods.signal import Trim
from pocketstep.study.loading import AS_RECORDED, Reading, Remarks, load, prepare
from pocketstep.study.manifest import Entry, Manifest
from pocketstep.study.scoring import FileScore, Summary, summarise, summarise_by
from pocketstep.study.workers import Progress, map_entries, no_progress, worker_count

Scored = tuple[list[FileScore], list[str]]  # a recording's score in each run, and its warnings


@dataclass(frozen=True)
class Evaluation:
    """One method's scores, with one parameter set for all recordings."""

    method: str
    params: dict[str, float]
    trim: Trim
    files: list[FileScore]
    remarks: Remarks

    @property
    def overall(self) -> Summary:
        """The figures of all recordings together."""
        return summarise(self.files)

    def by(self, column: str = "group") -> dict[str, Summary]:
        """Return the figures for each group, placement, person or other label."""
        return summarise_by(self.files, column)


def evaluate(
    manifest: Manifest,
    params: Params | None = None,
    method: str = "core",
    *,
    reading: Reading = AS_RECORDED,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """Score one method. Recordings that cannot be read are listed in the result's remarks."""
    choice = Choice(get_method(method), dict(params or {}))
    return evaluate_methods(manifest, [choice], reading=reading, jobs=jobs, progress=progress)[0]


def evaluate_methods(
    manifest: Manifest,
    choices: Sequence[Choice],
    *,
    reading: Reading = AS_RECORDED,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> list[Evaluation]:
    """Score several methods, reading each recording once."""
    runs = prepare(choices)
    work = partial(_score_entry, runs=runs, reading=reading)
    scores, remarks = score_manifest(manifest, work, worker_count(manifest.entries, jobs), progress)
    return [
        Evaluation(method, params, reading.trim, files, remarks)
        for (method, params), files in zip(runs, scores, strict=True)
    ]


def score_manifest(
    manifest: Manifest, work: Callable[[Entry], Scored], workers: int, progress: Progress
) -> tuple[list[list[FileScore]], Remarks]:
    """Do `work` on every entry, past any bad file; return the files' scores for each run."""
    results = map_entries(partial(_attempt, work), manifest.entries, workers, progress)
    remarks = Remarks()
    rows = []
    for entry, result in zip(manifest.entries, results, strict=True):
        if isinstance(result, PocketstepError):
            remarks.add_error(manifest, entry, result)
        else:
            rows.append(result[0])
            remarks.warnings += result[1]
    if not rows:
        raise remarks.nothing_scored(manifest)
    return [list(files) for files in zip(*rows, strict=True)], remarks


def _attempt(work: Callable[[Entry], Scored], entry: Entry) -> Scored | PocketstepError:
    try:
        return work(entry)
    except PocketstepError as error:
        return error


def _score_entry(entry: Entry, runs: Sequence[tuple[str, Params]], reading: Reading) -> Scored:
    labelled = load(entry, reading)
    return [labelled.score(method, params) for method, params in runs], labelled.warnings
