"""A peer's end of a connection to a simulated radio."""

from collections import deque
from dataclasses import dataclass, field

from pocketstep.sim.clock import NEVER_US, Clock
from pocketstep.sim.radio.stacks import Stack
from pocketstep.sim.runtime import radio_codes

ATT_HEADER_BYTES = 3
DEFAULT_MTU = 23
_INTERVAL_US = 30_000  # between two connection events, as a phone might choose
_PACKETS_AN_EVENT = 4
_SUPERVISION_US = 4_000_000  # of silence, after which a connection ends


@dataclass
class Characteristic:
    """An attribute of the board that a peer can write or subscribe to."""

    service: str
    uuid: str
    flags: int
    size: int = 20
    appends: bool = False
    value: bytes = field(default=b"", repr=False)


class Central:
    """One connection. `reading = False` makes it a peer that takes no packets."""

    def __init__(
        self, handle: int, mtu: int, table: dict[int, Characteristic], stack: Stack, clock: Clock
    ) -> None:
        self.handle, self.mtu, self.characteristics = handle, min(mtu, stack.max_mtu), table
        self.most_queued = 0  # notifications that lay on the board's heap at one time
        self._events = deque([(radio_codes.CONNECTED, 0)])
        self._writes: deque[tuple[Characteristic, bytes]] = deque()
        if self.mtu > DEFAULT_MTU:
            self._events.append((radio_codes.MTU_EXCHANGED, self.mtu))
        self._stack, self._clock = stack, clock
        self._reading = True
        self._ends_us = NEVER_US
        self._event_us = clock.now_us
        self._waiting: deque[bytes] = deque()  # in the stack's buffers, then on its heap
        self._received: list[bytes] = []

    @property
    def connected(self) -> bool:
        """Whether the connection still stands."""
        return self._clock.now_us < self._ends_us

    @property
    def reading(self) -> bool:
        """Whether the peer takes the board's packets."""
        return self._reading

    @reading.setter
    def reading(self, reading: bool) -> None:
        self._catch_up()
        self._reading = reading

    def write(self, handle: int, data: bytes) -> None:
        """Write one packet to a characteristic. What its buffer cannot hold is lost."""
        if len(data) > self.mtu - ATT_HEADER_BYTES:
            raise ValueError(f"{len(data)} bytes do not fit an MTU of {self.mtu}")
        if self._ends_us == NEVER_US:
            self._writes.append((self.characteristics[handle], data))
            self._events.append((radio_codes.WRITTEN, handle))

    def receive(self) -> list[bytes]:
        """Return the notifications that have arrived since the last call."""
        self._catch_up()
        received, self._received = self._received, []
        return received

    def disconnect(self) -> None:
        """End the connection in good order."""
        self._catch_up()
        self._ends_us = min(self._ends_us, self._clock.now_us)

    def leave(self) -> None:
        """Go out of range: the board learns of it only seconds later."""
        self.reading = False
        self._ends_us = min(self._ends_us, self._clock.now_us + _SUPERVISION_US)

    def notify(self, data: bytes) -> int:
        """Take a notification from the board; return SENT, QUEUED or minus an error number."""
        self._catch_up()
        full = len(self._waiting) >= self._stack.buffers
        if full and not self._stack.queues:
            return -radio_codes.ENOMEM
        self._waiting.append(data[: self.mtu - ATT_HEADER_BYTES])
        self.most_queued = max(self.most_queued, len(self._waiting) - self._stack.buffers)
        return radio_codes.QUEUED if full else radio_codes.SENT

    def next_event(self) -> tuple[int, int]:
        """Return the board's next event and its detail, or zeros. A write takes effect here."""
        self._catch_up()
        if not self._events:
            return (0 if self.connected else radio_codes.DISCONNECTED), 0
        if self._events[0][0] == radio_codes.WRITTEN:
            target, data = self._writes.popleft()
            target.value = ((target.value if target.appends else b"") + data)[: target.size]
        return self._events.popleft()

    def _catch_up(self) -> None:
        """Carry the packets of the connection events that have passed."""
        events = max(min(self._clock.now_us, self._ends_us) - self._event_us, 0) // _INTERVAL_US
        self._event_us += events * _INTERVAL_US
        for _ in range(min(events * _PACKETS_AN_EVENT * self._reading, len(self._waiting))):
            if len(self._waiting) > self._stack.buffers:
                self._events.append((radio_codes.DEQUEUED, 0))
            self._received.append(self._waiting.popleft())
