"""The live samples of a board that runs pocketstep, on one time line across every break."""

import time
from collections.abc import Mapping
from contextlib import suppress

from pocketstep.core.replay import Block
from pocketstep.device.board import GREETING_S, ConnectedBoard, params_in, to_wire
from pocketstep.device.link import UPDATE_FIX, NoAnswerError, RefusedError, number
from pocketstep.device.opening import Notify, Opener
from pocketstep.device.samples import samples_in
from pocketstep.device.transport import LinkLostError, Transport
from pocketstep.errors import PocketstepError
from pocketstep.history.today import TodaysSteps
from pocketstep.live.feed import Feed, Update
from stepcore.units import CORE_VERSION, RATE_HZ, STATE_NAMES, STILL
from stepcore.wire import SAMPLE_WRAP, Message

_LEASE = {"seconds": 60}  # the board stops streaming by itself if this program dies
_RENEW_EVERY_S = 2.0  # for the status, and to renew the lease
_RENEW_EVERY_SAMPLES = 10 * RATE_HZ  # a simulated board's clock can run far ahead of ours
_SILENCE_S = 10.0
_SHORT_TIMEOUT_S = 2.0  # while somebody may be waiting at the keyboard
_CAUSES = {
    "overrun": "the sensor's FIFO overflowed",
    "bus": "the I2C bus failed",
    "silent": "the sensor fell silent",
    "frozen": "the sensor froze",
}


class BoardStream(Feed):
    """Streams from a board that runs pocketstep.

    With `exact`, the board's counter is restarted at the start and after lost lines, so that a
    replay of the updates gives the steps that they report. Otherwise the counter is left alone.
    """

    def __init__(self, opener: Opener, notify: Notify, *, exact: bool = False) -> None:
        self._exact = exact
        self._next_n: int | None = None  # the board's number for the sample that is due
        self._next_start = 0  # and ours
        self._sampled_at = 0.0
        self._boot = -1
        self._rebooted = False
        self._cause = ""
        self._sensor_works = True
        self._today: TodaysSteps | None = None
        self._awaits_restart = False  # samples are left out until a line has `restart`
        self._restart_overdue = False
        self._restart_tag = 0  # goes with each `status` that is sent after the last `restart`
        super().__init__(opener, notify)

    def steps_today(self, total: int) -> int | None:
        """Return today's steps, from the history. An `exact` stream does not read that."""
        return self._today.at(total) if self._today else None

    def reset_count(self) -> None:
        """Set the board's total to 0. Its history stays."""
        self._command("reset")

    def set_walk_threshold(self, threshold: float) -> None:
        """Change the board's threshold. It keeps it."""
        if self._command("set", to_wire({"walk_threshold": threshold})):
            self.params = {**self.params, "walk_threshold": threshold}

    def _begin(self, transport: Transport) -> None:
        board = ConnectedBoard(transport, _SHORT_TIMEOUT_S if self.board else GREETING_S)
        if self.board.get("id", board.identity.id) != board.identity.id:
            raise PocketstepError(
                f"another board has taken the place of the one on {transport.name}.",
                "Start again to use this one.",
            )
        self._link = link = board.link
        status = board.status()
        self._rebooted |= status.boot != self._boot
        self._boot = status.boot
        self.health.rate_hz = status.rate_mhz / 1000 or None
        self._note_sensor(status.sensor)
        self.title = str(board.identity).removeprefix("Arduino ")
        self.board = {
            "name": board.identity.board,
            **{
                name: getattr(board.identity, name)
                for name in ("sensor", "version", "build", "micropython", "id")
            },
        }
        if self._exact and board.core_version != CORE_VERSION:
            self.notify(
                "the board runs another version of the step counter, so `pocketstep count` may "
                f"give other steps than it does. {UPDATE_FIX}"
            )
        self.core_version = board.core_version
        self.params = board.params()
        self.calibration = {k: text.split(",") for k, text in link.request("calibration").items()}
        self._today = None if self._exact else self._read_today(board)
        link.request("stream on", _LEASE)
        if self._exact:
            with suppress(NoAnswerError):  # it is asked for again once it is overdue
                link.request("restart", patience_s=_SHORT_TIMEOUT_S, resend_s=None)
            self._await_restart()
        link.bad_lines = self.health.bad_lines  # a torn line at the start is no fault
        self._heard_at = time.monotonic()
        self._note_renewal()

    def _read_today(self, board: ConnectedBoard) -> TodaysSteps | None:
        try:
            return TodaysSteps(board)
        except LinkLostError:
            raise
        except PocketstepError:  # `pocketstep history` says why; watching goes on without
            return None

    def _note_renewal(self) -> None:
        """Start the wait for the next renewal of the lease, on both clocks."""
        self._renewed_at, self._renewed_at_sample = time.monotonic(), self._next_start

    def _await_restart(self) -> None:
        self._awaits_restart, self._restart_overdue = True, False
        self._restart_tag += 1

    def _read(self) -> list[Update]:
        now = time.monotonic()
        samples_since = self._next_start - self._renewed_at_sample
        if now - self._renewed_at > _RENEW_EVERY_S or samples_since > _RENEW_EVERY_SAMPLES:
            self._note_renewal()
            self._link.send("stream on", _LEASE)
            self._link.send("status", {"tag": self._restart_tag})
        messages = self._link.receive()
        if messages:
            self._heard_at = now
        elif now - self._heard_at > _SILENCE_S:
            raise LinkLostError(f"the board on {self._transport.name} has fallen silent.")
        return self._updates(messages)

    def _finish(self) -> list[Update]:
        messages: list[Message] = []

        def keep(message: Message) -> bool:
            messages.append(message)
            return False

        with suppress(LinkLostError):  # keep what did arrive; the lease will end the stream
            self._link.request("stream off", patience_s=_SILENCE_S / 2, on_line=keep)
        return self._updates(messages)

    def _command(self, head: str, fields: Mapping[str, object] | None = None) -> bool:
        """Send a command, whose answer comes in among the samples; tell whether it went."""
        if self.health.connected:
            with suppress(LinkLostError):  # the next read finds that too
                self._link.send(head, fields)
                return True
        self.notify("the board is not connected.")
        return False

    def _updates(self, messages: list[Message]) -> list[Update]:
        updates = []
        for message in messages:
            try:
                if message.kind != "data":
                    self._take_answer(message)
                elif update := self._update(message.fields):
                    updates.append(update)
            except PocketstepError:  # a 16-bit checksum lets one damaged line in 65,536 through
                self._link.bad_lines += 1
        self.health.bad_lines = self._link.bad_lines
        return updates

    def _take_answer(self, message: Message) -> None:
        fields = message.fields
        match message.kind, message.words:
            case "gap", _:
                self._cause = _CAUSES.get(fields.get("cause", ""), "the board lost samples")
            case "ok", ["status"]:
                self.health.rate_hz = number(fields, "rate_mhz") / 1000 or None
                self._note_sensor(fields.get("sensor"))
                # The board keeps the order, so any later samples are from after the restart.
                self._restart_overdue |= fields.get("tag") == str(self._restart_tag)
            case "ok", ["reset"]:
                self.notify("the count is reset; the history stays.")
            case "ok", ["set"] if fields.get("saved") == "0":
                self.notify("the board could not save the threshold.")
            case "ok", ["get"]:
                self.params = params_in(fields)
            case "error", ["set" | "reset"]:
                self.notify(RefusedError(message).cause)
                self._command("get")

    def _note_sensor(self, sensor: str | None) -> None:
        if self._sensor_works and sensor == "none":
            self.notify("the board finds no sensor. Run `pocketstep doctor` if this lasts.")
        self._sensor_works = sensor != "none"

    def _update(self, fields: Mapping[str, str]) -> Update | None:
        n = number(fields, "n")
        samples, taken_at = samples_in(fields)
        state = fields.get("state", "")
        figures = [number(fields, name) for name in ("steps", "cadence", "stddev")]
        if state not in STATE_NAMES:
            raise PocketstepError(f"the board sent the unknown state {state}.", UPDATE_FIX)

        missed = self._missed_before(n)
        restarted = "restart" in fields
        if restarted:
            self._awaits_restart = False
        elif self._restart_overdue if self._awaits_restart else self._exact and missed:
            # The board's counter has seen samples that the recording never will. No clock decides
            # to ask again, since a needless second restart would drop the steps then pending.
            self._command("restart")
            self._await_restart()
        if self._awaits_restart:
            return None
        if missed:
            self._count_gap(missed)
            self.notify(f"gap of {missed / RATE_HZ:.2f} s: {self._cause or 'lines were lost'}.")

        start = self._next_start + missed
        block = Block(start, samples, restarted or missed > 0)
        self._next_start = start + len(samples)
        self._next_n = n + len(samples)
        self._sampled_at = time.monotonic()
        self._rebooted, self._cause = False, ""
        steps, cadence_spm, stddev = figures
        if state == STATE_NAMES[STILL]:  # the first release keeps its cadence for 2 s more
            cadence_spm = 0
        step_samples = [start + _difference(at, n) for at in taken_at]
        return Update(block, step_samples, state, steps, cadence_spm, stddev / 1000)

    def _missed_before(self, n: int) -> int:
        if self._next_n is None:
            return 0
        missed = _difference(n, self._next_n)
        if self._rebooted or missed < 0:  # its numbers began again, so only our clock can tell
            self._cause = "the board restarted"
            return max(1, round((time.monotonic() - self._sampled_at) * RATE_HZ))
        return missed


def _difference(n: int, earlier: int) -> int:
    """Subtract sample numbers, which wrap."""
    return int((n - earlier + SAMPLE_WRAP // 2) % SAMPLE_WRAP - SAMPLE_WRAP // 2)
