"""Makes a numbered case, runs it, and checks what came of it."""

import io
import random
import signal
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from pocketstep.device.samples import samples_in
from pocketstep.device.transport import LineSplitter
from pocketstep.errors import PocketstepError
from pocketstep.readers import ReadOptions, read
from stepcore import wire
from stepcore.units import LIMIT
from tools.fuzz import inputs
from tools.fuzz.mutations import mutated

_HANG_CPU_S = 20  # a case takes a few hundredths
_OPTIONS = [ReadOptions()] * 6 + [
    ReadOptions(rate_hz=50),
    ReadOptions(timezone="Europe/London"),
    ReadOptions(columns="1,2,3,4"),
    ReadOptions(units="g,ms,day-first"),
    ReadOptions(table="2=1"),
]

Check = Callable[[], str]  # runs a case, and returns its outcome


class Case(NamedTuple):
    """An input, and what came of it."""

    description: str
    data: bytes
    outcome: str  # "read", "refused" or "fault"
    fault: str = ""  # the traceback
    place: str = ""  # where it was raised, so that a fault is reported once


class Hang(BaseException):
    """A case has used up its time. No handler for ordinary errors may catch this."""


def run_case(target: str, number: int) -> Case:
    """Run one case of "readers" or "wire". A Python warning counts as a fault: users see it."""
    description, data, check = TARGETS[target](random.Random(number))
    try:
        with warnings.catch_warnings(action="error"), _time_limit(_HANG_CPU_S):
            return Case(description, data, check())
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "site-packages" not in frame.filename][-1]
        text = "".join([*traceback.format_list([ours]), *traceback.format_exception_only(error)])
        return Case(description, data, "fault", text, f"{ours.filename}:{ours.lineno}")


def _reader_case(rng: random.Random) -> tuple[str, bytes, Check]:
    name, data = rng.choice(list(inputs.recordings().items()))
    packing, pack = rng.choice(inputs.PACKINGS)
    # Damage to a packed file mostly breaks its checksum, so most damage is done before packing.
    data = mutated(pack(data), rng) if rng.random() < 0.15 else pack(mutated(data, rng))
    options = rng.choice(_OPTIONS)

    def check() -> str:
        try:
            recording = read(io.BytesIO(data), options)
        except PocketstepError as error:
            assert error.fix, f"no advice: {error}"
            return "refused"
        assert recording.time_s[0] == 0
        assert np.all(np.diff(recording.time_s) > 0), "times do not rise"
        assert np.isfinite(recording.accel_g).all(), "values are not finite"
        assert recording.info.samples == len(recording.time_s)
        assert recording.info.skipped_rows >= 0
        assert recording.info.summary() and all(recording.info.warnings())
        assert recording.info.start or not recording.info.started, "the start is no date"
        next(recording.blocks(), None)
        return "read"

    return f"{name}, {packing}, {options}", data, check


def _wire_case(rng: random.Random) -> tuple[str, bytes, Check]:
    bodies = rng.choices(inputs.MESSAGES, k=20)
    if resealed := rng.random() < 0.5:  # so that damage gets past the checksum
        data = b"".join(wire.with_check(mutated(body, rng)) for body in bodies)
    else:
        data = mutated(b"".join(map(wire.with_check, bodies)), rng)
    cut = rng.randrange(len(data) + 1)

    def check() -> str:
        splitter = LineSplitter()
        lines = [*splitter.split(data[:cut]), *splitter.split(data[cut:])]
        decoded = [_decodes(line, checked) for line in lines for checked in (True, False)]
        return "read" if any(decoded) else "refused"

    return "with valid checksums" if resealed else "damaged on the way", data, check


def _decodes(line: bytes, checked: bool) -> bool:
    try:
        message = wire.decode(line, checked)
    except ValueError as error:
        assert error.args in (("checksum",), ("syntax",)), error
        return False
    again = wire.encode(" ".join([message.kind, *message.words]), dict(message.fields))
    assert wire.decode(again) == message, "it does not decode to what it encodes"
    with suppress(PocketstepError):
        samples, _ = samples_in(message.fields)
        assert samples.shape[1] == 3 and np.abs(samples).max() <= LIMIT
    return True


@contextmanager
def _time_limit(cpu_s: float) -> Iterator[None]:
    """Raise Hang after so much CPU time, which a busy machine does not stretch. Not on Windows."""
    if not hasattr(signal, "SIGPROF"):
        yield
        return

    def hang(*_: object) -> None:
        raise Hang(f"no end after {cpu_s} s")

    before = signal.signal(signal.SIGPROF, hang)
    signal.setitimer(signal.ITIMER_PROF, cpu_s)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


TARGETS = {"readers": _reader_case, "wire": _wire_case}
