"""`pocketstep monitor`: shows a board live."""

from pocketstep.cli.live import (
    Baud,
    Json,
    ParamsFile,
    Plain,
    Port,
    Sim,
    SimBoard,
    Source,
    Speed,
    open_feed,
    stop_signal,
)
from pocketstep.cli.messages import can_draw, printable
from pocketstep.cli.monitor_radio import show_broadcast
from pocketstep.cli.radio import Ble, RadioName, check_radio_options
from pocketstep.cli.reading import Columns, Rate, Table, Units
from pocketstep.readers import ReadOptions


def command(
    port: Port = None,
    sim: Sim = None,
    speed: Speed = None,
    board: SimBoard = None,
    plain: Plain = False,
    baud: Baud = None,
    params: ParamsFile = None,
    as_json: Json = False,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
    ble: Ble = False,
    name: RadioName = None,
) -> None:
    """Watch a board live: state, steps, cadence and signal.

    Keys: r resets the count, the up and down arrows (or + and -) move the walk threshold,
    q quits. In a pipe it prints a line a second. With --ble it shows the board's broadcast:
    the figures once a second, without the signal.
    """
    reading = ReadOptions(rate, units, columns, table)
    source = Source(port, sim, False, speed, board, plain, baud, params, reading)
    check_radio_options(ble, name, port)
    if ble:
        show_broadcast(source, name, as_json)
    else:
        show(source, as_json)


def show(source: Source, as_json: bool) -> None:
    """Show `source` in the form that suits standard output."""
    from rich.console import Console

    from pocketstep.views.monitor import clock, display

    console = Console()
    draws = can_draw(console)
    with open_feed(source) as feed, stop_signal() as stop:
        if as_json:
            display.print_json(feed, stop)
        elif draws:
            scene = display.show_dashboard(feed, console, stop)
            print(printable(f"{scene.steps} steps after {clock(scene.time_s)} ({scene.source})"))
        else:
            display.print_lines(feed, stop)
