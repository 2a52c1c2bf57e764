"""A board's radio, as its program and a peer see it."""

import struct
from collections import deque
from typing import Literal, NamedTuple

from pocketstep.sim.clock import Clock
from pocketstep.sim.profiles import RADIO_PINS
from pocketstep.sim.radio.central import DEFAULT_MTU, Central, Characteristic
from pocketstep.sim.radio.stacks import STACKS, Wait
from pocketstep.sim.runtime import radio_codes as codes

MAX_PACKET_BYTES = 31
_KEPT_ADVERTS = 4096
_FIRST_HANDLE = 16  # the stacks' own services come before
_WIFI_START_MS = 850
_WIFI_TIMEOUT_MS = 1000

Fault = Literal["dead", "firmware"]
Reply = tuple[int, bytes, int]  # result, payload, microseconds for which the processor is blocked


class Advert(NamedTuple):
    """A packet that went on the air. It is repeated until the next, or until advertising stops."""

    time_s: float
    data: bytes
    connectable: bool


class RadioChip:
    """A model of the radio chip and its Bluetooth stack.

    `kind` is a key of STACKS. `adverts` holds the last packets that a peer could have heard.
    """

    def __init__(self, kind: str, clock: Clock) -> None:
        self.kind = kind
        self.adverts: deque[Advert] = deque(maxlen=_KEPT_ADVERTS)
        self.in_range = True
        self.powered = False
        self._stack, self._clock = STACKS[kind], clock
        self._fault: Fault | None = None
        self._active = self._timed_out = False
        self._advert: Advert | None = None
        self._table: dict[int, Characteristic] = {}
        self._central: Central | None = None
        self._connections = 0

    @property
    def fault(self) -> Fault | None:
        """The fault: a "dead" chip answers nothing; a NINA with wrong "firmware", only Wi-Fi."""
        return self._fault

    @fault.setter
    def fault(self, fault: Fault | None) -> None:
        self._fault = fault
        if fault and self._central:
            self._central.leave()

    @property
    def advertising(self) -> Advert | None:
        """The packet that a peer would hear now."""
        paused = self._central and not self._stack.advertises_while_connected
        return None if paused or self._fault or not self.in_range else self._advert

    def connect(self, mtu: int = DEFAULT_MTU) -> Central | None:
        """Connect as a peer that asks for `mtu`, if the board offers a connection."""
        advert = self.advertising
        if self._central or not (advert and advert.connectable and self._table):
            return None
        self._advert = None  # a connection ends the advertising that led to it
        self._connections += 1
        handle = self._connections % 0xF00  # the range that Bluetooth allows
        self._central = Central(handle, mtu, self._table, self._stack, self._clock)
        return self._central

    def reset(self, hard: bool) -> None:
        """Follow a reset of the processor. MicroPython starts a NINA, and the SoftDevice."""
        self._shut_down()
        self._active = hard and self.kind == "softdevice"
        self.powered = self.kind == "nina" or (self.powered and not hard)

    def power_off(self) -> None:
        """Follow a power cut."""
        self._shut_down()
        self.powered = False

    def note_pin(self, pin: int, level: int) -> None:
        """Follow a write to one of the processor's pins."""
        if pin == self._stack.power_pin and level == 0:
            self.power_off()
        elif pin >= RADIO_PINS:  # one of the chip's own, such as a Pico W's LED
            self.powered = True

    def serve(self, request: int, b: int, c: int, payload: bytes) -> Reply:
        """Do what the interpreter asks; see runtime/radio_codes.py."""
        match request:
            case codes.START:
                self._shut_down()
                self.powered = True
                return _reply_after(self._stack.failed_start if self._fault else self._stack.start)
            case codes.FINISH_START:
                self._active = not self._fault
                return (0 if self._active else -codes.ETIMEDOUT), b"", 0
            case codes.STOP:
                stalled = self._active and self._fault
                self._shut_down()
                self.powered &= self.kind != "nina"  # a CYW43 stays on, for Wi-Fi
                return _reply_after(self._stack.stalled_stop if stalled else Wait())
            case codes.WIFI_START:
                self.powered = True
                return _reply_after(
                    Wait(0, _WIFI_START_MS + _WIFI_TIMEOUT_MS * (self._fault == "dead"))
                )
            case codes.WIFI_STOP:
                self.power_off()
                return 0, b"", 0
            case codes.IS_ENABLED:
                enabled = self._active if self.kind == "softdevice" else self._fault != "dead"
                return int(enabled), b"", 0
            case codes.STOP_ADVERTISING:
                was_advertising, self._advert = self._advert, None
                return 0, b"", self._command_us() if was_advertising else 0
            case codes.NEXT_EVENT:
                return self._next_event()
            case _ if not self._active:
                return -codes.ENODEV, b"", 0
            case codes.ADVERTISE:
                return self._advertise(payload, bool(c))
            case codes.NOTIFY | codes.DISCONNECT:
                return self._serve_connection(request, b, payload)
        return self._serve_table(request, b, c, payload)

    def _advertise(self, data: bytes, connectable: bool) -> Reply:
        if self.kind == "softdevice" and (self._advert or self._fault):
            return -codes.EIO, b"", 0
        if len(data) > MAX_PACKET_BYTES:
            return -codes.EINVAL, b"", 0
        if blocked_us := self._command_us():
            stopping_us = 1000 * self._stack.command_timeout_ms if self._advert else 0
            return -codes.ETIMEDOUT, b"", stopping_us + blocked_us
        self._advert = Advert(self._clock.now_us / 1e6, data, connectable)
        if self.advertising:
            self.adverts.append(self._advert)
        return 0, b"", 0

    def _serve_connection(self, request: int, handle: int, payload: bytes) -> Reply:
        central = self._central
        if not central or central.handle != handle:
            return (-codes.ENOTCONN if request == codes.NOTIFY else 0), b"", 0
        if request == codes.NOTIFY:
            return central.notify(payload), b"", 0
        if blocked_us := self._command_us():
            return -codes.ETIMEDOUT, b"", blocked_us
        central.disconnect()
        return 1, b"", 0

    def _serve_table(self, request: int, b: int, c: int, payload: bytes) -> Reply:
        if request == codes.CLEAR_SERVICES:
            self._table = {}
            return 0, b"", 0
        if request == codes.ADD_CHARACTERISTIC:
            handle = _FIRST_HANDLE + 3 * len(self._table)
            service, uuid = payload.decode().split()
            self._table[handle] = Characteristic(service, uuid, b)
            return handle, b"", 0
        if not (entry := self._table.get(b)) or abs(c) > codes.MAX_VALUE_BYTES:
            return -codes.EINVAL, b"", 0
        if request == codes.SET_BUFFER:
            entry.size, entry.appends, entry.value = abs(c), c < 0, b""
            return 0, b"", 0
        value = entry.value
        entry.value = b"" if entry.appends else value
        return len(value), value, 0

    def _next_event(self) -> Reply:
        central = self._central
        if self._fault:  # after a timeout NimBLE tries to reset the chip, over and over
            return 0, b"", self._command_us() if self._timed_out else 0
        if not central:
            return 0, b"", 0
        event, detail = central.next_event()
        if event == codes.DISCONNECTED:
            self._central = None
        return event, struct.pack("<HH", central.handle, detail), 0

    def _command_us(self) -> int:
        """Return how long the stack waits in vain for the chip to take a command and a reset."""
        blocked_us = 2 * 1000 * self._stack.command_timeout_ms if self._fault else 0
        self._timed_out |= bool(blocked_us)
        return blocked_us

    def _shut_down(self) -> None:
        if self._central:
            self._central.disconnect()
        self._active = self._timed_out = False
        self._advert = self._central = None
        self._table = {}


def _reply_after(wait: Wait) -> Reply:
    return wait.waiting_ms, b"", 1000 * wait.blocked_ms
