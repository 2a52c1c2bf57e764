"""`pocketstep config`: shows and changes a board's parameters."""

import json
from typing import Annotated

import typer

from pocketstep.cli.live import Json, Port
from pocketstep.cli.messages import note
from pocketstep.cli.reading import Force
from pocketstep.core.parameters import (
    Params,
    format_params,
    load_params,
    parse_assignments,
    to_core,
)
from pocketstep.errors import PocketstepError
from pocketstep.files.output import write_output
from stepcore.params import PARAMS


def command(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[ACTION]", help="See above.")
    ] = None,
    port: Port = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show, set, load or reset the board's parameters. It keeps them across restarts.

    \b
    config                      show them
    config set NAME=VALUE ...   change some
    config load FILE|PRESET     take a file from `tune`, or a preset such as classic
    config reset                go back to the defaults
    config save FILE            write them to a file for `count` and `evaluate`
    """
    from pocketstep.device.board import connect

    changes: Params | None = None
    from_defaults, save_to = False, ""
    match words or ["show"]:
        case ["show"]:
            pass
        case ["set", *assignments] if assignments:
            changes = parse_assignments(assignments)
        case ["load", source]:
            changes, from_defaults = load_params(source), True
        case ["reset"]:
            changes, from_defaults = {}, True
        case ["save", save_to]:
            pass
        case _:
            raise PocketstepError(
                f"config cannot `{' '.join(words or [])}`.",
                "Use: show, set NAME=VALUE ..., load FILE, reset or save FILE.",
            )
    to_core(changes)  # a mistake is named even with no board plugged in
    with connect(port) as board:
        if changes is None:
            params = board.params()
        else:
            params = board.set_params(changes, from_defaults=from_defaults)
            note("Saved on the board.")
    if save_to:
        write_output(save_to, format_params(params), force)
    else:
        print(json.dumps(params) if as_json else _table(params))


def _table(params: Params) -> str:
    rows = [("name", "value", "default", "range", "unit", "meaning")]
    for param in PARAMS:
        default, low, high = (
            v / 10**param.decimals for v in (param.default, param.low, param.high)
        )
        value = f"{params[param.name]:g}" + "*" * (params[param.name] != default)
        span = f"{low:g} to {high:g}"
        rows.append((param.name, value, f"{default:g}", span, param.unit, param.meaning))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
