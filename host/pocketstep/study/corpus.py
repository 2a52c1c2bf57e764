"""Recordings held in memory, to be scored again and again with other parameters.

Each worker process reads and keeps its own share. So all CPUs work on every trial, the samples
never cross a pipe, and memory does not grow with the number of workers.
"""

import hashlib
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from pocketstep.core.parameters import Params
from pocketstep.errors import PocketstepError
from pocketstep.methods.signal import join_blocks
from pocketstep.study.loading import Labelled, Reading, Remarks, load
from pocketstep.study.manifest import Entry, Manifest
from pocketstep.study.scoring import FileScore
from pocketstep.study.workers import Progress, open_pool, size_bytes

_loaded: dict[str, dict[str, Labelled]] = {}  # in each worker: by corpus, then by the entry's name


@dataclass(frozen=True)
class Corpus:
    """A manifest's recordings, ready to be counted."""

    digests: dict[str, str]  # of each recording's samples, by its name, in the manifest's order
    remarks: Remarks
    _key: str
    _pools: Sequence[Executor]

    def start_scoring(
        self, names: Collection[str], method: str, params: Params
    ) -> Callable[[], list[FileScore]]:
        """Start on the named recordings; return a function that waits for their scores."""
        futures = [pool.submit(_score, self._key, names, method, params) for pool in self._pools]

        def wait() -> list[FileScore]:
            scores = {file.name: file for future in futures for file in future.result()}
            return [scores[name] for name in names]

        return wait


@contextmanager
def open_corpus(
    manifest: Manifest, reading: Reading, workers: int, progress: Progress
) -> Iterator[Corpus]:
    """Read every recording. One that fails is an error: a search on the others would mislead."""
    key = uuid.uuid4().hex
    with ExitStack() as stack:
        stack.callback(_loaded.pop, key, None)
        pools = [stack.enter_context(open_pool(1, workers == 1)) for _ in range(workers)]
        shares_bytes = [0] * workers
        futures = {}
        for entry in sorted(manifest.entries, key=size_bytes, reverse=True):
            lightest = shares_bytes.index(min(shares_bytes))
            shares_bytes[lightest] += size_bytes(entry) + 1
            futures[entry.name] = pools[lightest].submit(_load_entry, key, entry, reading)

        results = {}
        for done, (name, future) in enumerate(futures.items(), 1):
            results[name] = future.result()
            progress("recordings", done, len(futures))
        digests, remarks = {}, Remarks()
        for entry in manifest.entries:
            if isinstance(result := results[entry.name], PocketstepError):
                remarks.add_error(manifest, entry, result)
            else:
                digests[entry.name] = result[0]
                remarks.warnings += result[1]
        if not digests:
            raise remarks.nothing_scored(manifest)
        if remarks.failures:
            first, *others = remarks.failures.values()
            hint = "\nOthers fail too; `pocketstep evaluate` lists them." if others else ""
            raise PocketstepError(first.cause, first.fix + hint)
        yield Corpus(digests, remarks, key, pools)


def _load_entry(
    key: str, entry: Entry, reading: Reading
) -> tuple[str, list[str]] | PocketstepError:
    try:
        labelled = load(entry, reading)
    except PocketstepError as error:
        return error
    _loaded.setdefault(key, {})[entry.name] = labelled
    digest = hashlib.sha256()
    for block in join_blocks(labelled.signal.blocks):
        digest.update(b"%d:" % block.start + block.samples.astype("<i2").tobytes())
    return digest.hexdigest(), labelled.warnings


def _score(key: str, names: Collection[str], method: str, params: Params) -> list[FileScore]:
    loaded = _loaded.get(key, {})
    return [loaded[name].score(method, params) for name in names if name in loaded]
