"""Scores weights on recordings that they were not trained on, in the real integer core."""

from collections import Counter, defaultdict

from pocketstep.core.replay import Block, Replay
from pocketstep.study.scoring import FileScore, Summary, score_file, summarise_by
from tools.train.scenes import kind_of
from tools.train.takes import Take


def assign_folds(takes: list[Take], count: int, unit: str) -> dict[str, int]:
    """Return each person's fold, with each kind of motion spread over the folds.

    `unit` is what stays together: a "person", or a "source" with all its people. Sources that share
    a person are one.
    """
    units: list[set[str]] = []
    for name in sorted({getattr(take, unit) for take in takes}):
        people = {take.person for take in takes if getattr(take, unit) == name}
        shared = [other for other in units if other & people]
        units = [other for other in units if other not in shared] + [people.union(*shared)]

    doings = {(take.person, kind_of(take)) for take in takes}
    everybody = Counter(kind for _, kind in doings)
    held: list[Counter[str]] = [Counter() for _ in range(count)]
    folds: dict[str, int] = {}
    for people in sorted(units, key=len, reverse=True):
        kinds = Counter(kind for person, kind in doings if person in people)
        crowding = [
            sum(kinds[kind] * fold[kind] / everybody[kind] ** 2 for kind in sorted(kinds))
            for fold in held
        ]
        emptiest = crowding.index(min(crowding))
        held[emptiest] += kinds
        folds |= dict.fromkeys(people, emptiest)
    return folds


def score_table(pairs: list[tuple[Take, bytes]]) -> str:
    """Return a line for each group, with each counted recording run under the weights beside it."""
    scores: list[FileScore] = []
    people = defaultdict(set)
    for take, weights in pairs:
        if take.entry.steps is not None:
            run = Replay(weights=weights)
            run.feed(Block(0, take.samples))
            scores.append(score_file(take.entry, run.result()))
            people[take.group].add(take.person)
    return "\n".join(
        f"  {group:14} {len(people[group]):3} people {summary.files:4} files {_figures(summary)}"
        for group, summary in summarise_by(scores).items()
    )


def _figures(summary: Summary) -> str:
    if summary.error_percent is None:
        return f"{summary.false_steps_per_hour:6.0f} false steps an hour"
    figures = [f"{summary.error_percent:6.2f} % error", f"{summary.collapsed} collapsed"]
    if summary.longest_lost_s is not None:
        figures.append(f"longest lost stretch {summary.longest_lost_s:.1f} s")
    if summary.f1:
        figures.append(f"walk F1 {summary.f1:.3f}")
    return ", ".join(figures)
