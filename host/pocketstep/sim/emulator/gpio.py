"""The two ports of pins."""

from collections.abc import Callable

BASE = 0x50000000

_OUT, _OUTSET, _OUTCLR, _IN, _DIR, _DIRSET, _DIRCLR = range(0x504, 0x520, 4)
_PIN_CNF = 0x700
_PORT_1, _PORT_1_START = 0x300, 0x800  # how much higher its registers are, and where they begin
_PINS = 64
_OUTPUT, _DISCONNECTED_INPUT = 0x1, 0x2  # in a pin's configuration


class Gpio:
    """The pins' registers.

    Pins are numbered from 0 to 63. Inputs read 0, but for the `pulled_up` ones.
    """

    def __init__(self, pulled_up: tuple[int, ...], on_change: Callable[[], None]) -> None:
        self._pulled_up = sum(1 << pin for pin in pulled_up)
        self._on_change = on_change
        self.reset()

    def reset(self) -> None:
        """Make every pin an input."""
        self._levels = self._outputs = 0
        self._configurations = [_DISCONNECTED_INPUT] * _PINS

    def drives_high(self, pin: int) -> bool:
        """Return whether a pin is an output at 1."""
        return bool((self._levels & self._outputs) >> pin & 1)

    def levels(self) -> dict[int, int]:
        """Return the level of each output."""
        return {pin: self._levels >> pin & 1 for pin in range(_PINS) if self._outputs >> pin & 1}

    def read(self, offset: int) -> int:
        first_pin, register = _locate(offset)
        if _PIN_CNF <= register < _PIN_CNF + 4 * 32:
            pin = first_pin + (register - _PIN_CNF) // 4
            return self._configurations[pin] & ~_OUTPUT | self._outputs >> pin & 1
        pins = 0
        if register in (_OUT, _OUTSET, _OUTCLR):
            pins = self._levels
        elif register in (_DIR, _DIRSET, _DIRCLR):
            pins = self._outputs
        elif register == _IN:
            pins = self._levels & self._outputs | self._pulled_up & ~self._outputs
        return pins >> first_pin & 0xFFFFFFFF

    def write(self, offset: int, value: int) -> None:
        first_pin, register = _locate(offset)
        if _PIN_CNF <= register < _PIN_CNF + 4 * 32:
            pin = first_pin + (register - _PIN_CNF) // 4
            self._configurations[pin] = value
            self._outputs = self._outputs & ~(1 << pin) | (value & _OUTPUT) << pin
        elif register in (_OUT, _OUTSET, _OUTCLR):
            self._levels = _changed(self._levels, register - _OUT, value, first_pin)
        elif register in (_DIR, _DIRSET, _DIRCLR):
            self._outputs = _changed(self._outputs, register - _DIR, value, first_pin)
        self._on_change()


def _locate(offset: int) -> tuple[int, int]:
    """Return the first pin of the register's port, and the register's offset in port 0."""
    return (32, offset - _PORT_1) if offset >= _PORT_1_START else (0, offset)


def _changed(pins: int, offset: int, value: int, first_pin: int) -> int:
    """Apply a write to one of three registers in a row: the whole port, bits to set, to clear."""
    if offset == 0:
        pins &= ~(0xFFFFFFFF << first_pin)
    return pins & ~(value << first_pin) if offset == 8 else pins | value << first_pin
