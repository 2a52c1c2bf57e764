"""The computer at the other end of the cable: as much of a USB host as a serial port needs."""

import struct
from collections import deque
from collections.abc import Callable

from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.softdevice import SoftDevice
from pocketstep.sim.emulator.usbd import Usbd

_DATA_ENDPOINT = 2
_PACKET_BYTES = 64
_HOST_BUFFER_BYTES = 4096
_SET_CONFIGURATION = struct.pack("<BBHHH", 0x00, 0x09, 1, 0, 0)
_DTR_AND_RTS = 0x3

# Assumed, not measured:
_SUPPLY_READY_US = 1000
_DEBOUNCE_US = 100_000
_BUS_RESET_US = 20_000
_REQUEST_US = 1000
_PACKET_US = 100


class UsbHost:
    """The computer's end of the emulated USB.

    Has the host's methods of the simulator's `Usb`. The `on_` methods are for the controller.
    """

    def __init__(self, processor: Processor, softdevice: SoftDevice) -> None:
        self._processor, self._softdevice = processor, softdevice
        self.controller = Usbd(processor, self)
        self.plugged = True
        self.attached = False  # whether the computer shows a serial port
        self.is_open = False  # DTR, as the board has been told
        self.suspended = False
        self.detachments = 0
        self.received = bytearray()  # and not yet handed on by `receive`
        self.packets_received = 0
        self._reading = True
        self._wants_open = self._sending = False
        self._unsent = bytearray()
        self._requests: deque[tuple[bytes, Callable[[], None]]] = deque()
        self._connection = 0  # counts up, so that what was planned for an earlier one is dropped

    @property
    def waiting(self) -> int:
        """How many of the host's bytes the board has not taken yet."""
        return len(self._unsent)

    @property
    def reading(self) -> bool:
        """False is a host that keeps the port open and reads nothing."""
        return self._reading

    @reading.setter
    def reading(self, reading: bool) -> None:
        was_reading, self._reading = self._reading, reading
        if reading and not was_reading:
            self._take_packet()

    def open(self) -> None:
        """Open the port, now or as soon as it appears."""
        if not self._wants_open:
            self._wants_open = True
            self._send_line_state()

    def close(self) -> None:
        """Close the port. What was not read is gone."""
        if self._wants_open:
            self._wants_open = False
            self._send_line_state()
        self.received.clear()

    def send(self, data: bytes) -> None:
        """Write to the board. What it has no room for waits."""
        if self.plugged:
            self._unsent += data
            self._give_packet()

    def receive(self) -> bytes:
        """Return what the board has sent since the last call."""
        if not self._reading:
            return b""
        data = bytes(self.received)
        self.received.clear()
        return data

    def unplug(self) -> None:
        """Pull the cable. The board runs on, as on a battery."""
        if self.plugged:
            self.plugged = False
            self.detach()
            self._softdevice.set_usb_supply(False)

    def plug(self) -> None:
        """Put the cable back. The port has to be opened again."""
        if not self.plugged:
            self.plugged = True
            self._softdevice.set_usb_supply(True)

    def suspend(self) -> None:
        """Put the computer to sleep: the port stays open, and nothing moves."""
        if self.attached and not self.suspended:
            self.suspended = True
            self.controller.suspend(True)

    def resume(self) -> None:
        """Wake the computer."""
        if self.suspended:
            self.suspended = False
            self.controller.suspend(False)
            self._take_packet()
            self._give_packet()

    def detach(self) -> None:
        """See the board leave the bus."""
        if self.attached:
            self.detachments += 1
            self._wants_open = False
            self._unsent.clear()
        self.attached = self.is_open = self.suspended = self._sending = False
        self._requests.clear()
        self._connection += 1
        self.controller.set_framing(False)

    def on_enable(self) -> None:
        self._later(_SUPPLY_READY_US, self._softdevice.report_usb_ready)

    def on_pull_up(self, connected: bool) -> None:
        if not connected:
            self.detach()
        elif self.plugged and not self.attached:
            self._later(_DEBOUNCE_US, self.controller.reset_bus)
            self._later(_DEBOUNCE_US + _BUS_RESET_US, self._configure)

    def on_request_done(self) -> None:
        self._later(_REQUEST_US, self._finish_request)

    def on_packet_ready(self) -> None:
        self._later(_PACKET_US, self._take_packet)

    def on_packet_taken(self) -> None:
        self._later(_PACKET_US, self._finish_sending)

    def _later(self, delay_us: int, action: Callable[[], None]) -> None:
        connection = self._connection
        self._processor.after(
            delay_us, lambda: action() if connection == self._connection else None
        )

    def _configure(self) -> None:
        def attach() -> None:
            self.attached = True
            if self._wants_open:
                self._send_line_state()

        self._request(_SET_CONFIGURATION, attach)

    def _send_line_state(self) -> None:
        is_open = self._wants_open

        def note() -> None:
            self.is_open = is_open

        if self.attached:
            self.resume()
            self._request(struct.pack("<BBHHH", 0x21, 0x22, _DTR_AND_RTS * is_open, 0, 0), note)

    def _request(self, setup: bytes, when_done: Callable[[], None]) -> None:
        self._requests.append((setup, when_done))
        if len(self._requests) == 1:
            self.controller.request(setup)

    def _finish_request(self) -> None:
        if not self._requests:
            return
        self._requests[0][1]()
        self._requests.popleft()
        if self._requests:
            self.controller.request(self._requests[0][0])
        self._take_packet()
        self._give_packet()

    def _take_packet(self) -> None:
        has_room = self._reading or len(self.received) < _HOST_BUFFER_BYTES
        if self.is_open and self._wants_open and has_room and not self.suspended:
            packet = self.controller.take_packet(_DATA_ENDPOINT)
            self.received += packet
            self.packets_received += bool(packet)

    def _give_packet(self) -> None:
        ready = self.attached and not (self.suspended or self._requests or self._sending)
        if ready and self._unsent:
            self._sending = True
            self.controller.give_packet(_DATA_ENDPOINT, bytes(self._unsent[:_PACKET_BYTES]))
            del self._unsent[:_PACKET_BYTES]

    def _finish_sending(self) -> None:
        self._sending = False
        self._give_packet()
