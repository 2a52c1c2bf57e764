"""Starts the board as its port does: filesystem, boot.py, USB, main.py, then the REPL."""

import gc
import sys

from . import codes, filesystem, modules, repl
from .hardware import call, config
from .stdio import write_text


def _run_file(name: str) -> bool:
    """Run a script if it is there; return whether all went well."""
    try:
        with open(name, "rb") as file:
            source = file.read()
    except OSError:
        return True
    traceback = repl.execute(source, name)
    write_text(traceback)
    return not traceback


def main() -> None:
    """Run the board until it resets. It never returns: each reset starts a new interpreter."""
    call(codes.STAGE, codes.STARTED)
    filesystem.mount()
    repl.main.clear()
    repl.main["__name__"] = "__main__"
    modules.install()
    call(codes.STAGE, codes.MOUNTED)
    call(codes.WAIT, config["radio_start_ms"])
    raw = config["raw_repl"]
    try:
        try:
            booted = _run_file("boot.py")
        finally:
            call(codes.STAGE, codes.USB_STARTED)
        if config["interrupted"]:
            write_text("\x04KeyboardInterrupt: \n\x04" if raw else "KeyboardInterrupt: \n")
        elif booted and not raw:
            _run_file("main.py")
        call(codes.STAGE, codes.REPL)
        while True:
            (repl.raw if raw else repl.friendly)()
            raw = not raw
    except SystemExit:
        write_text("MPY: soft reboot\n")
    if config["port"] == "rp2" and not config["folder"]:
        # This port finalises its objects, which closes open files. The nrf port does not.
        repl.main.clear()
        sys.modules.clear()
        gc.collect()
    call(codes.RESET, codes.SOFT_RAW if raw else codes.SOFT)
