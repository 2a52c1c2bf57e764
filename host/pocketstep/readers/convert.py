"""Writes any recording that can be read in pocketstep's own format, or adds its true count."""

import gzip
import re
import zlib
from bisect import bisect_left
from contextlib import nullcontext
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, cast

from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, atomic_path, check_output
from pocketstep.readers import ReadOptions, open_recording
from pocketstep.readers.unpacking import GZIP_MAGIC
from pocketstep.recording import Info, Stream
from pocketstep.recording.writer import COLUMNS, FORMAT, VERSION, RecordingWriter

_FIRST_ROW = re.compile(rf'[^"]*,format={FORMAT} version={VERSION}\b[^,"]*\n'.encode())
_TRUE_STEPS = re.compile(rb" ?\btrue_steps=(?<![.%]true_steps=)\S*")
_LONGEST_LINE = 1 << 20  # bytes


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


def set_true_steps(path: str | Path, steps: int) -> None:
    """Store the true count in a pocketstep recording, in place of any that it holds."""
    if steps < 0:
        raise PocketstepError(f"the true count cannot be {steps}.", "Give 0 or more steps.")
    try:
        with _opened_as(path, path, "rb") as old:
            header, first = old.readline(_LONGEST_LINE), old.readline(_LONGEST_LINE)
            if header.rstrip() != ",".join(COLUMNS).encode() or not _FIRST_ROW.fullmatch(first):
                raise PocketstepError(
                    f"{path} is not a recording as pocketstep writes it, so it was not changed.",
                    f"Write a new one: pocketstep convert FILE OUT --steps {steps}",
                )
            row = first.rstrip(b"\r\n")
            noted = _TRUE_STEPS.sub(b"", row) + b" true_steps=%d" % steps + first[len(row) :]
            with atomic_path(path, force=True) as scratch, _opened_as(path, scratch, "wb") as new:
                new.write(header + noted)
                while lines := old.readlines(_LONGEST_LINE):
                    new.write(_TRUE_STEPS.sub(b"", b"".join(lines)))
    except (OSError, EOFError, zlib.error) as error:
        raise PocketstepError(
            f"cannot change {path}: {getattr(error, 'strerror', None) or error}.",
            "Check the path. If the file is damaged, write a new one: "
            f"pocketstep convert FILE OUT --steps {steps}",
        ) from None


def _opened_as(original: str | Path, path: str | Path, mode: str) -> IO[bytes]:
    """Open `path`, through gzip if `original` is compressed."""
    with open(original, "rb") as file:
        compressed = file.read(len(GZIP_MAGIC)) == GZIP_MAGIC
    return cast(IO[bytes], gzip.open(path, mode, 6) if compressed else open(path, mode))


def _copy(stream: Stream, path: str | Path, true_steps: int | None) -> None:
    info = stream.info
    blocks = stream.blocks()
    first = next(blocks)  # a recording's notes are known from its first block on
    with RecordingWriter.create(
        path,
        board=info.board,
        calibration=info.calibration,
        board_counts=info.board_steps is not None,
        gravity_estimated=not info.gravity,
        core_version=info.core_version,
    ) as writer:
        steps = info.board_step_samples
        copied = 0
        noted_steps = noted_start = None
        noted_changes = 0
        for block, following in pairwise(chain([first], blocks, [None])):
            assert block is not None
            known = info.true_steps if true_steps is None else true_steps
            if known is not None and known != noted_steps:
                writer.true_steps(noted_steps := known)
            # A reader may learn of dates at any row, and has finished before the last block.
            if (start := info.start) and start.isoformat() != noted_start:
                writer.start(start)
                noted_start = start.isoformat()
            for time_s, stamp in info.clock_changes[noted_changes:]:
                writer.clock_change(time_s, info.local_time(stamp))
                noted_changes += 1
            writer.params(info.params_at.get(block.start, {}))
            due = bisect_left(steps, following.start, copied) if following else len(steps)
            writer.write(block, steps[copied:due])
            copied = due
