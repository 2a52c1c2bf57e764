"""USBD, the USB device controller: its registers for the driver, and packets for a host."""

from collections import defaultdict
from typing import Protocol

from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.state import USBD_IRQ

BASE = 0x40027000

_TASKS_STARTEPIN, _TASKS_STARTEPOUT, _TASKS_EP0STATUS, _TASKS_EP0STALL = 0x004, 0x028, 0x050, 0x054
# Event n is the word at 0x100 + 4 n, and bit n of INTEN.
_EVENTS = 0x100
_USBRESET, _ENDEPIN, _ENDEPOUT, _SOF, _USBEVENT, _EP0SETUP, _EPDATA = (0, 2, 12, 21, 22, 23, 24)
_INTEN, _INTENSET, _INTENCLR, _EVENTCAUSE, _EPDATASTATUS = 0x300, 0x304, 0x308, 0x400, 0x46C
_SETUP, _SIZE_EPOUT, _ENABLE, _USBPULLUP, _FRAMECNTR = 0x480, 0x4A0, 0x500, 0x504, 0x520
_EPIN, _EPOUT, _ENDPOINT_BYTES = 0x600, 0x700, 0x14  # each: a pointer, a size, the size moved
_SUSPEND, _RESUME, _READY = 1 << 8, 1 << 9, 1 << 11  # in EVENTCAUSE
_ENDPOINTS = 8
_FRAME_US = 1000
_FRAME_NUMBERS = 2048


class Listener(Protocol):
    """What the controller tells the far end of the cable."""

    def on_enable(self) -> None: ...

    def on_pull_up(self, connected: bool) -> None: ...

    def on_request_done(self) -> None: ...

    def on_packet_ready(self) -> None: ...

    def on_packet_taken(self) -> None: ...


class Usbd:
    """The USB device controller.

    `read` and `write` are the driver's side. The other methods are what a host does.
    """

    def __init__(self, processor: Processor, listener: Listener) -> None:
        self._processor, self._listener = processor, listener
        self.reset()

    def reset(self) -> None:
        """Clear the registers and the buffers."""
        self._registers: defaultdict[int, int] = defaultdict(int)
        self._events = 0
        self._in_packets: dict[int, bytes] = {}  # by endpoint, until the host takes them
        self._out_packet = b""
        self._framing = self._frame_due = False

    def reset_bus(self) -> None:
        """Signal a bus reset, after which a frame starts every millisecond."""
        self._in_packets.clear()
        self.set_framing(True)
        self._signal(_USBRESET)

    def set_framing(self, framing: bool) -> None:
        """Start or stop the frames, without a word to the driver."""
        self._registers[_FRAMECNTR] = self.read(_FRAMECNTR)
        self._framing = framing
        self._plan_frame()

    def suspend(self, suspended: bool) -> None:
        """Suspend the bus, or resume it."""
        self.set_framing(not suspended)
        self._registers[_EVENTCAUSE] |= _SUSPEND if suspended else _RESUME
        self._signal(_USBEVENT)

    def request(self, setup: bytes) -> None:
        """Send the eight bytes of a control request that has no data."""
        for index, byte in enumerate(setup):
            self._registers[_SETUP + 4 * index] = byte
        self._signal(_EP0SETUP)

    def take_packet(self, endpoint: int) -> bytes:
        """Return the packet that waits at an IN endpoint, if there is one."""
        if endpoint not in self._in_packets:
            return b""
        self._registers[_EPDATASTATUS] |= 1 << endpoint
        self._signal(_EPDATA)
        return self._in_packets.pop(endpoint)

    def give_packet(self, endpoint: int, packet: bytes) -> None:
        """Send a packet to an OUT endpoint. The next must wait for `on_packet_taken`."""
        self._out_packet = packet
        self._registers[_SIZE_EPOUT + 4 * endpoint] = len(packet)
        self._registers[_EPDATASTATUS] |= 1 << 16 + endpoint
        self._signal(_EPDATA)

    def read(self, offset: int) -> int:
        if _EVENTS <= offset <= _EVENTS + 4 * _EPDATA:
            return self._events >> (offset - _EVENTS) // 4 & 1
        if offset == _FRAMECNTR and self._framing:
            return self._processor.now_us // _FRAME_US % _FRAME_NUMBERS
        return self._registers[_INTEN if offset in (_INTENSET, _INTENCLR) else offset]

    def write(self, offset: int, value: int) -> None:
        registers = self._registers
        if offset < _EVENTS:
            if value:  # The driver also writes zeros to tasks, which do nothing.
                self._start_task(offset)
        elif offset <= _EVENTS + 4 * _EPDATA:
            self._events &= ~(1 << (offset - _EVENTS) // 4)
        elif offset == _INTENSET:
            registers[_INTEN] |= value
            self._plan_frame()
        elif offset == _INTENCLR:
            registers[_INTEN] &= ~value
        elif offset in (_EVENTCAUSE, _EPDATASTATUS):
            registers[offset] &= ~value
        elif not _SIZE_EPOUT <= offset < _SIZE_EPOUT + 4 * _ENDPOINTS:
            registers[offset] = value
            if offset == _ENABLE and value:
                registers[_EVENTCAUSE] |= _READY
                self._listener.on_enable()
            elif offset == _USBPULLUP:
                self._listener.on_pull_up(bool(value))
        self._update_line()

    def _start_task(self, task: int) -> None:
        registers = self._registers
        if _TASKS_STARTEPIN <= task < _TASKS_STARTEPIN + 4 * _ENDPOINTS:
            endpoint = (task - _TASKS_STARTEPIN) // 4
            at = _EPIN + _ENDPOINT_BYTES * endpoint
            self._in_packets[endpoint] = self._processor.read(registers[at], registers[at + 4])
            registers[at + 8] = registers[at + 4]
            self._signal(_ENDEPIN + endpoint)
            self._listener.on_packet_ready()
        elif _TASKS_STARTEPOUT <= task < _TASKS_STARTEPOUT + 4 * _ENDPOINTS:
            endpoint = (task - _TASKS_STARTEPOUT) // 4
            at = _EPOUT + _ENDPOINT_BYTES * endpoint
            packet = self._out_packet[: registers[at + 4]]
            self._processor.write(registers[at], packet)
            registers[at + 8] = len(packet)
            self._signal(_ENDEPOUT + endpoint)
            self._listener.on_packet_taken()
        elif task in (_TASKS_EP0STATUS, _TASKS_EP0STALL):
            self._listener.on_request_done()

    def _plan_frame(self) -> None:
        """Signal frames only while the driver listens: each costs a return to Python."""
        if self._framing and self._registers[_INTEN] >> _SOF & 1 and not self._frame_due:
            self._frame_due = True
            self._processor.after(_FRAME_US, self._start_frame)

    def _start_frame(self) -> None:
        self._frame_due = False
        if self._framing:
            self._signal(_SOF)
        self._plan_frame()

    def _signal(self, event: int) -> None:
        self._events |= 1 << event
        self._update_line()

    def _update_line(self) -> None:
        self._processor.set_line(USBD_IRQ, bool(self._events & self._registers[_INTEN]))
