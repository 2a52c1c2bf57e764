"""Builds stepcore alone as one .mpy file, for somebody else's MicroPython program."""

from collections.abc import Sequence

from pocketstep.bundle.build import ROOTS, VIPER_MODULES, edit_for_board
from pocketstep.bundle.linker import Linker, Module
from pocketstep.bundle.mpy import compile_source
from pocketstep.bundle.parts import divide_into_files
from pocketstep.errors import PocketstepError

# Those of mpy-cross with 32-bit words. With wider ones viper reads negative values as positive.
ARCHITECTURES = (
    *("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


def build_library(
    architecture: str | None = None, exports: Sequence[str] = ("stepcore.StepCounter",)
) -> bytes:
    """Return the content of stepcore.mpy: bytecode for any board, or viper for an `architecture`.

    Each of `exports` is a full name, such as "stepcore.pedometer.Pedometer". The file offers it
    under the last part of that name.
    """
    if architecture and architecture not in ARCHITECTURES:
        raise PocketstepError(
            f"stepcore cannot be built for the architecture {architecture!r}.",
            f"Use one of {', '.join(ARCHITECTURES)}, or none for bytecode, which runs anywhere.",
        )
    return compile_source(library_source(exports, bool(architecture)), "stepcore.py", architecture)


def library_source(exports: Sequence[str], viper: bool) -> str:
    """Return the linked source that `build_library` compiles."""
    root = ROOTS["stepcore"]
    linker = Linker({"stepcore": root}, "", VIPER_MODULES if viper else (), edit_for_board)
    wanted = [export.rpartition(".")[::2] for export in exports]
    meanings = {}
    for module, name in wanted:
        if not linker.has(module) or name not in linker.load(module):
            raise PocketstepError(
                f"stepcore has no {module}.{name}.", "Give a full name, like stepcore.StepCounter."
            )
        meanings[name] = linker.load(module)[name]
    # Everything is needed at once, so that nothing is left to be loaded on demand.
    modules = linker.modules | {"exports": Module(root, imports=list(linker.modules))}
    names = [meaning for meaning in meanings.values() if isinstance(meaning, str)]
    source = divide_into_files(modules, "exports", "stepcore", names, "_")["stepcore"].source
    for name, meaning in meanings.items():
        if name != meaning:
            if any(name in module.names.values() for module in modules.values()):
                raise PocketstepError(f"stepcore has several things called {name}.")
            source += f"{name} = {meaning}\n"
    return source
