"""The interrupt controller's registers, and those that only have to hold a value."""

from collections.abc import Callable

from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.state import FLASH_BYTES, IRQS
from pocketstep.sim.registers import UNIQUE_ID

INFORMATION_BASE = 0x10000000  # FICR and UICR
SYSTEM_CONTROL_BASE = 0xE000E000

RESETREAS = 0x40000400
RESET_REASONS = {"power": 0, "pin": 1, "hard": 4}

_INFORMATION = {
    0x010: 4096,  # bytes in a page of flash
    0x014: FLASH_BYTES // 4096,
    0x060: int.from_bytes(UNIQUE_ID[:4]),  # The host knows a simulated board by this id.
    0x064: int.from_bytes(UNIQUE_ID[4:]),
    0x130: 8,  # the chip and its revision, by which the drivers choose their workarounds
    0x134: 3,
    0x1200: 18,  # the reset pin. Unless it is set, the start-up code sets it and resets.
    0x1204: 18,
}
_ALWAYS_READY = (0x4000D100, 0x4001E400)  # the random generator's value; the flash controller

_ISER, _ICER, _ISPR, _ICPR, _IPR, _ICSR, _AIRCR = 0x100, 0x180, 0x200, 0x280, 0x400, 0xD04, 0xD0C
_BANK_BYTES = 0x80
_SYSRESETREQ = 0x04
_FIRST_IRQ_EXCEPTION = 16
_ALL_IRQS = (1 << IRQS) - 1


class Information:
    """What the factory and the bootloader have written into the chip."""

    def read(self, offset: int) -> int:
        return _INFORMATION.get(offset, 0xFFFFFFFF)

    def write(self, offset: int, value: int) -> None:
        """Ignore the write: these registers are flash."""


class PlainRegisters:
    """Stands for peripherals that the image sets up and never relies on: clocks, timers, GPIOTE."""

    def __init__(self, base: int, words: dict[int, int]) -> None:
        self._base, self._words = base, words

    def read(self, offset: int) -> int:
        address = self._base + offset
        return 1 if address in _ALWAYS_READY else self._words.get(address, 0)

    def write(self, offset: int, value: int) -> None:
        address = self._base + offset
        self._words[address] = self.read(offset) & ~value if address == RESETREAS else value


class SystemControl:
    """The NVIC, the number of the running handler, and the request for a reset."""

    def __init__(self, processor: Processor, on_reset: Callable[[], None]) -> None:
        self._processor, self._state, self._on_reset = processor, processor.state, on_reset

    def read(self, offset: int) -> int:
        state = self._state
        if _ISER <= offset < _ICPR + _BANK_BYTES:
            irqs: int = state.enabled if offset < _ISPR else state.pending
            return irqs >> 8 * (offset % _BANK_BYTES) & 0xFFFFFFFF
        if _IPR <= offset < _IPR + IRQS:
            return int(state.priorities[offset - _IPR])
        if offset == _ICSR and state.depth:
            return _FIRST_IRQ_EXCEPTION + int(state.active_irqs[state.depth - 1])
        return 0

    def write(self, offset: int, value: int) -> None:
        state = self._state
        bank, irqs = offset - offset % _BANK_BYTES, value << 8 * (offset % _BANK_BYTES) & _ALL_IRQS
        if bank == _ISER:
            state.enabled |= irqs
        elif bank == _ICER:
            state.enabled &= ~irqs
        elif bank == _ISPR:
            state.pending |= irqs
        elif bank == _ICPR:
            state.pending &= ~irqs
        elif _IPR <= offset < _IPR + IRQS:
            state.priorities[offset - _IPR] = value & 0xE0  # the chip has three bits of it
        elif offset == _AIRCR and value & _SYSRESETREQ:
            self._processor.after(0, self._on_reset)
        state.stop_at = 0  # An interrupt may have become due.
