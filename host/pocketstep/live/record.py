"""Records a feed to a file."""

import math
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from pocketstep.device.samples import Recorded
from pocketstep.errors import PocketstepError
from pocketstep.live.feed import Feed
from pocketstep.recording.writer import RecordingWriter
from pocketstep.recording.zones import local_zone
from stepcore.units import RATE_HZ


def record(
    feed: Feed,
    path: str | Path,
    *,
    true_steps: int | None = None,
    seconds: float = math.inf,
    force: bool = False,
    stop: Callable[[], bool] = lambda: False,
    progress: Callable[[Recorded], None] = lambda _: None,
) -> Recorded:
    """Write `feed` to `path` until `stop` says so, `seconds` are over or the feed ends.

    The file is whole after every update. From a feed opened with `exact`, it replays to exactly
    the steps that it reports.
    """
    done = Recorded()
    params = feed.params

    def over() -> bool:
        return stop() or done.duration_s >= seconds

    with RecordingWriter.create(
        path,
        force=force,
        board=feed.board,
        calibration=feed.calibration,
        params=params,
        true_steps=true_steps,
        started=datetime.now(local_zone()),
        board_counts=True,
        core_version=feed.core_version,
    ) as writer:
        for batch in feed.batches(over):
            if feed.params != params:  # changed from elsewhere while the cable was out
                params = feed.params
                writer.params(params)
            for update in batch:
                if done.duration_s < seconds:
                    writer.write(update.block, steps=update.step_samples)
                    done = Recorded(
                        (update.block.start + len(update.block.samples)) / RATE_HZ,
                        done.steps + len(update.step_samples),
                        feed.health.gaps,
                        feed.health.lost_samples,
                    )
            progress(done)
    if not writer.samples:
        raise PocketstepError(
            f"no samples arrived, so {path} was not written.",
            "Let it run for longer. If none come, run `pocketstep doctor`.",
        )
    return done
