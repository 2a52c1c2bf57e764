"""Makes `import` find what the board's port has, and nothing of the computer's."""

# This file replaces built-in names, which no stub describes.
# mypy: disable-error-code="arg-type, assignment, attr-defined, misc, return-value"

import builtins
import errno
import gc
import os
import sys
from collections import namedtuple

import micropython
import vfs  # type: ignore[import-not-found, unused-ignore]

from . import clock, codes, filesystem, frozen_bmi270, peripherals, probe, radio, stdio
from .folder import FILE_ERRORS
from .hardware import call, config, module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ABSENT = ("socket", "ssl", "tls", "termios", "websocket", "ffi", "btree", "host", "_thread")
_import = builtins.__import__
_replacements: "dict[str, object]" = {}


def _find(
    name: str, scope: object = None, _: object = None, names: object = (), up: int = 0
) -> "Any":
    if not up:
        plain = name[1:] if name[:1] == "u" else name  # utime is time
        if plain in _replacements:
            return _replacements[plain]
        if name in _replacements:
            return _replacements[name]
        if name in _ABSENT or plain in _ABSENT:
            raise ImportError(f"no module named '{name}'")
        if name == "bmi270" and config["port"] == "nrf":
            try:
                return _import(name)  # A file of that name hides the frozen module.
            except ImportError:
                return module(name, BMI270=frozen_bmi270.BMI270)
    return _import(name, scope, None, names, up)


def _print_exception(error: BaseException, file: "Any" = stdio.stream) -> None:
    file.write(probe.describe(error))


def _print_value(value: object) -> None:
    if value is not None:
        builtins._ = value
        stdio.print_(repr(value))


def _sys_module() -> object:
    implementation = namedtuple("implementation", ("name", "version", "_machine", "_mpy"))
    version = config["version"][0], config["version"][1], config["version"][2], ""
    return module(
        "sys",
        sys,
        "atexit executable",
        # Format 6.3 and no architecture: the computer cannot run a board's machine code.
        implementation=implementation("micropython", version, config["machine"], 0x306),
        version="3.4.0; " + config["banner"],
        platform=config["port"],
        maxsize=0x7FFFFFFF,
        argv=[],
        stdin=stdio.stream,
        stdout=stdio.stream,
        stderr=stdio.stream,
        print_exception=_print_exception,
    )


def _os_module() -> object:
    uname = namedtuple("uname", ("sysname", "nodename", "release", "version", "machine"))
    name = config["port"]
    release = ".".join(str(part) for part in config["version"])
    return module(
        "os",
        os,
        "system getenv putenv unsetenv errno VfsPosix",
        uname=lambda: uname(name, name, release, config["banner"][12:], config["machine"]),
        sync=lambda: None,
    )


def _gc_module() -> object:
    """Report the program's share of the heap, halved since pointers are twice a board's."""
    if config["folder"]:
        # The WebAssembly build cannot see the pointers in its own local variables, so a collection
        # would free what running functions still use. It gets a very large heap instead.
        gc.disable()
        idle = {name: lambda *_: None for name in ("collect", "enable", "disable", "threshold")}
        return module("gc", gc, mem_alloc=lambda: 0, mem_free=lambda: config["heap_bytes"], **idle)
    own = probe.heap_used()
    return module(
        "gc",
        gc,
        mem_alloc=lambda: max(gc.mem_alloc() - own, 0) // 2,
        mem_free=lambda: min(gc.mem_free() // 2, config["heap_bytes"]),
    )


def install() -> None:
    """Replace the modules that differ from a board's."""
    _replacements.update(
        machine=peripherals.machine_module(),
        time=clock.time_module(),
        select=stdio.select_module(),
        sys=_sys_module(),
        os=_os_module(),
        vfs=module("vfs", vfs, "VfsPosix", VfsLfs2=filesystem.Lfs2),
        errno=module("errno", errno, ETIMEDOUT=peripherals.ERRORS[codes.TIMED_OUT], **FILE_ERRORS),
        micropython=module(
            "micropython",
            micropython,
            "mem_current mem_peak mem_total qstr_info",
            kbd_intr=lambda char: call(codes.INTERRUPT_CHAR, char) and None,
            mem_info=lambda *_: stdio.print_("free:", _replacements["gc"].mem_free()),
            alloc_emergency_exception_buf=lambda size: None,
        ),
    )
    if config["port"] == "nrf":
        _replacements["nrf"] = filesystem.nrf_module()
    _replacements.update(radio.radio_modules())
    _replacements["gc"] = _gc_module()
    for name in list(sys.modules):
        del sys.modules[name]
    sys.path[:] = ["", ".frozen"] + (
        ["/flash", "/flash/lib"] if config["port"] == "nrf" else ["/lib"]
    )
    builtins.__import__ = _find
    builtins.__repl_print__ = _print_value
    builtins.print = stdio.print_
    # These two would use the computer's streams, which carry the hardware's messages.
    builtins.help = lambda *_: stdio.print_("This is a simulated board. Ctrl-D restarts it.")
    builtins.input = lambda prompt="": (stdio.write_text(prompt), stdio.stream.readline()[:-1])[1]
