"""The nRF52840's memory map, and the one structure that Python shares with the compiled loop."""

import ctypes
from typing import Any

import numpy as np

CLOCK_HZ = 64_000_000
CYCLES_PER_US = CLOCK_HZ // 1_000_000
NEVER = 2.0**62  # a time, in cycles

FLASH_BYTES = 0x100000
APPLICATION = 0x26000  # where an image goes: above the SoftDevice, which is not part of it
RAM = 0x20000000
CODE_RAM = 0x00800000  # the same RAM again, where viper code is executed
RAM_BYTES = 0x40000

RTC1_IRQ, SOFTDEVICE_IRQ, USBD_IRQ = 17, 22, 39
IRQS = 48
PRIORITY_LEVELS = 8  # so at most this many handlers interrupt one another

_CODE_SLOTS = (FLASH_BYTES + RAM_BYTES) // 2  # one for each address at which a block can start


class State(ctypes.Structure):
    """The processor's clock, interrupts, RTC and memory.

    Times are in cycles of the 64 MHz clock. Sets of interrupts have a bit for each.
    """

    _fields_ = (
        ("engine", ctypes.c_int64),  # unicorn's handle
        ("now", ctypes.c_double),
        ("until", ctypes.c_double),  # when the loop returns to Python
        ("stop_at", ctypes.c_double),  # when unicorn returns to the loop
        ("cycle_scale", ctypes.c_double),  # how many cycles pass for each one that is counted
        ("busy", ctypes.c_double),  # cycles spent executing, scaled
        ("instructions", ctypes.c_int64),
        ("pc", ctypes.c_int64),
        ("block_end", ctypes.c_int64),  # the address after the last block that ran
        ("stop_reason", ctypes.c_int64),
        ("asleep", ctypes.c_int64),
        ("woken", ctypes.c_int64),  # Arm's event register: an interrupt came since the last WFE
        ("enabled", ctypes.c_int64),
        ("pending", ctypes.c_int64),
        ("asserted", ctypes.c_int64),  # by a peripheral, until its event is cleared
        ("priorities", ctypes.c_int64 * IRQS),
        ("depth", ctypes.c_int64),  # how many handlers are running; each has an entry below
        ("active_irqs", ctypes.c_int64 * PRIORITY_LEVELS),
        ("return_pcs", ctypes.c_int64 * PRIORITY_LEVELS),
        ("contexts", ctypes.c_int64 * PRIORITY_LEVELS),  # unicorn's handles for saved registers
        ("register", ctypes.c_uint32 * 2),  # the value passed to or from unicorn
        ("rtc_running", ctypes.c_int64),
        ("rtc_zero_at", ctypes.c_double),  # when the counter was 0, while it runs
        ("rtc_held", ctypes.c_int64),  # the counter, while it is stopped
        ("rtc_compare", ctypes.c_int64),
        ("rtc_mask", ctypes.c_int64),
        ("rtc_compare_at", ctypes.c_double),  # each event is set from its time on
        ("rtc_overflow_at", ctypes.c_double),
        ("rtc_irq_at", ctypes.c_double),
        ("memory", ctypes.c_uint8 * (FLASH_BYTES + RAM_BYTES)),  # the flash, then the RAM
        ("block_checks", ctypes.c_uint32 * _CODE_SLOTS),  # tell whether a block is the known one
        ("block_costs", ctypes.c_uint32 * _CODE_SLOTS),  # instructions << 16 | cycles
        ("block_cycles", ctypes.c_int64 * _CODE_SLOTS),  # spent in each block so far: the profile
    )


def _as_record(name: str, kind: Any) -> tuple[Any, ...]:
    if issubclass(kind, ctypes.Array):
        return name, np.dtype(kind._type_), (kind._length_,)
    return name, np.dtype(kind)


# The same layout for numba. Every field is a multiple of 8 bytes, so neither has padding.
RECORD = np.dtype([_as_record(field[0], field[1]) for field in State._fields_], align=True)
