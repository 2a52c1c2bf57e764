"""Carries a session over the USB serial port, without ever waiting for the host.

MicroPython's write waits when its 256-byte buffer is full: for 500 ms, which is more than the
LSM9DS1's FIFO holds, or up to version 1.26.0 on a suspended bus for ever. A poll tells whether it
would, but promises one byte only, and on a suspended bus it always says yes. So:

- Every write is one USB packet, and lines are padded to whole packets. The buffer then fills and
  drains by packets, so room for a byte is room for a packet.
- A poll counts only just after a USB frame. A host sends one each millisecond, and the bus is
  suspended 3 ms after the last: when the computer sleeps, or an RP2040's cable is pulled.
"""

import select
import sys
from time import sleep_ms, ticks_diff, ticks_us

from machine import mem32

from stepcore.portable import const

from .session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_PACKET = const(64)  # bytes
_PADDING = b"\r" * (_PACKET - 1) + b"\n"  # readers skip empty lines, and a terminal shows none
_AWAKE_US = const(2900)  # from a frame to the earliest suspend, less a few ticks of the clock
_FRAME_WAITS = const(4)  # of sleep_ms(1), which on a Nano 33 may end at once the first time
_BYTES_AT_A_TIME = const(64)  # of input: a few milliseconds

# The register that holds the last frame's number: FRAMECNTR and SOF_RD.
_FRAME_REGISTERS = {"nrf": 0x40027520, "rp2": 0x50110048}


class Link:
    """The USB serial port. Allocates nothing while there is nothing to send or receive."""

    def __init__(self, session: Session, sleep: "Callable[[int], None]") -> None:
        self.session = session
        self._sleep = sleep
        self._line = b""  # being sent
        self._sent = 0  # bytes of it
        self._torn = False  # whether the host has the start of a line that was given up
        self._frame_register = _FRAME_REGISTERS[sys.platform]
        self._frame_us = ticks_us()  # a frame began after this time
        self._frames_seen = False
        self._byte = bytearray(1)
        self._read = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self._write: Callable[..., int] = sys.stdout.buffer.write
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)

    def has_output(self) -> bool:
        """Tell whether something waits to be sent."""
        return bool(self._line) or self.session.has_output()

    def serve(self) -> bool:
        """Do a few milliseconds of work; return whether there was any that could be done."""
        # Input is read even while output is stuck: a full input buffer would hide Ctrl-C.
        received = 0
        while received < _BYTES_AT_A_TIME and _ready(self._readable):
            received += 1
            self._read(self._byte)
            if self.session.receive(self._byte[0]):
                break
        return (self.has_output() and self._transmit()) or received > 0

    def _transmit(self) -> bool:
        if not _ready(self._writable):
            return False
        if not self._line:
            self._take_line()
        if not (self._just_after_frame() or self._await_frame()):
            self._hang_up()
            return False
        while self._line and _ready(self._writable) and self._just_after_frame():
            if self._write(self._line, self._sent, _PACKET) != _PACKET:
                self._hang_up()
                return False
            self._sent += _PACKET
            if self._sent == len(self._line):
                self._line, self._sent = b"", 0
        return True

    def _take_line(self) -> None:
        try:
            line = self.session.next_line()
            if line:
                line = b"\n" + line if self._torn else line
                self._line = line[:-1] + _PADDING[(len(line) - 1) % _PACKET :]
                self._torn = False
        except MemoryError:
            self.session.note_dropped()

    def _just_after_frame(self) -> bool:
        return 0 <= ticks_diff(ticks_us(), self._frame_us) < _AWAKE_US

    def _await_frame(self) -> bool:
        """Wait for the next USB frame; return False if the bus is suspended."""
        # Sleeps end in step with the frames, so the number may change between any two of them.
        before_us = ticks_us()
        frame = mem32[self._frame_register]
        for _ in range(_FRAME_WAITS):
            self._sleep(1)
            now_us = ticks_us()
            if mem32[self._frame_register] != frame:
                self._frame_us = before_us
                self._frames_seen = True
                return True
            before_us = now_us
        # A host has sent a line, so if the number has never changed, the register does not work.
        # It is then better to rely on the write's timeout than to send nothing.
        if not self._frames_seen:
            self._frame_us = ticks_us()
        return not self._frames_seen

    def _hang_up(self) -> None:
        self._line, self._sent, self._torn = b"", 0, True
        self.session.hang_up()


def usb_serving_sleep() -> "Callable[[int], object]":
    """Return a sleep_ms during which USB is served, as it is not in machine.lightsleep."""
    if sys.platform != "nrf" or sys.implementation.version >= (1, 26):
        return sleep_ms
    # Older nrf images serve USB only in a poll. Once the port is opened, 16 ms without one overflow
    # TinyUSB's event queue, and the port is dead until a reset. So wait in a poll for nothing.
    nothing = select.poll()
    nothing.register(sys.stdin, 0)
    return nothing.ipoll


def _ready(poll: "select.poll") -> bool:
    for _ in poll.ipoll(0):
        return True
    return False
