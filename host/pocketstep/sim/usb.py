"""A model of the USB serial port: TinyUSB's buffers under MicroPython, and the host's end."""

from typing import Protocol

from pocketstep.sim.runtime import codes

# The register that holds the last frame's number: FRAMECNTR and SOF_RD.
FRAME_REGISTERS = {"nrf": 0x40027520, "rp2": 0x50110048}

_FRAME_NUMBERS = 2048
_PACKET_BYTES = 64
_BOARD_OUTPUT_BYTES = 256
_BOARD_INPUT_BYTES = 511  # a ring of 512
_HOST_BUFFER_BYTES = 4096
_LAST_CONTROL_KEY = 5  # Ctrl-E


class UsbHost(Protocol):
    """What a computer can do with a simulated or emulated board's USB. `Usb` describes each."""

    plugged: bool
    reading: bool
    detachments: int

    @property
    def attached(self) -> bool: ...
    @property
    def waiting(self) -> int: ...
    def open(self) -> None: ...
    def close(self) -> None: ...
    def send(self, data: bytes) -> None: ...
    def receive(self) -> bytes: ...


class Usb:
    """The USB serial port of a simulated board.

    The host uses the methods down to `resume`; the rest is the board's side.

    A board that does not `sense_cable`, as an RP2040, takes a pulled cable for a suspended bus.
    """

    def __init__(self, sense_cable: bool = True) -> None:
        self.plugged = True
        self.suspended = False
        self.started = False  # by MicroPython, which does so once boot.py has ended
        self.is_open = False  # DTR
        self.reading = True  # False is a host that keeps the port open and reads nothing
        self.detachments = 0
        self.interrupt_char = -1
        self.interrupted = False
        self._sense_cable = sense_cable
        self._wants_open = False
        self._pulled_while_open = False  # and not sensed: for the board, DTR is still high
        self._frame = 0
        self._output = bytearray()
        self._at_host = bytearray()
        self._input = bytearray()
        self._from_host = bytearray()

    @property
    def attached(self) -> bool:
        """Whether the computer shows a serial port."""
        return self.plugged and self.started

    @property
    def waiting(self) -> int:
        """How many of the host's bytes the board has had no room for yet."""
        return len(self._from_host)

    def open(self) -> None:
        """Open the port, now or as soon as it appears. The board's last 256 bytes arrive."""
        self._wants_open = True
        self.is_open = self.attached

    def close(self) -> None:
        """Close the port. What was not read is gone."""
        self._wants_open = self.is_open = False
        self._at_host.clear()

    def send(self, data: bytes) -> None:
        """Write to the board. What does not fit in its buffer waits."""
        if self.plugged:
            self._from_host += data
            self._fill_input()

    def receive(self) -> bytes:
        """Return what the board has sent since the last call."""
        self._flush()
        if not self.reading:
            return b""
        data = bytes(self._at_host)
        self._at_host.clear()
        return data

    def unplug(self) -> None:
        """Pull the cable. The board runs on, as on a battery."""
        self._pulled_while_open |= self.is_open and not self._sense_cable
        self._detach()
        self.plugged = False

    def plug(self) -> None:
        """Put the cable back. That resets the bus, so the port has to be opened again."""
        if not self.plugged:
            self.plugged = True
            self.suspended = self._pulled_while_open = False
            self._output.clear()

    def suspend(self) -> None:
        """Put the computer to sleep. The port stays as it is, and no byte moves."""
        self._flush()
        self.suspended = True

    def resume(self) -> None:
        """Wake the computer."""
        self.suspended = False
        self._fill_input()

    def _detach(self) -> None:
        self._flush()
        self._wants_open = self.is_open = False
        self._from_host.clear()
        self.detachments += 1

    def start(self) -> None:
        """Appear on the bus."""
        self.started = True
        self.is_open = self._wants_open and self.plugged
        self._fill_input()

    def stop(self) -> None:
        """Leave the bus, at a hard reset or a loss of power."""
        if self.started:
            self._detach()
        self.started = self._pulled_while_open = False
        self._output.clear()
        self._input.clear()

    @property
    def _active(self) -> bool:
        return self.attached and not self.suspended

    def frame(self, now_us: int) -> int:
        """Return the number of the host's last frame. It sends one each millisecond."""
        if self._active:
            self._frame = now_us // 1000 % _FRAME_NUMBERS
        return self._frame

    def flags(self) -> int:
        """Return what a poll says. Of a bus that is not active it says writable, room or not."""
        writable = self.room() or not self._active
        return (codes.READABLE if self._input else 0) | (codes.WRITABLE if writable else 0)

    def room(self) -> int:
        """Return how many bytes the board can write without waiting."""
        overwrites = not (self.is_open or self._pulled_while_open)
        if overwrites or (self._active and self.reading):
            return codes.MAX_OUTPUT
        self._flush()
        return _BOARD_OUTPUT_BYTES - len(self._output)

    def write(self, data: bytes) -> None:
        """Take output. While the port is closed only the newest bytes are kept."""
        if self.started:
            self._output += data
            self._flush()
            del self._output[:-_BOARD_OUTPUT_BYTES]

    def _flush(self) -> None:
        if self.is_open and self._active:
            free = max(0, _HOST_BUFFER_BYTES - len(self._at_host))
            fits = len(self._output) if self.reading else free - free % _PACKET_BYTES
            self._at_host += self._output[:fits]
            del self._output[:fits]

    def read(self, length: int, stop_at_control: bool) -> bytes:
        """Hand input to the program."""
        data = bytes(self._input[:length])
        if stop_at_control:
            ends = (index + 1 for index, byte in enumerate(data) if byte <= _LAST_CONTROL_KEY)
            data = data[: next(ends, length)]
        del self._input[: len(data)]
        self._fill_input()
        return data

    def _fill_input(self) -> None:
        while self._active and self._from_host and len(self._input) < _BOARD_INPUT_BYTES:
            byte = self._from_host.pop(0)
            if byte == self.interrupt_char:
                self._input.clear()
                self.interrupted = True
            else:
                self._input.append(byte)
