"""The checks of `doctor --report`: what only a real board and its wearer can show."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from pocketstep.bundle.boards import TARGETS
from pocketstep.device import probes, remote
from pocketstep.device.board import ConnectedBoard, Status, require_saved
from pocketstep.device.capture import capture_state
from pocketstep.device.checkup import REPORT_IT, Finding
from pocketstep.device.opening import Notify, serial_opener
from pocketstep.device.usb import find_port
from pocketstep.errors import PocketstepError
from pocketstep.live.stream import BoardStream
from stepcore.units import RATE_HZ

Ask = Callable[[str], str]  # puts a question to the user; no answer is ""

STREAM_S = 20.0  # long enough to compare two clocks to about 1 %
_CLOCK_TOLERANCE = 0.02
_PULL_S = 60.0  # for the user to pull the cable
_RETURN_S = 120.0  # and to put it back
_RECONNECT_S = 30.0
_RETRY_S = 0.25
_SAVES = 64  # enough to make littlefs compact its directory, which is its longest call
_GAP_SHOWS_S = 0.3  # a gap is counted with the first samples after it
_HOLDS_CAPTURE = ("not tried: the board holds a capture.", "Download and erase it, and try again.")
_LEAST_STEPS, _MOST_STEPS = 30, 100_000
_COUNT_TOLERANCE = 0.1  # putting the board away and taking it out adds a few steps


def run_trials(port: str | None, ask: Ask, notify: Notify) -> Iterator[Finding]:
    """Yield a finding for each trial of a board that runs pocketstep. The board is restarted."""
    trials = _Trials(find_port(port), ask, notify)
    for check, trial in (
        ("stream", trials.stream),
        ("cable", trials.pulled_cable),
        ("walk", trials.counted_walk),
        ("flash stall", trials.saves),
        ("prompt", trials.probe_hardware),
    ):
        try:
            yield from trial()
        except PocketstepError as error:
            yield Finding(check, "problem", error.cause, error.fix)


class _Trials:
    def __init__(self, port: str, ask: Ask, notify: Notify) -> None:
        self._open, self._ask, self._notify = serial_opener(port), ask, notify

    def stream(self) -> Iterator[Finding]:
        """Stream as `monitor` does, and time the samples by this computer's clock."""
        self._notify(f"Leave the board lying still: it streams for {STREAM_S:g} s.")
        arrivals: list[tuple[float, int]] = []  # when, and how many samples there had been by then
        with BoardStream(self._open, self._notify) as feed:
            for batch in feed.batches(_timeout(STREAM_S)):
                if batch:
                    last = batch[-1].block
                    arrivals.append((time.monotonic(), last.start + len(last.samples)))
        health, status = feed.health, self._status()
        if len(arrivals) < 2:
            raise PocketstepError("the board streams no samples.", REPORT_IT)
        (first_s, first), (last_s, samples) = arrivals[0], arrivals[-1]
        pace = (samples - first) / RATE_HZ / (last_s - first_s)
        yield _finding(
            "true rate",
            f"{status.rate_mhz / 1000 * pace:.1f} Hz by this computer's clock; "
            f"the board's clock is {pace - 1:+.1%} from it",
            abs(pace - 1) <= _CLOCK_TOLERANCE,
        )
        yield _finding(
            "stream",
            f"awake {status.busy_us * RATE_HZ / 1e6:.1%} of the time; {samples} samples, "
            f"{health.lost_samples} lost, {health.bad_lines} damaged lines",
            not (health.lost_samples or health.bad_lines),
        )

    def pulled_cable(self) -> Iterator[Finding]:
        """Have the cable pulled in the middle of a stream, which the board must count through."""
        answer = self._ask("Does the board have a battery, and is it on? [y/N]")
        if not answer.lower().startswith("y"):
            yield Finding("cable", "warning", "not tried: it needs a battery.")
            return
        before = self._status()
        with BoardStream(self._open, lambda _: None) as feed:
            self._notify("Pull the cable now, count slowly to 15, and put it back.")
            timed_out = _timeout(_PULL_S)
            for _ in feed.batches(lambda: not feed.health.connected or timed_out()):
                pass
            pulled = not feed.health.connected
        if not pulled:
            yield Finding("cable", "warning", f"not tried: it stayed in for {_PULL_S:g} s.")
            return
        after = self._status(_RETURN_S)
        yield _finding(
            "cable",
            f"pulled while streaming; {_gaps_text(before, after)}",
            _ran_without_gap(before, after),
        )

    def counted_walk(self) -> Iterator[Finding]:
        """Compare the board's count of a walk with the wearer's."""
        before = self._status()
        self._notify(
            "Put the board in a front pocket, on its battery or with the laptop in your hand.\n"
            "Walk for over a minute without stopping, and count your steps. Then plug it in again."
        )
        taken = self._ask_steps()
        if taken is None:
            yield Finding("walk", "warning", "not tried.")
            return
        after = self._status(_RECONNECT_S)
        counted = after.steps - before.steps
        yield _finding(
            "walk",
            f"{counted} steps counted of {taken} taken; {_gaps_text(before, after)}",
            abs(counted - taken) <= _COUNT_TOLERANCE * taken and _ran_without_gap(before, after),
        )

    def saves(self) -> Iterator[Finding]:
        """Have the program write its flash as it does in use, which must cost no sample.

        At the prompt it would not do: a Nano 33's SoftDevice, which schedules the writes, is off.
        """
        with self._connect() as board:
            capture = capture_state(board)
            if capture.state != "empty":
                yield Finding("flash stall", "warning", *_HOLDS_CAPTURE)
                return
            before = board.status()
            unchanged = {"walk_threshold": board.link.request("get")["walk_threshold"]}
            waits_s = [_timed_save(board, "set", unchanged) for _ in range(_SAVES)]
            target = TARGETS.get(board.identity.board)
            if capture.fits_s and target and not target.usb_drive:  # whose computer may write too
                try:  # a whole block, as of the history
                    waits_s.append(_timed_save(board, "capture arm", {"seconds": 1, "delay_s": 60}))
                finally:
                    board.link.request("capture erase")
            time.sleep(_GAP_SHOWS_S)
            after = board.status()
        detail = f"the slowest of {len(waits_s)} saves took {1000 * max(waits_s):.0f} ms"
        yield _finding(
            "flash stall", f"{detail}; {_gaps_text(before, after)}", _ran_without_gap(before, after)
        )

    def probe_hardware(self) -> Iterator[Finding]:
        """Stop the program to check an LSM9DS1 at the prompt, and start it again."""
        with self._connect() as board:
            identity, port = board.identity, board.link.transport.name
            capture = capture_state(board).state
        if identity.sensor != "lsm9ds1":
            return
        if capture != "empty":
            yield Finding("burst read", "warning", *_HOLDS_CAPTURE)
            return
        self._notify("Leave the board lying still once more. It is stopped, and then restarted.")
        try:
            finding = probes.check_burst_read(port)
        finally:
            with suppress(PocketstepError):  # mpremote fails if the port goes before it is closed
                remote.mpremote(port, ["reset"])
        yield finding
        self._status(_RECONNECT_S)

    def _ask_steps(self) -> int | None:
        while answer := self._ask("How many steps did you take? [Enter skips]"):
            with suppress(ValueError):
                if _LEAST_STEPS <= int(answer) <= _MOST_STEPS:
                    return int(answer)
            self._notify(f"Give a whole number from {_LEAST_STEPS} to {_MOST_STEPS}.")
        return None

    def _connect(self, patience_s: float = 0) -> ConnectedBoard:
        """Greet the board, waiting this long for its port to come back."""
        timed_out = _timeout(patience_s)
        while not timed_out():
            with suppress(PocketstepError):
                return ConnectedBoard(self._open())
            time.sleep(_RETRY_S)
        return ConnectedBoard(self._open())

    def _status(self, patience_s: float = 0) -> Status:
        with self._connect(patience_s) as board:
            return board.status()


def _timed_save(board: ConnectedBoard, command: str, fields: Mapping[str, object]) -> float:
    """Return the seconds from a command that saves to its answer."""
    began = time.monotonic()
    require_saved(board.link.request(command, fields, resend_s=None), "its parameters")
    return time.monotonic() - began


def _timeout(seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() >= deadline


def _restarted(before: Status, after: Status) -> bool:
    return after.boot != before.boot or after.uptime_s < before.uptime_s


def _ran_without_gap(before: Status, after: Status) -> bool:
    return not _restarted(before, after) and after.gaps == before.gaps


def _gaps_text(before: Status, after: Status) -> str:
    if _restarted(before, after):
        return "the board restarted meanwhile"
    return f"{after.gaps - before.gaps} gaps in {after.uptime_s - before.uptime_s} s"


def _finding(check: str, detail: str, sound: bool) -> Finding:
    return Finding(check, "ok", detail) if sound else Finding(check, "problem", detail, REPORT_IT)
