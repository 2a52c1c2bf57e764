"""The `stream` command: a `data` line for each block that is counted."""

from struct import unpack_from
from time import ticks_diff, ticks_ms

from stepcore.portable import const
from stepcore.units import STATE_NAMES
from stepcore.wire import SAMPLE_WRAP, encode, with_check

from .device import Device
from .session import Request, Session

_MAX_QUEUED = const(8)  # lines: half of a session's queue, which leaves room for answers
_DEFAULT_LEASE_S = const(60)
_LONGEST_LEASE_S = const(86400)

# Formatted here and as bytes, a line takes half as long as through `encode`.
_DATA = b"data%s cadence=%d n=%d signal=%d state=%s stddev=%d steps=%d xyz=%d"
_STATES = [name.encode() for name in STATE_NAMES]


class Stream:
    """Sends samples until the host says stop, goes, or is silent for longer than its lease."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._session: Session | None = None
        self._lease_ms = 0

    def command(self, device: Device, request: Request) -> dict[str, object]:
        """Start or stop."""
        if request.words not in (["on"], ["off"]):
            raise ValueError
        self._lease_ms = 1000 * request.number("seconds", _DEFAULT_LEASE_S, 1, _LONGEST_LEASE_S)
        self._session = request.session
        device.streaming = request.words == ["on"]
        return {"n": device.counter.number}

    def update(self, elapsed_ms: int) -> None:
        """Send the block that was just counted."""
        session = self._session
        if not (self._device.streaming and session):
            return
        if not session.connected or ticks_diff(ticks_ms(), session.heard_ms) > self._lease_ms:
            self._device.streaming = False
        elif self._device.counter.size:
            try:
                self._send(session)
            except MemoryError:
                session.note_dropped()

    def _send(self, session: Session) -> None:
        counter = self._device.counter
        first = (counter.number - counter.size) % SAMPLE_WRAP
        if counter.skipped >= 0:
            gap = {"n": first, "lost": counter.skipped, "cause": self._device.sensor.fault}
            session.send(encode("gap", gap), _MAX_QUEUED)
        pedometer = counter.pedometer
        extra = b" restart=1" if counter.restarted else b""
        for index in range(counter.credited):
            taken_at = (first + pedometer.step_offset(index)) % SAMPLE_WRAP
            extra += (b",%d" if index else b" at=%d") % taken_at
        figures = (
            extra,
            pedometer.cadence(),
            first,
            pedometer.signal(),
            _STATES[pedometer.state()],
            pedometer.energy_stddev(),
            self._device.ledger.total,
        )
        values = 3 * counter.size
        form = _DATA + b",%d" * (values - 1)
        body = form % (figures + unpack_from(b"%di" % values, counter.samples))
        session.send(with_check(body), _MAX_QUEUED)
