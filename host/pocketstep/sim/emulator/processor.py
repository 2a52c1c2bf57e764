"""The Cortex-M4 on unicorn, with its memory, its clock, and events that fall due on that clock."""

import ctypes
import heapq
import itertools
import struct
from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import unicorn
from unicorn import arm_const
from unicorn.unicorn_py3.unicorn import uclib

from pocketstep.errors import PocketstepError
from pocketstep.sim.emulator import loop, rtc
from pocketstep.sim.emulator.state import (
    APPLICATION,
    CLOCK_HZ,
    CODE_RAM,
    CYCLES_PER_US,
    FLASH_BYTES,
    IRQS,
    PRIORITY_LEVELS,
    RAM,
    RAM_BYTES,
    RECORD,
    State,
)

_untyped: Any = unicorn  # Its classes are annotated only in part.

_SVC_EXCEPTION = 2  # unicorn's number for it
_WFE = b"\x20\xbf"  # which unicorn takes for an invalid instruction
_ARGUMENTS = (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2)
_UNUSED_RAM = b"\xa5"
_STACK_BYTES = 8192  # at the top of the RAM


class Peripheral(Protocol):
    """Registers, at offsets from a base address."""

    def read(self, offset: int) -> int: ...

    def write(self, offset: int, value: int) -> None: ...


class Processor:
    """The Cortex-M4.

    Does nothing until `reset`. `state` has the clock, the counters and the interrupts.
    """

    def __init__(self) -> None:
        self.state = state = State(cycle_scale=1.0)
        self._records = np.frombuffer(memoryview(state).cast("B"), RECORD)
        memory = memoryview(state.memory).cast("B")
        self.flash, self._ram = memory[:FLASH_BYTES], memory[FLASH_BYTES:]
        self.stalls: Counter[str] = Counter()  # cycles spent waiting for hardware, by its name
        self.on_svc: Callable[[int, int, int, int], int] = lambda *_: 0
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()  # of events that are due at the same time
        self._failure: BaseException | None = None

        self._engine = engine = _untyped.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_MCLASS)
        engine.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        engine.ctl_exits_enabled(True)  # and none is set, so no address ends a run
        state.engine = engine._uch.value
        flash_at = ctypes.addressof(state.memory)
        code = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        data = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        engine.mem_map_ptr(0, FLASH_BYTES, code, flash_at)
        engine.mem_map_ptr(RAM, RAM_BYTES, data, flash_at + FLASH_BYTES)
        engine.mem_map_ptr(CODE_RAM, RAM_BYTES, code, flash_at + FLASH_BYTES)
        engine.hook_add(unicorn.UC_HOOK_INTR, self._on_exception)
        self._add_compiled_hooks()
        self._at_reset = engine.context_save()
        self._contexts = [engine.context_save() for _ in range(PRIORITY_LEVELS)]
        state.contexts[:] = [context.context.value for context in self._contexts]
        self.halt()

    def _add_compiled_hooks(self) -> None:
        # Unicorn's Python methods would wrap these in Python functions.
        engine, state = self._engine._uch, ctypes.c_void_p(ctypes.addressof(self.state))
        hook, everywhere = ctypes.c_size_t(), (ctypes.c_uint64(1), ctypes.c_uint64(0))
        uclib.uc_hook_add(
            engine, ctypes.byref(hook), unicorn.UC_HOOK_BLOCK, loop.before_block, state, *everywhere
        )
        uclib.uc_mmio_map(engine, rtc.BASE, 0x1000, rtc.read, state, rtc.write, state)

    def attach(self, base: int, size: int, peripheral: Peripheral) -> None:
        """Put a peripheral's registers at an address."""

        def read(_engine: object, offset: int, _size: int, _data: object) -> int:
            try:
                return peripheral.read(offset)
            except BaseException as error:
                self._fail(error)
                return 0

        def write(_engine: object, offset: int, _size: int, value: int, _data: object) -> None:
            try:
                peripheral.write(offset, value)
            except BaseException as error:
                self._fail(error)

        self._engine.mmio_map(base, size, read, None, write, None)

    def halt(self) -> None:
        """Stop executing, and drop all interrupts and events. Time goes on passing in `run`."""
        state = self.state
        state.asleep = 1
        state.enabled = state.pending = state.asserted = state.depth = state.woken = 0
        state.priorities[:] = [0] * IRQS
        rtc.reset(state)
        self._events.clear()

    def reset(self) -> None:
        """Start the image from its vector table."""
        self.halt()
        self._ram[:] = _UNUSED_RAM * RAM_BYTES
        self._forget_code_in_ram()
        self._engine.context_restore(self._at_reset)
        stack, self.state.pc = self.unpack("<II", APPLICATION)
        self._engine.reg_write(arm_const.UC_ARM_REG_SP, stack)
        self.state.asleep = 0

    @property
    def now_us(self) -> int:
        """The time since the board was made."""
        return int(self.state.now) // CYCLES_PER_US

    def after(self, delay_us: float, action: Callable[[], None]) -> None:
        """Do something later, between two blocks of code."""
        state = self.state
        due = state.now + delay_us * CYCLES_PER_US
        heapq.heappush(self._events, (due, next(self._order), action))
        state.until, state.stop_at = min(state.until, due), min(state.stop_at, due)

    def stall(self, duration_us: float, hardware: str) -> None:
        """Let time pass without executing anything."""
        self.state.now += duration_us * CYCLES_PER_US
        self.stalls[hardware] += round(duration_us * CYCLES_PER_US)

    def wait_for_event(self) -> None:
        """Sleep until an interrupt, unless there has been one since the last such wait."""
        state = self.state
        state.asleep, state.woken, state.stop_at = not state.woken, 0, 0

    def set_pending(self, irq: int) -> None:
        """Raise an interrupt once."""
        self.state.pending |= 1 << irq
        self.state.stop_at = 0

    def set_line(self, irq: int, asserted: bool) -> None:
        """Raise an interrupt for as long as its cause lasts."""
        state = self.state
        state.asserted = state.asserted & ~(1 << irq) | asserted << irq
        if asserted:
            state.stop_at = 0

    def run(self, seconds: float, done: Callable[[], bool] = lambda: False) -> None:
        """Let time pass; if `done` comes true at an event, only until then."""
        state, events = self.state, self._events
        end = state.now + seconds * CLOCK_HZ
        while True:
            while events and events[0][0] <= state.now:
                heapq.heappop(events)[2]()
            if state.now >= end or done():
                return
            state.until = min(events[0][0], end) if events else end
            outcome = loop.run(self._records)
            if self._failure:
                failure, self._failure = self._failure, None
                raise failure
            if outcome == loop.CODE_CHANGED:
                self._forget_code_in_ram()
            elif outcome:
                self._on_error(outcome)

    def _forget_code_in_ram(self) -> None:
        self._engine.ctl_remove_cache(CODE_RAM, CODE_RAM + RAM_BYTES)
        self._records["block_checks"][0, FLASH_BYTES // 2 :] = 0

    def _on_error(self, error: int) -> None:
        pc = self._engine.reg_read(arm_const.UC_ARM_REG_PC)
        if error != unicorn.UC_ERR_INSN_INVALID or self.read(pc - 2, 2) != _WFE:
            raise self._crash(str(_untyped.UcError(error)))
        self.state.pc = pc
        self.wait_for_event()

    def _on_exception(self, engine: Any, number: int, _data: object) -> None:
        try:
            if number != _SVC_EXCEPTION:
                raise self._crash(f"exception {number}")
            call = self.read(engine.reg_read(arm_const.UC_ARM_REG_PC) - 2, 1)[0]
            engine.reg_write(_ARGUMENTS[0], self.on_svc(call, *map(engine.reg_read, _ARGUMENTS)))
        except BaseException as error:
            self._fail(error)

    def _crash(self, cause: str) -> PocketstepError:
        pc = self._engine.reg_read(arm_const.UC_ARM_REG_PC)
        self.halt()
        return PocketstepError(
            f"The emulated processor crashed at {pc:#x}: {cause}.",
            "If the program is not at fault, check that the image is whole and for this board.",
        )

    def _fail(self, error: BaseException) -> None:
        """Keep an error for `run` to raise, since it cannot pass through unicorn."""
        self._failure = self._failure or error
        self.state.until = self.state.stop_at = 0
        self._engine.emu_stop()

    def read(self, address: int, size: int) -> bytes:
        """Return bytes of the flash or the RAM."""
        return bytes(self._engine.mem_read(address, size)) if size else b""

    def write(self, address: int, data: bytes) -> None:
        """Put bytes in the RAM."""
        if data:
            self._engine.mem_write(address, data)

    def unpack(self, layout: str, address: int) -> tuple[int, ...]:
        """Return the numbers at an address, laid out as for `struct`."""
        return struct.unpack(layout, self.read(address, struct.calcsize(layout)))

    def stack_used(self) -> int:
        """Return the most bytes that the stack has held since the last reset."""
        return len(bytes(self._ram[-_STACK_BYTES:]).lstrip(_UNUSED_RAM))

    def profile(self) -> Counter[int]:
        """Return the cycles, unscaled, spent so far in each block of code, by its address."""
        cycles = self._records["block_cycles"][0]
        starts = (2 * np.flatnonzero(cycles)).tolist()
        return Counter(
            {
                at + (at >= FLASH_BYTES) * (CODE_RAM - FLASH_BYTES): int(cycles[at // 2])
                for at in starts
            }
        )
