"""Estimates how long Thumb code takes on a Cortex-M4, without flash wait states.

The timings are those of Arm's Cortex-M4 Technical Reference Manual, "Processor instruction
timings". An instruction that is not listed here takes one cycle, floating point included.
"""

import struct

TAKEN_BRANCH_CYCLES = 2  # to refill the pipeline: 1 to 3
INTERRUPT_CYCLES = 22  # 12 to enter a handler and 10 to leave it

_DIVISION_CYCLES = 7  # 2 to 12
_FIRST_WIDE = 0xE800  # a halfword from here on starts a 32-bit instruction
_SINGLE_ACCESS = 0  # in place of a time: a load or store, whose time depends on its neighbour


def cost(code: bytes) -> tuple[int, int]:
    """Return how many instructions a run of code without branches has, and their cycles."""
    halfwords = (halfword for (halfword,) in struct.iter_unpack("<H", code))
    instructions = total = 0
    after_access = False
    for first in halfwords:
        cycles = _wide(first, next(halfwords, 0)) if first >= _FIRST_WIDE else _narrow(first)
        instructions += 1
        if cycles == _SINGLE_ACCESS:
            total += 1 if after_access else 2  # neighbouring accesses overlap
        else:
            total += cycles
        after_access = cycles == _SINGLE_ACCESS
    return instructions, total


def _narrow(code: int) -> int:
    if 0x4800 <= code < 0xA000:  # LDR, STR
        return _SINGLE_ACCESS
    if code & 0xF600 == 0xB400:  # PUSH, POP
        return 1 + (code & 0x1FF).bit_count()
    if code & 0xF000 == 0xC000:  # LDM, STM
        return 1 + (code & 0xFF).bit_count()
    return 1


def _wide(first: int, second: int) -> int:
    if first & 0xFE00 == 0xF800:  # LDR, STR
        return _SINGLE_ACCESS
    if first & 0xFE40 == 0xE800:  # LDM, STM, PUSH, POP
        return 1 + second.bit_count()
    if first & 0xFFF0 == 0xE8D0 and second & 0xFFE0 == 0xF000:  # TBB, TBH
        return 2
    if first & 0xFE40 == 0xE840:  # LDRD, STRD
        return 3
    if first & 0xFFD0 == 0xFB90:  # SDIV, UDIV
        return _DIVISION_CYCLES
    return 1
