"""Puts the firmware on an emulated board: quicker than `pocketstep flash`, and without a port."""

from ast import literal_eval

from pocketstep.bundle.build import (
    SECOND_FILESYSTEM,
    build_bundle,
    is_program_file,
    runs_viper,
    second_filesystem_source,
)
from pocketstep.sim.emulator.repl import RawRepl
from pocketstep.sim.setup import Setup

_DESCRIBE = "print((sys.implementation._mpy, sys.implementation.version[:3]))"


def install(repl: RawRepl, setup: Setup) -> None:
    """Write the files that `setup` names, and the firmware unless it asks for a blank board."""
    repl.soft_reset()
    files = dict(setup.files)
    repl.execute("import os, sys")
    if not setup.blank:
        mpy, version = literal_eval(repl.execute(_DESCRIBE))
        bundle = build_bundle(setup.board, native=runs_viper(setup.board, mpy, version))
        files = {bundle.path(name): data for name, data in (bundle.files | files).items()}
    if any(path.startswith(SECOND_FILESYSTEM) for path in files):
        repl.execute(second_filesystem_source() + "mount_second() or mount_second(True)")
    if not setup.blank:
        for folder in {"", bundle.folder}:  # may hold the program of another version
            names = literal_eval(repl.execute(f"print(os.listdir({folder!r}))"))
            for name in filter(is_program_file, names):
                repl.execute(f"os.remove({folder + name!r})")
    for path, data in files.items():
        parts = path.split("/")
        for depth in range(1, 1 if path.startswith("/") else len(parts)):
            repl.execute(f"try: os.mkdir({'/'.join(parts[:depth])!r})\nexcept OSError: pass")
        repl.execute(f"try: os.remove({path!r})\nexcept OSError: pass")  # Two copies may not fit.
        repl.write_file(path, data)
