"""`pocketstep calibrate`: calibrates a board's sensor."""

import json
import sys
from typing import Annotated

import typer

from pocketstep.cli.live import Json, Port
from pocketstep.cli.messages import note, printable, warn
from pocketstep.errors import PocketstepError

_UNFORCEABLE = ("edge", "face_down", "dead")  # the verdicts that --force does not override


def command(
    six: Annotated[
        bool, typer.Option("--six", help="Use six resting poses: an offset and gain per axis.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Take the flat calibration even if a check fails.")
    ] = False,
    show: Annotated[bool, typer.Option("--show", help="Only show the one in force.")] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Go back to the datasheet's.")] = False,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Calibrate the board's sensor, lying flat or in six poses."""
    from pocketstep.device import calibration
    from pocketstep.device.board import connect

    if six + force + show + clear > 1:
        raise PocketstepError("--six, --force, --show and --clear exclude each other.", "Give one.")
    figures: dict[str, object] = {}
    lines = []
    applied = True
    with connect(port) as board:
        if six:
            note("Rest the board on each of its six sides, in any order. A small box helps.")
            _, rest_g = calibration.calibrate_six(board, _wait_for_pose, note)
            figures = {"rest_g": rest_g}
            lines = ["at rest, g: " + "  ".join(f"{pose} {g:.3f}" for pose, g in rest_g.items())]
        elif not (show or clear):
            if sys.stdin and sys.stdin.isatty():
                _wait("Lay the board flat on a steady table, components up, and let go.")
            note("Measuring for 3 s: keep it flat and still.")
            found, applied = calibration.calibrate_flat(board, force=force)
            figures, lines = found._asdict() | {"applied": applied}, [str(found)]
            if found.verdict != "ok":
                forceable = not force and found.verdict not in _UNFORCEABLE
                kept = "The previous calibration stays" + "; --force overrides that" * forceable
                warn(f"{found.problem()}\n{'Taken all the same' if applied else kept}.")
        in_force = (calibration.clear_calibration if clear else calibration.read_calibration)(board)
    text = "\n".join([*lines, str(in_force)])
    print(json.dumps(figures | in_force._asdict()) if as_json else printable(text))
    if not applied:
        raise typer.Exit(1)


def _wait_for_pose(missing: list[str]) -> None:
    names = {"+z": "+z (flat)", "-z": "-z (face down)"}
    listed = ", ".join(names.get(pose, pose) for pose in missing)
    _wait(f"Pose {7 - len(missing)} of 6. Still to point up: {listed}.")
    note("Measuring for 3 s: keep it still.")


def _wait(instruction: str) -> None:
    note(f"{instruction} Then press Enter.")
    if not (sys.stdin and sys.stdin.readline()):
        raise PocketstepError(
            "the input ended before the board was in place. The previous calibration stays.",
            "Run it in a terminal, and press Enter for each pose.",
        )
