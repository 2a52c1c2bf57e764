"""Runs the viper functions of a .mpy file on unicorn, with no MicroPython around them.

The machine code is mpy-cross's own. What it asks of MicroPython (py/nativeglue.h) is answered
here, and anything that would allocate, or that reaches outside an array, is an error.
"""

import io
import struct

from unicorn import UC_ARCH_ARM, UC_HOOK_INTR, UC_MODE_MCLASS, UC_MODE_THUMB, Uc, arm_const

R0, R1, R2, R3 = (getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4))
PC, LR, SP = arm_const.UC_ARM_REG_PC, arm_const.UC_ARM_REG_LR, arm_const.UC_ARM_REG_SP

HELPERS, TABLES, STACK_TOP, CODE, ARRAYS = 0x1000, 0x2000, 0x10000, 0x10000, 0x20000000
SLOT = 0x10000  # for each array: it ends at the middle, and the rest is not mapped
NONE, FALSE, TRUE = 0x6, 0xE, 0x1E
OBJECT, BOOL, INT = range(3)
VIPER = 2
# Places in mp_fun_table.
TO_NATIVE, TO_OBJECT, SWAP_GLOBALS, LOAD_GLOBAL, CALL, DIVIDE, MODULO = 3, 4, 5, 7, 27, 46, 47
TABLE_LENGTH = 50


def read_number(file):
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = value << 7 | byte & 0x7F
    return value << 7 | byte


def skip_constant(file):
    kind = file.read(1)[0]
    if kind > 4:  # not the function table, None, False, True or Ellipsis
        length = read_number(file)
        if kind == 10:
            for _ in range(length):
                skip_constant(file)
        else:
            file.read(length + (kind in (5, 6)))


def read_code(file):
    """Yield the machine code of a function and of those in it, where that is viper."""
    head = read_number(file)
    code = file.read(head >> 3)
    if head & 3 == VIPER:
        read_number(file)
        yield code
    for _ in range(read_number(file) if head & 4 else 0):
        yield from read_code(file)


def read_mpy(data):
    """Return a file's strings, the number of its constants, and its viper functions in order."""
    file = io.BytesIO(data[4:])
    string_count, constant_count = read_number(file), read_number(file)
    strings = []
    for _ in range(string_count):
        length = read_number(file)
        strings.append(None if length & 1 else file.read((length >> 1) + 1)[:-1].decode())
    for _ in range(constant_count):
        skip_constant(file)
    return strings, constant_count, list(read_code(file))


def signed(word):
    return word - (word >> 31 << 32)


def small_integer(value):
    assert -(1 << 30) <= value < 1 << 30, f"{value} would be allocated"
    return (value << 1 | 1) & 0xFFFFFFFF


def words(*values):
    return struct.pack(f"<{len(values)}I", *values)


class MachineCode:
    """The viper functions of one file, under `names`. `called` gathers those that have run."""

    def __init__(self, mpy, names):
        self._strings, constant_count, functions = read_mpy(mpy)
        self.called = set()
        self._cpu = cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        cpu.mem_map(HELPERS, 0x40000)
        for slot in range(16):
            cpu.mem_map(ARRAYS + slot * SLOT, SLOT // 2)
        cpu.mem_write(HELPERS, b"\x00\xdf\x70\x47" * (TABLE_LENGTH + 1))  # svc 0; bx lr
        cpu.hook_add(UC_HOOK_INTR, self._help)

        self._free = TABLES
        helpers = (HELPERS + 4 * place + 1 for place in range(3, TABLE_LENGTH))
        table = self._put(words(NONE, FALSE, TRUE, *helpers))
        strings = self._put(struct.pack(f"<{len(self._strings)}H", *range(len(self._strings))))
        context = self._put(words(0, 0, strings, self._put(words(*[table] * constant_count))))
        self._arguments = self._put(bytes(64))
        self._objects, self._entries, at = {}, {}, CODE
        for name, code in zip(names, functions, strict=True):
            cpu.mem_write(at, code)
            self._objects[name] = self._put(words(0, context))
            self._entries[self._objects[name]] = name, at | 1
            at += len(code) + 3 & ~3

    def _put(self, data):
        self._cpu.mem_write(self._free, data)
        address, self._free = self._free, self._free + len(data) + 15 & ~15
        return address

    def call(self, name, *arguments):
        """Call a function with integers and arrays, as bytecode would."""
        cpu, places, objects = self._cpu, {}, []
        for argument in arguments:
            if not isinstance(argument, int):
                data = bytes(argument)
                end = ARRAYS + len(places) * SLOT + SLOT // 2
                argument, _ = places.setdefault(id(argument), (end - len(data), argument))
                cpu.mem_write(argument, data)
            objects.append(small_integer(argument))
        cpu.mem_write(self._arguments, words(*objects))
        done = HELPERS + 4 * TABLE_LENGTH
        cpu.reg_write(SP, STACK_TOP)
        cpu.reg_write(LR, done | 1)
        cpu.emu_start(self._enter(self._objects[name], len(objects), self._arguments), done)
        for address, array in places.values():
            view = memoryview(array).cast("B")
            if not view.readonly:
                view[:] = cpu.mem_read(address, len(view))
        result = cpu.reg_read(R0)
        return signed(result) >> 1 if result & 1 else {NONE: None, FALSE: False, TRUE: True}[result]

    def _enter(self, function, count, arguments):
        for register, value in zip((R0, R1, R2, R3), (function, count, 0, arguments), strict=True):
            self._cpu.reg_write(register, value)
        name, entry = self._entries[function]
        self.called.add(name)
        return entry

    def _help(self, cpu, *_):
        place = (cpu.reg_read(PC) - HELPERS) // 4
        first, second = cpu.reg_read(R0), cpu.reg_read(R1)
        if place == CALL:
            cpu.reg_write(PC, self._enter(first, second, cpu.reg_read(R2)))
            return
        if place == TO_NATIVE:
            result = signed(first) >> 1 if first & 1 else {FALSE: 0, TRUE: 1}[first]
        elif place == TO_OBJECT and second & 15 <= BOOL:
            result = first if second & 15 == OBJECT else TRUE if first else FALSE
        elif place == TO_OBJECT:
            result = small_integer(signed(first) if second & 15 == INT else first)
        elif place == SWAP_GLOBALS:
            result = 0  # they are the same ones
        elif place == LOAD_GLOBAL:
            result = self._objects[self._strings[first]]
        else:
            assert place in (DIVIDE, MODULO), f"viper code asks for helper {place}"
            result = divmod(signed(first), signed(second))[place == MODULO]
        cpu.reg_write(R0, result & 0xFFFFFFFF)
