"""Scores a count against the truth. Nothing here knows how steps are counted."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from pocketstep.study.manifest import Entry, Span, label_of

if TYPE_CHECKING:
    from pocketstep.core.replay import Count

_FALSE_STEP_POINTS = 5
_FALSE_STEP_KNEE_PER_HOUR = 50
# A count has collapsed when it is off by more than both of these.
COLLAPSE_PERCENT = 10
COLLAPSE_STEPS = 3
# A true step is lost when none is counted this near it. Sources time a step up to 0.3 s apart.
LOST_BEYOND_S = 0.5
_REST_S = 3  # without a true step: the longest `pause`


class WalkOverlap(NamedTuple):
    """Seconds of walking: by the labels, by the counter, and by both."""

    true_s: float
    found_s: float
    both_s: float


@dataclass(frozen=True)
class FileScore:
    """One recording's count beside its truth."""

    name: str
    labels: dict[str, str]
    true_steps: int
    steps: int
    duration_s: float
    walk: WalkOverlap | None = None  # only where the manifest gives a span of walking
    # The longest run of lost steps, from its first to its last; None without true step times.
    # A baseline does not store it.
    longest_lost_s: float | None = field(default=None, compare=False)

    @property
    def collapsed(self) -> bool:
        """Whether the recording has steps, and its count is far off."""
        miss = abs(self.steps - self.true_steps)
        return 0 < COLLAPSE_PERCENT * self.true_steps < 100 * miss and miss > COLLAPSE_STEPS

    @property
    def error_percent(self) -> float | None:
        """The signed error, if the recording has steps."""
        return 100 * (self.steps - self.true_steps) / self.true_steps if self.true_steps else None

    @property
    def false_steps_per_hour(self) -> float | None:
        """The rate of counting, if the recording has no steps."""
        return None if self.true_steps else _ratio(3600 * self.steps, self.duration_s)

    def label(self, column: str) -> str:
        """Return the label in `column`."""
        return label_of(self.labels, column, self.true_steps > 0)


@dataclass(frozen=True)
class Summary:
    """The figures of some recordings. One that does not apply to any of them is None."""

    files: int
    true_steps: int
    steps: int
    duration_s: float
    error_percent: float | None  # the mean of |counted - true| / true, over files with steps
    bias_percent: float | None  # the same with its sign
    false_steps_per_hour: float | None  # pooled over files without steps
    precision: float | None  # these three: pooled over the time of files with a walking span
    recall: float | None
    f1: float | None
    collapsed: int | None = None  # files, of those with steps
    longest_lost_s: float | None = None  # in any file with true step times


def score_file(entry: Entry, found: "Count", window: Span | None = None) -> FileScore:
    """Score a count. `window` is the part of the recording that was counted, if not all."""
    if entry.steps is None:
        raise ValueError(f"{entry.name} has no true count to score against")
    start_s, end_s = window or (0.0, found.duration_s)
    walk = None
    if entry.walking:
        true = _intersect(entry.walking, [(start_s, end_s)])
        seconds = map(_length_s, (true, found.walking, _intersect(true, found.walking)))
        walk = WalkOverlap(*seconds)
    duration_s = _length_s([(start_s, end_s)])
    lost_s = None
    if entry.step_times_s:
        true_s = [time_s for time_s in entry.step_times_s if start_s <= time_s <= end_s]
        lost_s = _longest_lost_s(true_s, found.step_times_s.tolist())
    return FileScore(entry.name, entry.labels, entry.steps, found.steps, duration_s, walk, lost_s)


def summarise(files: Sequence[FileScore]) -> Summary:
    """Return the figures of `files` taken together."""
    errors = [error for file in files if (error := file.error_percent) is not None]
    stepless = [file for file in files if not file.true_steps]
    walks = [file.walk for file in files if file.walk]
    true_s, found_s, both_s = (math.fsum(walk[i] for walk in walks) for i in range(3))
    return Summary(
        files=len(files),
        true_steps=sum(file.true_steps for file in files),
        steps=sum(file.steps for file in files),
        duration_s=round(math.fsum(file.duration_s for file in files), 3),
        error_percent=fmean(map(abs, errors)) if errors else None,
        bias_percent=fmean(errors) if errors else None,
        false_steps_per_hour=_ratio(
            3600 * sum(file.steps for file in stepless),
            math.fsum(file.duration_s for file in stepless),
        ),
        precision=_ratio(both_s, found_s),
        recall=_ratio(both_s, true_s),
        f1=_ratio(2 * both_s, true_s + found_s),
        collapsed=sum(file.collapsed for file in files) if errors else None,
        longest_lost_s=max(
            (file.longest_lost_s for file in files if file.longest_lost_s is not None), default=None
        ),
    )


def summarise_by(files: Iterable[FileScore], column: str = "group") -> dict[str, Summary]:
    """Return the figures for each label in `column`: those with steps first, then by name."""
    parts: dict[str, list[FileScore]] = {}
    for file in files:
        parts.setdefault(file.label(column), []).append(file)
    summaries = {label: summarise(part) for label, part in parts.items()}
    return dict(sorted(summaries.items(), key=lambda item: (not item[1].true_steps, item[0])))


def false_step_points(per_hour: float) -> float:
    """Put false steps on the scale of percent error: 11 an hour cost 1 point, 5,000 cost 23.

    Linear for the trickle that spoils a day's total; flatter beyond, or one activity that a
    counter cannot refuse would make counting nothing at all its best choice.
    """
    return _FALSE_STEP_POINTS * math.log1p(per_hour / _FALSE_STEP_KNEE_PER_HOUR)


def loss(files: Iterable[FileScore]) -> float:
    """Return the one figure that `tune` lowers: points of error, with all groups weighing alike."""
    points = []
    for summary in summarise_by(files).values():
        if summary.error_percent is not None:
            points.append(summary.error_percent)
        if summary.false_steps_per_hour is not None:
            points.append(false_step_points(summary.false_steps_per_hour))
    return fmean(points) if points else 0.0


def worst_files(files: Sequence[FileScore], count: int) -> list[FileScore]:
    """Return the `count` largest errors, then as many of the highest rates of false steps."""
    wrong = [file for file in files if file.steps != file.true_steps]
    walks = sorted((f for f in wrong if f.true_steps), key=lambda f: -abs(f.error_percent or 0))
    rests = sorted(
        (f for f in wrong if not f.true_steps), key=lambda f: -(f.false_steps_per_hour or 0)
    )
    return walks[:count] + rests[:count]


def _longest_lost_s(true_s: Sequence[float], found_s: Sequence[float]) -> float:
    """Return the longest time from one lost step to another, with no found step or rest between."""
    longest = 0.0
    since = previous = None
    for time_s in true_s:
        nearest = bisect_left(found_s, time_s - LOST_BEYOND_S)
        if nearest < len(found_s) and found_s[nearest] <= time_s + LOST_BEYOND_S:
            since = None
        elif since is None or previous is None or time_s - previous > _REST_S:
            since = time_s
        else:
            longest = max(longest, time_s - since)
        previous = time_s
    return round(longest, 3)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _intersect(some: Iterable[Span], others: Sequence[Span]) -> list[Span]:
    return [(max(a, c), min(b, d)) for a, b in some for c, d in others if c < b and a < d]


def _length_s(spans: Iterable[Span]) -> float:
    # Whole milliseconds, so that a stored baseline holds exactly what was scored.
    return round(math.fsum(max(end - start, 0) for start, end in spans), 3)
