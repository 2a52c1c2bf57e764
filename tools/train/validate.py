"""Scores gates on people whom they were not trained on, in the real integer core."""

from collections import defaultdict

from pocketstep.core.replay import Block, Replay
from pocketstep.study.scoring import FileScore, score_file, summarise_by
from tools.train.takes import Take


def assign_folds(takes: list[Take], count: int) -> dict[str, int]:
    """Deal the people out in turn, group by group, so that each fold gets some of every kind."""
    folds: dict[str, int] = {}
    for take in sorted(takes, key=lambda take: (take.group, take.person)):
        folds.setdefault(take.person, len(folds) % count)
    return folds


def score_table(pairs: list[tuple[Take, bytes]]) -> str:
    """Return a line for each group, with every recording counted under the weights beside it."""
    scores: list[FileScore] = []
    kept: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for take, weights in pairs:
        run = Replay(weights=weights, explain=True)
        run.feed(Block(0, take.samples))
        count = run.result()
        if take.steps is not None:
            scores.append(score_file(take.entry, count))
            continue
        refused = sum(reason not in ("echo", "too quiet") for _, reason in count.refused)
        kept[take.group][0] += count.steps
        kept[take.group][1] += count.steps + refused

    lines = []
    for group, summary in summarise_by(scores).items():
        if summary.error_percent is None:
            lines.append(f"  {group:14} {summary.false_steps_per_hour:6.0f} false steps an hour")
        else:
            detection = f", walk F1 {summary.f1:.3f}" if summary.f1 else ""
            lines.append(f"  {group:14} {summary.error_percent:6.2f} % error{detection}")
    for group, (steps, peaks) in kept.items():
        lines.append(
            f"  {group:14} {100 * steps / max(peaks, 1):6.1f} % of peaks kept (no true count)"
        )
    return "\n".join(lines)
