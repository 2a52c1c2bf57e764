"""Joins a board's USB to a port of the computer."""

import math
import time

from pocketstep.sim.conversation import Conversation
from pocketstep.sim.port import Port
from pocketstep.sim.usb import UsbHost

_DETACHED_S = 0.2  # how long the port is gone at a reset, at least
_DRAIN_S = 2.0
_MAX_HELD_BYTES = 16384  # beyond this, the host's writes have to wait


class Cable:
    """Carries bytes both ways. Output is passed on at once. Input is held until `deliver`."""

    def __init__(self, usb: UsbHost, port: Port, speed: float) -> None:
        self._usb, self._port, self._speed = usb, port, speed
        self._detachments = usb.detachments
        self._back_at = 0.0
        self._open = False
        self.held = b""
        self.conversation = Conversation()
        self.departed: Conversation | None = None  # of the last host that closed the port

    @property
    def takes_input(self) -> bool:
        """Whether there is room for more of the host's bytes."""
        return len(self.held) + self._usb.waiting < _MAX_HELD_BYTES

    def exchange(self) -> bool:
        """Bring both ends up to date; return whether the board had written something."""
        usb, port = self._usb, self._port
        port.write(b"")
        # At full speed the clock waits for the host, so the board never sees a full buffer.
        usb.reading = self._speed == math.inf or not port.backlog
        output = usb.receive()
        port.write(output)
        if usb.detachments != self._detachments:
            self._detach_port()
        if usb.attached and not port.attached and time.monotonic() >= self._back_at:
            port.attach()
        if self.takes_input:
            said = port.read()
            self.conversation.hear(said)
            self.held += said
        if port.is_open and not self._open:
            usb.open()
        elif self._open and not port.is_open:
            usb.close()
            self._host_leaves()
        self._open = port.is_open
        return bool(output)

    def deliver(self) -> None:
        """Give the board the input that is held."""
        self._usb.send(self.held)
        self.held = b""

    def renew_stream(self) -> None:
        """Keep a stream going, which stops unless the host renews it every minute.

        Above real time the host's clock is too slow for that.
        """
        host = self.conversation
        if self._speed > 1 and host.streaming and not (host.partial or self.held):
            self._usb.send(b"\n")

    def drain(self, timeout_s: float) -> None:
        """Wait until the host has read all output or has left, but no longer than this."""
        port, deadline = self._port, time.monotonic() + timeout_s
        while port.is_open and port.unread() and time.monotonic() < deadline:
            time.sleep(0.01)
            port.read()
            port.write(b"")

    def _detach_port(self) -> None:
        if self._usb.plugged:
            # A real host gets what a board sent before a reset. A pty would drop it.
            self.drain(_DRAIN_S)
        self._port.detach()
        self._detachments = self._usb.detachments
        self._back_at = time.monotonic() + _DETACHED_S
        self._open, self.held = False, b""
        self._host_leaves()

    def _host_leaves(self) -> None:
        self.departed, self.conversation = self.conversation, Conversation()
