"""What the modules that numba compiles share: their decorators, and unicorn's C functions.

The hook on every block of code and the 1 kHz tick are far too slow in Python. Numba keeps what it
compiles in __pycache__ and looks only at the function's own file: after changing a constant that
another file uses, delete the .nbi files there.
"""

import ctypes
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding  # type: ignore[import-untyped]
import numba
from numba import types
from unicorn.unicorn_py3.unicorn import uclib

Function = TypeVar("Function", bound=Callable[..., Any])
Cpu = Any  # state.State, as a record in compiled code


def compiled(function: Function) -> Function:
    """Compile a function when it is first called."""
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


def c_callback(signature: str) -> Callable[[Callable[..., Any]], ctypes.c_void_p]:
    """Compile a function for unicorn to call, and replace it with its address."""

    def address_of(function: Callable[..., Any]) -> ctypes.c_void_p:
        callback = numba.cfunc(signature, cache=True)(function)
        _callbacks.append(callback)
        return ctypes.c_void_p(callback.address)

    return address_of


def c_function(name: str, pointer: Any, arguments: int) -> Any:
    """Return a C function of so many integers or addresses, for compiled code to call."""
    llvmlite.binding.add_symbol(name, ctypes.cast(pointer, ctypes.c_void_p).value)
    signature = cast(Any, types.int32)(*[types.int64] * arguments)
    return cast(Any, types.ExternalFunction)(name, signature)


carray = cast(Any, numba).carray  # makes an array of the memory at an address

_callbacks: list[object] = []  # kept, since their machine code lives as long as they do

emu_start = c_function("uc_emu_start", uclib.uc_emu_start, 5)
emu_stop = c_function("uc_emu_stop", uclib.uc_emu_stop, 1)
reg_read = c_function("uc_reg_read", uclib.uc_reg_read, 3)
reg_write = c_function("uc_reg_write", uclib.uc_reg_write, 3)
context_save = c_function("uc_context_save", uclib.uc_context_save, 2)
context_restore = c_function("uc_context_restore", uclib.uc_context_restore, 2)
