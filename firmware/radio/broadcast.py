"""What every radio does: start, broadcast the count each second, and recover from a fault."""

from time import ticks_diff, ticks_ms

from stepcore.portable import const

from ..device import Device
from .bthome import fill_packet, new_packet
from .name import radio_name

_REFRESH_MS = const(1000)
_FIRST_RETRY_MS = const(60_000)  # doubles with each fault, as a start costs power
_LONGEST_RETRY_MS = const(3_600_000)


class RadioFault(Exception):
    """A failure of the radio. Its argument is the `fault` to report."""


class Radio:
    """The base of all radios: broadcasts the count, and starts again after a fault.

    `state` is "starting", "on" or "failed", and `fault` the cause of the last failure.

    Nothing that goes wrong in a radio reaches the main loop.
    """

    def __init__(self, device: Device) -> None:
        self.state, self.fault = "starting", "none"
        self._device = device
        self._name = radio_name(device.board.serial())
        self._packet = new_packet(self._name)
        self._updated = ticks_ms()
        self._due_ms = 0  # until the next packet or, after a failure, the next start
        self._retry_ms = _FIRST_RETRY_MS

    def update(self) -> None:
        """Do one pass's work."""
        now = ticks_ms()
        elapsed_ms = ticks_diff(now, self._updated)
        self._updated = now
        self._due_ms -= elapsed_ms
        if self.state == "failed" and self._due_ms > 0:
            return
        try:
            if self.state != "on":
                self.state = "starting"
                self._start()
                self.state, self._due_ms = "on", 0
                self._updated = ticks_ms()
            self._serve(elapsed_ms)
            if self._due_ms <= 0:
                self._due_ms = _REFRESH_MS + max(self._due_ms, -_REFRESH_MS // 2)
                pedometer = self._device.counter.pedometer
                total = self._device.ledger.total
                fill_packet(self._packet, pedometer.state(), pedometer.cadence(), total)
                self._advertise()
        except RadioFault as fault:
            self._fail(fault.args[0])
        except Exception:
            self._fail("stalled" if self.state == "on" else "start")

    def renew(self) -> None:
        """Follow a new key. A radio that has failed gets another try at once."""
        if self.state == "failed":
            self.state, self.fault = "starting", "none"

    def close(self) -> None:
        """Stop, and cut the radio's power."""
        try:
            self._stop()
        except Exception:
            pass  # a dead radio times out here too

    def _fail(self, fault: str) -> None:
        self.state, self.fault = "failed", fault
        self.close()
        self._due_ms = self._retry_ms
        self._retry_ms = min(2 * self._retry_ms, _LONGEST_RETRY_MS)

    def _start(self) -> None:
        raise NotImplementedError

    def _stop(self) -> None:
        raise NotImplementedError

    def _advertise(self) -> None:
        """Send `_packet` over and over, in place of the one before."""
        raise NotImplementedError

    def _serve(self, elapsed_ms: int) -> None:
        """Attend to a connection, if this radio takes any."""
