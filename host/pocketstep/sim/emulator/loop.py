"""The processor's inner loop, compiled: runs code, counts its cycles, sleeps and takes interrupts.

Unicorn has no interrupt controller. A handler is entered by saving all registers, and it returns
to an address in unused flash, where they are restored.
"""

import ctypes

from unicorn import arm_const

from pocketstep.sim.emulator.compiled import (
    Cpu,
    c_callback,
    c_function,
    carray,
    compiled,
    context_restore,
    context_save,
    emu_start,
    emu_stop,
    reg_read,
    reg_write,
)
from pocketstep.sim.emulator.state import (
    APPLICATION,
    CODE_RAM,
    FLASH_BYTES,
    IRQS,
    RECORD,
    RTC1_IRQ,
)
from pocketstep.sim.emulator.thumb import INTERRUPT_CYCLES, TAKEN_BRANCH_CYCLES, cost

HANDLER_RETURN = APPLICATION - 0x100
CODE_CHANGED = -1  # from `run`: unicorn's translations of the RAM are out of date

_WFI, _TIME_UP, _RETURNED = 0, 1, 2  # other values of `stop_reason`
_PC, _SP, _LR = arm_const.UC_ARM_REG_PC, arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR
_XPSR, _PRIMASK = arm_const.UC_ARM_REG_XPSR, arm_const.UC_ARM_REG_PRIMASK
_THUMB_STATE = 1 << 24  # in XPSR, with no IT block under way
_FRAME_BYTES = 104  # what the hardware would push, with room for the floating-point registers
_FIRST_IRQ_VECTOR = APPLICATION + 4 * 16
_MASKED_CYCLES = 40  # between two looks at PRIMASK while it holds an interrupt back
_UNICORN_PAGE = 0x400


def _packed_cost(address: int, size: int) -> int:
    instructions, cycles = cost(ctypes.string_at(address, size))
    return instructions << 16 | cycles


_cost_callback = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, ctypes.c_int64)(_packed_cost)
_block_cost = c_function("pocketstep_block_cost", _cost_callback, 2)


@compiled
def _stop(cpu: Cpu, reason: int, address: int) -> None:
    cpu.stop_reason, cpu.pc = reason, address
    emu_stop(cpu.engine)


@c_callback("void(voidptr, int64, uint32, voidptr)")
def before_block(_engine: int, address: int, size: int, state: int) -> None:
    """Unicorn's hook: add a block's cycles to the clock, or stop before it."""
    cpu = carray(state, 1, RECORD)[0]
    if address == HANDLER_RETURN:
        _stop(cpu, _RETURNED, address)
        return
    # A block that starts at the edge of a page may be inside an IT block, where unicorn runs on.
    can_stop = address % _UNICORN_PAGE > 4
    if can_stop and cpu.now >= cpu.stop_at:
        _stop(cpu, _TIME_UP, address)
        return
    start, check = address, size + 0
    if address >= FLASH_BYTES:
        # Code is written to the RAM at its other address, so unicorn does not see it change.
        start = address - CODE_RAM + FLASH_BYTES
        for at in range(start, start + size):
            check = (31 * check + cpu.memory[at]) & 0xFFFFFFFF
    slot = start >> 1
    if cpu.block_checks[slot] != check:
        if cpu.block_checks[slot] and address >= FLASH_BYTES:
            _stop(cpu, CODE_CHANGED, address)
            return
        cpu.block_checks[slot] = check
        cpu.block_costs[slot] = _block_cost(cpu.memory.ctypes.data + start, size)
    cycles = cpu.block_costs[slot] & 0xFFFF
    if address != cpu.block_end:
        cycles += TAKEN_BRANCH_CYCLES
    cpu.block_end = address + size
    cpu.instructions += cpu.block_costs[slot] >> 16
    cpu.block_cycles[slot] += cycles
    cpu.now += cycles * cpu.cycle_scale
    cpu.busy += cycles * cpu.cycle_scale


@compiled
def _read_register(cpu: Cpu, register: int) -> int:
    reg_read(cpu.engine, register, cpu.register.ctypes.data)
    return int(cpu.register[0])


@compiled
def _write_register(cpu: Cpu, register: int, value: int) -> None:
    cpu.register[0] = value
    reg_write(cpu.engine, register, cpu.register.ctypes.data)


@compiled
def _next_irq(cpu: Cpu) -> int:
    """Return the most urgent interrupt that may interrupt the running code, or -1."""
    raised = cpu.pending | cpu.asserted
    if cpu.now >= cpu.rtc_irq_at:
        raised |= 1 << RTC1_IRQ
    raised &= cpu.enabled
    chosen = -1
    if raised:
        limit = cpu.priorities[cpu.active_irqs[cpu.depth - 1]] if cpu.depth else 256
        for irq in range(IRQS):
            if raised >> irq & 1 and cpu.priorities[irq] < limit:
                chosen, limit = irq, cpu.priorities[irq]
    return chosen


@compiled
def _enter_handler(cpu: Cpu, irq: int) -> None:
    cpu.pending &= ~(1 << irq)
    cpu.woken = 1
    context_save(cpu.engine, cpu.contexts[cpu.depth])
    cpu.active_irqs[cpu.depth], cpu.return_pcs[cpu.depth] = irq, cpu.pc
    cpu.depth += 1
    _write_register(cpu, _SP, (_read_register(cpu, _SP) - _FRAME_BYTES) & ~7)
    _write_register(cpu, _LR, HANDLER_RETURN | 1)
    _write_register(cpu, _XPSR, _THUMB_STATE)
    cpu.pc = 0
    for byte in range(4):
        cpu.pc |= int(cpu.memory[_FIRST_IRQ_VECTOR + 4 * irq + byte]) << 8 * byte
    cpu.now += INTERRUPT_CYCLES * cpu.cycle_scale
    cpu.busy += INTERRUPT_CYCLES * cpu.cycle_scale


@compiled
def run(states: Cpu) -> int:
    """Run up to `until`, and return 0; or return CODE_CHANGED, or unicorn's error."""
    cpu = states[0]
    while cpu.now < cpu.until:
        cpu.stop_at = cpu.until
        if cpu.now < cpu.rtc_irq_at < cpu.until:
            cpu.stop_at = cpu.rtc_irq_at
        irq = _next_irq(cpu)
        if irq >= 0:
            cpu.asleep = 0
            if _read_register(cpu, _PRIMASK):
                cpu.stop_at = min(cpu.stop_at, cpu.now + _MASKED_CYCLES)
            else:
                _enter_handler(cpu, irq)
        if cpu.asleep:
            cpu.now = cpu.stop_at
            continue
        cpu.stop_reason = _WFI  # the one way to stop that does not pass through the hook
        error: int = emu_start(cpu.engine, cpu.pc | 1, 0, 0, 0)
        if error:
            return error
        if cpu.stop_reason == CODE_CHANGED:
            return CODE_CHANGED
        if cpu.stop_reason == _RETURNED:
            cpu.depth -= 1
            context_restore(cpu.engine, cpu.contexts[cpu.depth])
            cpu.pc = cpu.return_pcs[cpu.depth]
        elif cpu.stop_reason == _WFI:
            cpu.pc, cpu.asleep = _read_register(cpu, _PC), 1
    return 0
