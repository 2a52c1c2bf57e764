"""One connection over Nordic UART: it carries a peer's bytes, at a pace that the stack can hold."""

import gc

from stepcore.portable import const

from ..device import Device
from .broadcast import RadioFault
from .peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LEAST_MTU = const(23)
_ATT_HEADER = const(3)
# 400 bytes a pass keep the NINA's 115200 baud line a third full.
_PACKET_BYTES = const(100)
_PACKETS_A_PASS = const(4)
_QUEUE_ENTRY_BYTES = const(48)  # what BTstack allocates beside a packet, at most
_FIRST_PAUSE_MS = const(250)  # doubles while the peer takes nothing
_MAX_PAUSES = const(4)
# Only one peer can connect, so one without the key must not stay. Each proof restarts this time.
_LIFETIME_MS = const(30_000)
_HANG_UP_MS = const(40_000)  # a working radio ends any connection within Bluetooth's 32 s


class Connection:
    """A connection to one peer.

    `handles` are the stack's numbers for it, and for the characteristics in and out.
    """

    def __init__(self, ble: "Any", handles: tuple[int, int, int], device: Device) -> None:
        self.handle, self._from_peer, self._to_peer = handles
        self.mtu = _LEAST_MTU
        self.has_input = False
        self.queued_bytes = 0  # of heap, in packets that the stack may not have sent yet
        self._ble = ble
        self._peer: Peer | None = Peer(device)  # None once we have hung up
        self._left_ms = _LIFETIME_MS
        self._pause_ms = self._pauses = 0

    def expire(self) -> None:
        """Hang up in the next pass."""
        if self._peer:
            self._left_ms = 0

    def update(self, elapsed_ms: int) -> None:
        """Take the peer's input, carry out at most one command, and send a few packets."""
        peer = self._peer
        self._left_ms -= elapsed_ms
        if not peer:
            if self._left_ms <= 0:
                raise RadioFault("stalled")
        elif self._left_ms <= 0 or self._pauses > _MAX_PAUSES:
            self._peer, self._left_ms = None, _HANG_UP_MS
            self._ble.gap_disconnect(self.handle)
        else:
            if self.has_input and not peer.input:
                self.has_input = False
                peer.input = self._ble.gatts_read(self._from_peer)
            peer.take_command()
            if peer.has_proved:
                peer.has_proved, self._left_ms = False, _LIFETIME_MS
            self._pause_ms -= elapsed_ms
            for _ in range(_PACKETS_A_PASS):
                if self._pause_ms > 0 or not self._send_packet(peer):
                    break

    def _send_packet(self, peer: Peer) -> bool:
        """Send the next packet; return whether there was one.

        Neither stack says when a packet has left. With its buffers full NimBLE refuses the next,
        but BTstack queues it on the heap, without limit and without an error: only the heap shows
        it. After a pause, a single byte tests whether the peer takes packets again.
        """
        packet = peer.output(1 if self._pauses else min(self.mtu - _ATT_HEADER, _PACKET_BYTES))
        if not packet:
            return False
        try:
            allocated = gc.mem_alloc()
            self._ble.gatts_notify(self.handle, self._to_peer, packet)
            full = gc.mem_alloc() != allocated
            peer.mark_sent(len(packet))
            self.queued_bytes = self.queued_bytes + len(packet) + _QUEUE_ENTRY_BYTES if full else 0
        except OSError:  # also when the peer has just left
            full = True
        self._pause_ms = _FIRST_PAUSE_MS << self._pauses if full else 0
        self._pauses = self._pauses + 1 if full else 0
        return True
