"""Puts the firmware on an emulated board: quicker than `pocketstep flash`, and without a port."""

from pocketstep.sim.emulator.repl import RawRepl
from pocketstep.sim.setup import Setup


def install(repl: RawRepl, setup: Setup) -> None:
    """Write the files that `setup` names, and the firmware unless it asks for a blank board."""
    repl.soft_reset()
    files = dict(setup.files)
    if not setup.blank:
        from pocketstep.bundle.build import build_bundle, runs_native

        mpy = int(repl.execute("import sys\nprint(sys.implementation._mpy)"))
        files = build_bundle(setup.board, native=runs_native(setup.board, mpy)).files | files
    repl.execute("import os")
    for path, data in files.items():
        parts = path.split("/")
        for depth in range(1, len(parts)):
            repl.execute(f"try: os.mkdir({'/'.join(parts[:depth])!r})\nexcept OSError: pass")
        repl.execute(f"try: os.remove({path!r})\nexcept OSError: pass")  # Two copies may not fit.
        repl.write_file(path, data)
