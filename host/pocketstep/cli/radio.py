"""`pocketstep radio`: turns a board's Bluetooth on or off. Also the options --ble and --name."""

import json
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pocketstep.cli.live import Json, Port
from pocketstep.cli.messages import note, printable, warn
from pocketstep.errors import PocketstepError

if TYPE_CHECKING:
    from pocketstep.device.radio import RadioStatus

Ble = Annotated[
    bool, typer.Option("--ble", help="Reach the board by Bluetooth; see `pocketstep radio`.")
]
RadioName = Annotated[
    str | None,
    typer.Option("--name", metavar="NAME", help="With --ble, which of several boards to use."),
]

_PRIVACY = (
    "Anyone near can read the broadcast (total, state and cadence), and recognise the board by it."
)


def command(
    action: Annotated[
        Literal["on", "off"] | None,
        typer.Argument(help="Without it, show the radio's status."),
    ] = None,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Turn the board's Bluetooth on or off, over the cable. It keeps that across restarts.

    While it is on, the board broadcasts its count to `monitor --ble`, to Home Assistant and to
    anyone near. `on` also makes a new key for `history --ble`, which ends any earlier one.
    """
    from pocketstep.device.board import connect
    from pocketstep.device.drive import require_ejected
    from pocketstep.device.radio import read_radio, turn_off, turn_on

    with connect(port) as board:
        if action == "on":  # it makes files
            require_ejected(board.identity.board, note)
        status = {"on": turn_on, "off": turn_off, None: read_radio}[action](board)
    if as_json:
        fields = {"chip": status.chip, "name": status.name, "state": status.state}
        fields["fault"] = status.fault
        print(json.dumps({**fields, "connects": status.connects, "has_key": status.has_key()}))
    else:
        print(printable(_describe(status)))
    if status.state != "off":
        note(_PRIVACY)
    if status.state == "failed":
        raise status.explain_fault()
    if status.fault != "none":
        warn(f"since the board started, {status.explain_fault()}")


def check_radio_options(ble: bool, name: str | None, port: str | None) -> None:
    """Refuse options that do not go together, rather than ignore one."""
    if name is not None and not ble:
        raise PocketstepError("--name picks a board by radio.", "Add --ble, or leave it out.")
    if ble and port:
        raise PocketstepError("--ble and --port are two ways to a board.", "Give one of them.")


def _describe(status: "RadioStatus") -> str:
    if status.chip == "none":
        return "This board has no radio."
    if status.state == "off":
        return "The radio is off."
    if status.state != "on":
        return f"The radio is set to on, as {status.name}, but does not run. The board counts on."
    lines = [f"The radio is on, as {status.name}. Watch it with `pocketstep monitor --ble`."]
    if not status.connects:
        lines.append("This board only broadcasts: its history needs the cable.")
    elif status.has_key():
        lines.append("This user has the key for `pocketstep history --ble`.")
    else:
        lines.append("This user lacks the key for `history --ble`; `radio on` makes a new one.")
    return "\n".join(lines)
