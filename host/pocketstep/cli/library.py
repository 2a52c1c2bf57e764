"""`pocketstep library`: writes the step counter as one .mpy file."""

from pathlib import Path
from typing import Annotated

import typer

from pocketstep.cli.messages import note
from pocketstep.cli.reading import Force
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, atomic_path, check_output


def command(
    architecture: Annotated[
        str | None,
        typer.Option(
            "--arch",
            metavar="NAME",
            help="Use machine code, by mpy-cross's name for the processor: armv6m (RP2040), "
            "armv7emsp (RP2350, nRF52, STM32F4), xtensawin (ESP32), rv32imc and others. "
            "Default: bytecode, which runs anywhere.",
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")
    ] = Path("stepcore.mpy"),
    force: Force = False,
) -> None:
    """Write the step counter as one .mpy file, for your own MicroPython program."""
    from pocketstep.bundle.library import build_library

    if str(output) == STANDARD_STREAM:
        raise PocketstepError("an .mpy file is not text.", "Give the name of a file to write.")
    check_output(output, force)
    library = build_library(architecture)
    with atomic_path(output, force) as scratch:
        scratch.write_bytes(library)
    note(f"wrote {output}, {len(library):,} bytes. Copy it to the board as stepcore.mpy.")
