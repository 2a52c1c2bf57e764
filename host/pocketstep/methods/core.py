"""`core`: the integer counter that the board runs, behind the interface of the other methods."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pocketstep.core.parameters import Params
from pocketstep.core.replay import SIGNAL_DELAY, SIGNAL_HOLD, Block, Count, Replay, Trace
from pocketstep.methods.interface import Explanation, Method, Parameter, Stage
from pocketstep.methods.signal import Floats, Signal, join_blocks
from stepcore.params import PARAMS
from stepcore.units import ONE_G, RATE_HZ

_STDDEV_PER_G2 = 1000
# Samples handed to the counting thread at a time: enough that it seldom waits for Python's lock.
_BATCH = 1 << 17
_NO_TRACE = Trace(*np.zeros((len(Trace._fields), 0), np.int32))


class Core(Method):
    """Replays the board's counter."""

    def count(self, signal: Signal, params: Params | None = None) -> Count:
        found = count_blocks(signal.blocks, params, signal.stored)
        return replace(found, duration_s=signal.duration_s)

    def explain(
        self, signal: Signal, params: Params | None = None, run: Replay | None = None
    ) -> Explanation:
        """With `run`, carry on from the signal before; the count is then of all so far."""
        run = run or Replay(params, explain=True)
        traces = map(run.trace, _configured(run, signal.blocks, params, signal.stored))
        whole = Trace(*map(np.concatenate, zip(_NO_TRACE, *traces, strict=True)))
        times_s = [
            (block.start + np.arange(len(block.samples))) / RATE_HZ
            for block in join_blocks(signal.blocks)
        ]
        ends = np.cumsum([len(time_s) for time_s in times_s], dtype=np.intp)

        def stretches(column: NDArray[np.int32], scale: int = 1) -> list[Floats]:
            return np.split(column / scale, ends)[:-1]

        first = signal.blocks[0].start if signal.blocks else 0
        in_force = self.resolve(params_at(first, params, signal.stored))
        threshold = {"walk_threshold": in_force["walk_threshold"]}
        stddev = stretches(whole.energy_stddev, _STDDEV_PER_G2)
        # The signal changes once a frame. Step times allow for the filters' delay; so must it.
        filtered = [
            one[SIGNAL_HOLD - 1 + SIGNAL_DELAY :: SIGNAL_HOLD]
            for one in stretches(whole.signal, ONE_G)
        ]
        frames_s = [time_s[SIGNAL_HOLD - 1 : -SIGNAL_DELAY : SIGNAL_HOLD] for time_s in times_s]
        stages = [
            Stage.join("energy_stddev", "g²", times_s, stddev, threshold),
            Stage.join("signal", "g", frames_s, filtered, {}),
            Stage.join("state", "", times_s, stretches(whole.state), {}),
            Stage.join("cadence", "steps/min", times_s, stretches(whole.cadence), {}),
        ]
        found = replace(run.result(), duration_s=signal.duration_s)
        return Explanation(found, {stage.name: stage for stage in stages})


def count_blocks(
    blocks: Iterable[Block], params: Params | None, stored: Mapping[int, Params]
) -> Count:
    """Count `blocks` as they come, with `params` over the `stored` sets, which may still grow."""
    run = Replay(params)
    for block in _configured(run, blocks, params, stored):
        run.feed(block)
    return run.result()


def count_while_reading(
    blocks: Iterable[Block], params: Params | None, stored: Mapping[int, Params]
) -> Count:
    """Do as `count_blocks`, but on a second thread, while this one reads the next blocks."""
    run = Replay(params)

    def feed(batch: list[Block], stored_so_far: Mapping[int, Params]) -> None:
        for in_force, alike in groupby(
            batch, lambda block: params_at(block.start, params, stored_so_far)
        ):
            run.configure(in_force)
            for block in join_blocks(alike):
                run.feed(block)

    with ThreadPoolExecutor(1) as counter:
        last = counter.submit(feed, [], {})
        for batch in _batches(blocks):
            last.result()
            last = counter.submit(feed, batch, dict(stored))
        last.result()
    return run.result()


def _batches(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    batch, size = [], 0
    for block in blocks:
        batch.append(block)
        size += len(block.samples)
        if size >= _BATCH:
            yield batch
            batch, size = [], 0
    yield batch


def params_at(number: int, params: Params | None, stored: Mapping[int, Params]) -> Params:
    """Return `params` over the stored set that was in force at sample `number`."""
    since = [start for start in stored if start <= number]
    return {**(stored[max(since)] if since else {}), **(params or {})}


def _configured(
    run: Replay, blocks: Iterable[Block], params: Params | None, stored: Mapping[int, Params]
) -> Iterator[Block]:
    """Yield each block once `run` has the parameters for it."""
    in_force = params or {}
    for block in blocks:
        wanted = params_at(block.start, params, stored)
        if wanted != in_force:
            run.configure(wanted)
            in_force = wanted
        yield block


def _declared() -> tuple[Parameter, ...]:
    parameters = []
    for param in PARAMS:
        default, low, high = (
            value / 10**param.decimals if param.decimals else value
            for value in (param.default, param.low, param.high)
        )
        search = None if param.unit == "flag" else (low, high)
        parameters.append(
            Parameter(
                param.name, param.unit, default, low, high, param.meaning, param.decimals, search
            )
        )
    return tuple(parameters)


METHOD = Core(
    "core", "the board's own counter: a step finder, then checks of gait and rhythm", _declared()
)
