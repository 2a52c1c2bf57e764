"""A radio behind MicroPython's `bluetooth` module: it broadcasts, and takes one connection."""

from time import ticks_diff, ticks_ms

from bluetooth import BLE, UUID
from machine import Timer

from stepcore.portable import const

from ..device import Device
from .broadcast import Radio, RadioFault
from .connection import Connection

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_NORDIC_UART = "6E40000%d-B5A3-F393-E0A9-E50E24DCCA9E"  # 1: service; 2: to the board; 3: from it
_FLAG_WRITE_NO_RESPONSE = const(0x04)
_FLAG_WRITE = const(0x08)
_FLAG_NOTIFY = const(0x10)
_IRQ_CENTRAL_CONNECT = const(1)
_IRQ_CENTRAL_DISCONNECT = const(2)
_IRQ_GATTS_WRITE = const(3)
_IRQ_MTU_EXCHANGED = const(21)

_ADVERTISE_EVERY_US = const(250_000)  # so each packet has four chances to be heard
_RECEIVE_BYTES = const(256)  # that can wait; the stack drops what is more
_PASS_MS = const(100)
_STALLED_MS = const(500)  # a call takes a few milliseconds, or NimBLE's timeout of 2 s
_MAX_REFUSALS = const(3)  # in a row. One is no fault: a peer may be connecting just then
_MAX_LEAKED_BYTES = const(16 * 1024)


class GattRadio(Radio):
    """The base of the radios that take a connection. A subclass cuts its chip's power."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._ble = BLE()
        self._connection: Connection | None = None
        self._pass_ms = 0  # how long the last pass took
        self._from_peer = self._to_peer = self._refusals = self._leaked_bytes = 0

    def renew(self) -> None:
        super().renew()
        if self._connection:
            self._connection.expire()  # what the old key began ends with it

    def _start(self) -> None:
        # Should no pass be made after all, a dead radio must not become an endless row of resets.
        self._device.board.stop_watchdog()
        try:
            self._while_counting(self._power_up)
        finally:
            self._device.board.start_watchdog()
        ble = self._ble
        ble.config(gap_name=self._name)
        characteristics = (
            (UUID(_NORDIC_UART % 2), _FLAG_WRITE | _FLAG_WRITE_NO_RESPONSE),
            (UUID(_NORDIC_UART % 3), _FLAG_NOTIFY),
        )
        services = ((UUID(_NORDIC_UART % 1), characteristics),)
        handles = ble.gatts_register_services(services)
        self._from_peer, self._to_peer = handles[0]
        ble.gatts_set_buffer(self._from_peer, _RECEIVE_BYTES, True)
        ble.irq(self._on_event)
        self._refusals = 0

    def _stop(self) -> None:
        # No pass may come first: after a timeout NimBLE blocks for seconds, every 128 ms.
        self._device.board.feed_watchdog()
        self._ble.irq(None)
        self._forget_connection()
        try:
            self._while_counting(lambda: self._ble.active(False))
        finally:
            self._cut_power()

    def _power_up(self) -> None:
        self._ble.active(True)

    def _cut_power(self) -> None:
        raise NotImplementedError

    def _while_counting(self, action: "Callable[[], object]") -> None:
        """Carry out what may block for 15 s. The stacks run timers' callbacks while they wait."""
        make_pass, timer = self._device.radio_switch.make_pass, Timer(-1)
        interrupted = False

        def on_timer(_: object) -> None:
            nonlocal interrupted
            try:
                if interrupted:
                    self._device.board.feed_watchdog()
                elif make_pass:
                    make_pass()
            except KeyboardInterrupt:  # MicroPython would print it and go on
                interrupted = True

        timer.init(period=_PASS_MS, callback=on_timer)
        try:
            action()
        finally:
            timer.deinit()
            if interrupted:
                raise KeyboardInterrupt

    def _advertise(self) -> None:
        began = ticks_ms()
        # NimBLE would do this by itself, but then a dead chip costs two timeouts in one call.
        self._ble.gap_advertise(None)
        if ticks_diff(ticks_ms(), began) >= _STALLED_MS:
            raise RadioFault("stalled")
        connectable = not self._connection and self._leaked_bytes < _MAX_LEAKED_BYTES
        try:
            self._ble.gap_advertise(_ADVERTISE_EVERY_US, self._packet, connectable=connectable)
            self._refusals = 0
        except OSError:
            self._refusals += 1
            held_up_ms = self._pass_ms + ticks_diff(ticks_ms(), began)
            if self._refusals >= _MAX_REFUSALS or held_up_ms >= _STALLED_MS:
                raise

    def _serve(self, elapsed_ms: int) -> None:
        self._pass_ms = elapsed_ms
        connection = self._connection
        if connection:
            connection.update(elapsed_ms)

    def _on_event(self, event: int, data: "Any") -> None:
        """Take note of an event. This runs between any two steps of the main loop."""
        connection = self._connection
        if event == _IRQ_CENTRAL_CONNECT:
            if connection:
                self._ble.gap_disconnect(data[0])
            else:
                self._ble.gatts_read(self._from_peer)  # what the last peer left
                handles = (data[0], self._from_peer, self._to_peer)
                self._connection = Connection(self._ble, handles, self._device)
        elif connection and connection.handle == data[0]:
            if event == _IRQ_GATTS_WRITE:
                connection.has_input = True
            elif event == _IRQ_MTU_EXCHANGED:
                connection.mtu = data[1]
            elif event == _IRQ_CENTRAL_DISCONNECT:
                self._forget_connection()
                self._due_ms = 0  # offer the next connection at once

    def _forget_connection(self) -> None:
        """Drop the connection. BTstack never frees what it still had to send on it."""
        connection, self._connection = self._connection, None
        if connection:
            self._leaked_bytes += connection.queued_bytes
            if self._leaked_bytes >= _MAX_LEAKED_BYTES:
                self.fault = "memory"
