"""RTC1, compiled: the 24-bit counter at 32,768 Hz behind MicroPython's clock and its 1 kHz tick."""

from pocketstep.sim.emulator.compiled import Cpu, c_callback, carray, compiled
from pocketstep.sim.emulator.state import CLOCK_HZ, NEVER, RECORD, State

BASE = 0x40011000

_TASKS_START, _TASKS_STOP = 0x000, 0x004
_EVENTS_OVRFLW, _EVENTS_COMPARE0 = 0x104, 0x140
_INTENSET, _INTENCLR, _COUNTER, _CC0 = 0x304, 0x308, 0x504, 0x540
_OVERFLOW_BIT, _COMPARE_BIT = 1 << 1, 1 << 16
_COUNTS = 1 << 24
_CYCLES_PER_COUNT = CLOCK_HZ / 32768  # 1953.125, which a float holds exactly


def reset(cpu: State) -> None:
    """Stop the counter at 0, with no events."""
    cpu.rtc_running = cpu.rtc_held = cpu.rtc_compare = cpu.rtc_mask = 0
    cpu.rtc_compare_at = cpu.rtc_overflow_at = cpu.rtc_irq_at = NEVER


@compiled
def _count(cpu: Cpu) -> int:
    """Return the counter as if it never overflowed."""
    if cpu.rtc_running:
        return int((cpu.now - cpu.rtc_zero_at) / _CYCLES_PER_COUNT)
    return int(cpu.rtc_held)


@compiled
def _time_of_next(cpu: Cpu, value: int) -> float:
    """Return when the counter next steps to this value."""
    if not cpu.rtc_running:
        return NEVER
    count = _count(cpu)
    return float(cpu.rtc_zero_at + (count + (value - count - 1) % _COUNTS + 1) * _CYCLES_PER_COUNT)


@c_callback("int64(voidptr, int64, uint32, voidptr)")
def read(_engine: int, offset: int, _size: int, state: int) -> int:
    """Unicorn's hook for reading a register."""
    cpu = carray(state, 1, RECORD)[0]
    if offset == _COUNTER:
        return _count(cpu) % _COUNTS
    if offset == _EVENTS_COMPARE0:
        return int(cpu.now >= cpu.rtc_compare_at)
    if offset == _EVENTS_OVRFLW:
        return int(cpu.now >= cpu.rtc_overflow_at)
    if offset in (_INTENSET, _INTENCLR):
        return int(cpu.rtc_mask)
    return int(cpu.rtc_compare) if offset == _CC0 else 0


@c_callback("void(voidptr, int64, uint32, int64, voidptr)")
def write(_engine: int, offset: int, _size: int, value: int, state: int) -> None:
    """Unicorn's hook for writing a register."""
    cpu = carray(state, 1, RECORD)[0]
    if offset == _INTENSET:
        cpu.rtc_mask |= value
    elif offset == _INTENCLR:
        cpu.rtc_mask &= ~value
    elif offset == _CC0:
        cpu.rtc_compare = value % _COUNTS
    elif offset == _TASKS_START and not cpu.rtc_running:
        cpu.rtc_running = 1
        cpu.rtc_zero_at = int(cpu.now) - cpu.rtc_held * _CYCLES_PER_COUNT
    elif offset == _TASKS_STOP:
        cpu.rtc_held, cpu.rtc_running = _count(cpu), 0
    # An event that has come stays set until it is cleared. One that is still to come may move.
    if offset == _EVENTS_COMPARE0 or cpu.now < cpu.rtc_compare_at:
        cpu.rtc_compare_at = _time_of_next(cpu, cpu.rtc_compare)
    if offset == _EVENTS_OVRFLW or cpu.now < cpu.rtc_overflow_at:
        cpu.rtc_overflow_at = _time_of_next(cpu, 0)
    irq_at = min(
        cpu.rtc_compare_at if cpu.rtc_mask & _COMPARE_BIT else NEVER,
        cpu.rtc_overflow_at if cpu.rtc_mask & _OVERFLOW_BIT else NEVER,
    )
    if irq_at < cpu.rtc_irq_at:
        cpu.stop_at = min(cpu.stop_at, irq_at)
    cpu.rtc_irq_at = irq_at
