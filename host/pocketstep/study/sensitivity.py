"""Measures how the error depends on placement, orientation, the sensor and the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from pocketstep.core.parameters import Params
from pocketstep.errors import PocketstepError
from pocketstep.methods.choice import Choice, choose
from pocketstep.methods.signal import Trim
from pocketstep.readers import read
from pocketstep.recording import Recording
from pocketstep.study import conditions
from pocketstep.study.conditions import Condition
from pocketstep.study.evaluate import Evaluation, Scored, score_manifest
from pocketstep.study.loading import AS_RECORDED, Labelled, Reading, Remarks, attach_truth, prepare
from pocketstep.study.manifest import Entry, Manifest
from pocketstep.study.scoring import FileScore, Summary, summarise_by
from pocketstep.study.sweeps import Sweep, plan_sweeps
from pocketstep.study.workers import Progress, no_progress, worker_count

STUDIES = ("placement", "orientation", "rate", "rate-error", "offset", "parameter")
_PASSES_PER_METHOD = 3  # roughly, counted in readings of the manifest


class Questions(NamedTuple):
    """What to study. With neither `studies` nor `parameters`, everything."""

    studies: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()  # each [METHOD.]NAME[=A,B,...]
    rotations: int = 3
    seed: int = 0


EVERYTHING = Questions()


class Point(NamedTuple):
    """The scores under one condition, or at one value of a parameter."""

    label: str
    value: float | None
    files: list[FileScore]

    @property
    def groups(self) -> dict[str, Summary]:
        """The figures of each group."""
        return summarise_by(self.files)


class Curve(NamedTuple):
    """One method through one study."""

    study: str
    reference: Evaluation  # the recordings as they are, with the chosen parameters
    points: list[Point]
    sweep: Sweep | None = None

    def largest_shifts(self) -> dict[str, float]:
        """Return how far each group's error moves at most, in points, signed."""
        points = [point.groups for point in self.points]
        return {
            group: max(((p[group].error_percent or 0) - s.error_percent for p in points), key=abs)
            for group, s in self.reference.by().items()
            if s.error_percent is not None
        }


@dataclass(frozen=True)
class Sensitivity:
    """The results of all studies. That of placement is `by("placement")` of each evaluation."""

    studies: tuple[str, ...]
    evaluations: list[Evaluation]
    curves: list[Curve]
    remarks: Remarks


def sensitivity(
    manifest: Manifest,
    choices: Sequence[Choice] = (),
    questions: Questions = EVERYTHING,
    *,
    reading: Reading = AS_RECORDED,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    """Run the studies for each of `choices`, or for the core. Each recording is read once."""
    choices = choices or choose()
    runs = prepare(choices)
    studies = _chosen_studies(manifest, questions)
    sweeps = plan_sweeps(choices, questions.parameters) if "parameter" in studies else []
    if "parameter" in questions.studies and not sweeps:
        raise PocketstepError("there is no parameter to study.", "Name one with --param.")
    available = {
        "orientation": conditions.orientations(questions.rotations, questions.seed),
        "rate": conditions.rates(),
        "rate-error": conditions.rate_errors(),
        "offset": conditions.offsets(),
    }
    changes = {study: some for study, some in available.items() if study in studies}
    swept = [(s.method, s.held | {s.parameter: value}) for s in sweeps for value in s.values]
    every_change = [condition for some in changes.values() for condition in some]
    work = partial(_score_entry, runs=runs, swept=swept, changes=every_change, reading=reading)
    workers = worker_count(manifest.entries, jobs, _PASSES_PER_METHOD * len(runs))
    scores, remarks = score_manifest(manifest, work, workers, progress)

    columns = iter(scores)  # in the order that _score_entry gives them
    references = {m: Evaluation(m, p, reading.trim, next(columns), remarks) for m, p in runs}
    along = [
        Curve(
            "parameter",
            references[s.method],
            [Point(f"{v:g}", v, next(columns)) for v in s.values],
            s,
        )
        for s in sweeps
    ]
    curves = []
    for study, some in changes.items():
        rows = [[Point(c.label, c.value, next(columns)) for _ in runs] for c in some]
        for reference, points in zip(references.values(), zip(*rows, strict=True), strict=True):
            curves.append(Curve(study, reference, list(points)))
    return Sensitivity(studies, list(references.values()), curves + along, remarks)


def _chosen_studies(manifest: Manifest, questions: Questions) -> tuple[str, ...]:
    asked = {*questions.studies, *["parameter"] * bool(questions.parameters)}
    if unknown := sorted(asked - set(STUDIES)):
        raise PocketstepError(f"there is no study {unknown[0]!r}.", f"Use: {', '.join(STUDIES)}.")
    if "placement" in asked:
        manifest.column("placement")
    placed = any(entry.labels.get("placement") for entry in manifest.entries)
    return tuple(s for s in STUDIES if s in (asked or STUDIES) and (placed or s != "placement"))


def _score_entry(
    entry: Entry,
    runs: Sequence[tuple[str, Params]],
    swept: Sequence[tuple[str, Params]],
    changes: Sequence[Condition],
    reading: Reading,
) -> Scored:
    recording = read(entry.path, reading.options)
    labelled = attach_truth(entry, recording, reading.trim)
    scores = [labelled.score(*run) for run in (*runs, *swept)]
    for condition in changes:
        changed = condition.change(recording)
        if changed is recording:
            scores += scores[: len(runs)]
            continue
        altered = _relabel(labelled.entry, recording, changed, reading.trim)
        # False steps stay a rate per true hour, whatever the sensor's clock makes of it.
        scores += [replace(altered.score(*run), duration_s=scores[0].duration_s) for run in runs]
    return scores, labelled.warnings


def _relabel(entry: Entry, recording: Recording, changed: Recording, trim: Trim) -> Labelled:
    """Keep the labelled times on the same samples where the change has stretched time."""
    same_samples = len(changed.time_s) == len(recording.time_s) > 1
    factor = changed.duration_s / recording.duration_s if same_samples else 1
    walking = entry.walking and tuple((factor * a, factor * b) for a, b in entry.walking)
    trim = Trim(factor * trim.start_s, factor * trim.end_s)
    return attach_truth(replace(entry, walking=walking), changed, trim)
