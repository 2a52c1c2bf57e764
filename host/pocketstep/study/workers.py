"""Spreads the work on many recordings over the computer's CPUs."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

import loky

from pocketstep.errors import PocketstepError
from pocketstep.study.manifest import Entry

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # what is being done, how much is done, of how much

# A process takes about as long to start as this much takes to read.
_BYTES_PER_WORKER = 1 << 20
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


def no_progress(task: str, done: int, total: int) -> None:
    """Report nothing."""


def size_bytes(entry: Entry) -> int:
    """Return the size of an entry's file, as a measure of the work in it."""
    return os.path.getsize(entry.path) if os.path.isfile(entry.path) else 0


def worker_count(entries: Sequence[Entry], jobs: int | None, passes: int = 1) -> int:
    """Return `jobs`, or else as many CPUs as `passes` over the entries can keep busy."""
    if jobs is None:
        work = passes * sum(map(size_bytes, entries))
        jobs = min(loky.cpu_count(), work // _BYTES_PER_WORKER)
    return max(1, min(jobs, len(entries)))


@contextmanager
def open_pool(workers: int, in_process: bool) -> Iterator[Executor]:
    """Yield an executor that leaves nothing running, however the block ends."""
    if in_process:
        threads = ThreadPoolExecutor(workers)
        try:
            yield threads
        finally:
            threads.shutdown(cancel_futures=True)
        return
    # Unlike the standard pool, loky's neither forks a process that has threads nor needs the
    # caller's script to guard its top level.
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_end_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BrokenExecutor:
        raise PocketstepError(
            "a worker process was ended, most likely for lack of memory.", "Try --jobs 1."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def map_entries(
    work: Callable[[Entry], Result],
    entries: Sequence[Entry],
    workers: int,
    progress: Progress = no_progress,
) -> list[Result]:
    """Return `work(entry)` for each entry, in their order."""
    progress("recordings", 0, len(entries))
    with open_pool(workers, in_process=workers == 1) as pool:
        # Largest first, so that no worker is left alone with a long one at the end.
        order = sorted(range(len(entries)), key=lambda i: -size_bytes(entries[i]))
        futures = {i: pool.submit(work, entries[i]) for i in order}
        for done, future in enumerate(as_completed(futures.values()), 1):
            future.result()
            progress("recordings", done, len(entries))
        return [futures[i].result() for i in range(len(entries))]


def _end_with_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    warnings.simplefilter("ignore", UserWarning)  # the parent has shown them: see loading.prepare
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()
