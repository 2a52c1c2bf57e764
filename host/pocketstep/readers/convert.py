"""Writes any recording that can be read in pocketstep's own format."""

from bisect import bisect_left
from contextlib import nullcontext
from itertools import chain, pairwise
from pathlib import Path

from pocketstep.files.output import STANDARD_STREAM, atomic_path, check_output
from pocketstep.readers import ReadOptions, open_recording
from pocketstep.recording import Info, Stream
from pocketstep.recording.writer import RecordingWriter


def convert(
    source: str | Path,
    out: str | Path,
    options: ReadOptions | None = None,
    *,
    force: bool = False,
    true_steps: int | None = None,
) -> Info:
    """Write the integers that `source` gives the core to `out`, whole or not at all."""
    check_output(out, force, inputs=[source])
    target = nullcontext(out) if str(out) == STANDARD_STREAM else atomic_path(out, force)
    with target as path, open_recording(source, options) as stream:
        _copy(stream, path, true_steps)
    return stream.info


def _copy(stream: Stream, path: str | Path, true_steps: int | None) -> None:
    info = stream.info
    blocks = stream.blocks()
    first = next(blocks)  # a recording's notes are known from its first block on
    with RecordingWriter.create(
        path,
        board=info.board,
        calibration=info.calibration,
        started=info.started,
        board_counts=info.board_steps is not None,
        gravity_estimated=not info.gravity,
    ) as writer:
        steps = info.board_step_samples
        copied = 0
        noted = None
        for block, following in pairwise(chain([first], blocks, [None])):
            assert block is not None
            known = info.true_steps if true_steps is None else true_steps
            if known is not None and known != noted:
                writer.true_steps(noted := known)
            writer.params(info.params_at.get(block.start, {}))
            due = bisect_left(steps, following.start, copied) if following else len(steps)
            writer.write(block, steps[copied:due])
            copied = due
