"""Compares the host's replay of a recording with MicroPython's, and with the board's steps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from pocketstep import native
from pocketstep.core.parameters import Params, to_core
from pocketstep.core.replay import Block, Replay
from pocketstep.methods.core import params_at
from pocketstep.parity.remote import (
    CARRY_ON,
    COLUMNS,
    MAX_SAMPLES,
    RESTART,
    START_ANEW,
    RemoteCore,
)
from pocketstep.readers import ReadOptions, open_recording
from pocketstep.recording import Info
from stepcore.units import CORE_VERSION, RATE_HZ

_UNNUMBERED_CORE = 1  # counted for every recording that names none


@dataclass(frozen=True)
class Difference:
    """The first place where two sides disagree."""

    sample: int
    field: str  # one of remote.COLUMNS, or "step 3" or "steps" against the board
    values: dict[str, int | None]  # by side

    def __str__(self) -> str:
        sides = ", ".join(f"{side} has {value}" for side, value in self.values.items())
        return f"{self.field} at sample {self.sample} ({self.sample / RATE_HZ:.2f} s): {sides}"


@dataclass(frozen=True)
class Parity:
    """The outcome for one recording. `samples` and `steps` end at the first difference."""

    info: Info
    sides: list[str]
    samples: int
    steps: int
    difference: Difference | None

    @property
    def other_core(self) -> int | None:
        """The core that counted the recording's board steps, if that is not this one."""
        return _other_core(self.info)


def check_parity(
    path: str | Path,
    remote: RemoteCore,
    params: Params | None = None,
    options: ReadOptions | None = None,
) -> Parity:
    """Run a recording on `remote`, and on the host both interpreted and compiled.

    The steps that a board stored in it are checked too, unless `params` changes its parameters or
    the board ran another core.
    """
    engines = {"interpreted": native.INTERPRETED}
    if native.fastest().compiled:
        engines["compiled"] = native.fastest()
    hosts = {side: Replay(engine=engine) for side, engine in engines.items()}
    sides = ["micropython", *hosts]
    samples = steps = 0
    with open_recording(path, options or ReadOptions()) as stream:
        info = stream.info
        for block, before in _requests(stream.blocks()):
            in_force = params_at(block.start, params, info.params_at)
            remote.send(block.samples, to_core(in_force), before)
            tables = {}
            for side, host in hosts.items():
                host.configure(in_force)
                tables[side] = np.column_stack(host.trace(block))
            theirs = remote.receive()
            for side, ours in tables.items():
                if len(wrong := np.argwhere(ours != theirs)):
                    row, column = wrong[0].tolist()
                    values = {"micropython": theirs[row, column], side: ours[row, column]}
                    found = {name: int(value) for name, value in values.items()}
                    difference = Difference(block.start + row, COLUMNS[column], dict(found))
                    return Parity(info, sides, samples + row, int(ours[row, 1]), difference)
            samples += len(theirs)
            steps = int(theirs[-1, 1])
    if info.board_steps is None or params or _other_core(info) is not None:
        return Parity(info, sides, samples, steps, None)
    against_board = _against_board(hosts["interpreted"], info)
    return Parity(info, [*sides, "board"], samples, steps, against_board)


def _other_core(info: Info) -> int | None:
    version = _UNNUMBERED_CORE if info.core_version is None else info.core_version
    return None if info.board_steps is None or version == CORE_VERSION else version


def _requests(blocks: Iterable[Block]) -> Iterator[tuple[Block, int]]:
    """Cut blocks to size, and say what each does to the pedometer first."""
    expected = None
    for block in blocks:
        for at in range(0, len(block.samples), MAX_SAMPLES):
            samples = block.samples[at : at + MAX_SAMPLES]
            restart = block.start + at != expected or (block.restart and at == 0)
            before = START_ANEW if expected is None else RESTART if restart else CARRY_ON
            yield Block(block.start + at, samples, restart), before
            expected = block.start + at + len(samples)


def _against_board(host: Replay, info: Info) -> Difference | None:
    count = host.result()
    ours = np.rint(count.step_times_s * RATE_HZ).astype(int).tolist()
    if info.board_step_samples:
        for number, (board, replayed) in enumerate(zip_longest(info.board_step_samples, ours), 1):
            if board != replayed:
                sample = min(value for value in (board, replayed) if value is not None)
                return Difference(sample, f"step {number}", {"board": board, "host": replayed})
    if info.board_steps != count.steps:
        end = round(count.duration_s * RATE_HZ)
        return Difference(end, "steps", {"board": info.board_steps, "host": count.steps})
    return None
