"""`pocketstep parity`: compares the host's counter with MicroPython's."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from pocketstep.cli.messages import note, printable, show_error
from pocketstep.cli.method_options import ParamsOption, SetOption
from pocketstep.cli.option_groups import with_option_groups
from pocketstep.cli.read_flags import ReadFlags
from pocketstep.cli.reading import show_understood
from pocketstep.errors import PocketstepError
from stepcore.units import CORE_VERSION

if TYPE_CHECKING:
    from pocketstep.parity.check import Parity


_NO_FLAGS = ReadFlags()


@with_option_groups
def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings.")],
    interpreter: Annotated[
        str | None,
        typer.Option(metavar="unix|wasm", help="wasm is slower, and 32-bit like the boards."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object a file.")] = False,
    params: ParamsOption = None,
    assignments: SetOption = None,
    reading: ReadFlags = _NO_FLAGS,
) -> None:
    """Prove that the host and MicroPython agree on every sample.

    For a file from `record`, also check the steps that the board reported, if it ran this core.
    Exits with 1 at a difference.
    """
    from pocketstep.core.parameters import load_params, parse_assignments, to_core
    from pocketstep.parity.check import check_parity
    from pocketstep.parity.remote import RemoteCore

    chosen = {name: value for source in params or () for name, value in load_params(source).items()}
    chosen |= parse_assignments(assignments or ())
    to_core(chosen)
    failed = False
    with RemoteCore(interpreter) as remote:
        note(f"comparing the host with {remote.name}")
        for file in files:
            try:
                parity = check_parity(file, remote, chosen, reading.options())
            except PocketstepError as error:
                show_error(error)
                failed = True
                continue
            show_understood(parity.info)
            if parity.other_core is not None:
                note(
                    f"{file}: its board's steps are from another core (core {parity.other_core}; "
                    f"this is core {CORE_VERSION}), so they are not compared"
                )
            print(_json(file, parity) if as_json else _line(file, parity), flush=True)
            failed |= parity.difference is not None
    if failed:
        raise typer.Exit(1)


def _line(file: str, parity: "Parity") -> str:
    if parity.difference:
        return printable(f"{file}: DIFFERENT: {parity.difference}")
    return printable(
        f"{file}: identical over {parity.samples} samples and {parity.steps} steps "
        f"({', '.join(parity.sides)})"
    )


def _json(file: str, parity: "Parity") -> str:
    return json.dumps(
        {
            "file": file,
            "identical": parity.difference is None,
            "sides": parity.sides,
            "samples": parity.samples,
            "steps": parity.steps,
            "other_core": parity.other_core,
            "difference": parity.difference and asdict(parity.difference),
        }
    )
