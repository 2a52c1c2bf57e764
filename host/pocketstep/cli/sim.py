"""`pocketstep sim`: runs a simulated board on a serial port."""

from pathlib import Path
from typing import Annotated

import typer

from pocketstep.bundle.boards import TARGETS
from pocketstep.cli.messages import note
from pocketstep.cli.reading import Columns, Rate, Table, Units, show_understood
from pocketstep.errors import PocketstepError

_START_NOTES = {
    "host": "The recording plays when a host streams, asks for the history or arms a capture.",
    "manual": "The recording plays when you type play.",
}


def _option(metavar: str, text: str, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(*names, metavar=metavar, help=text)
    return option


def command(
    file: Annotated[
        str | None,
        typer.Argument(help="The recording that moves the board. Without one, it lies flat."),
    ] = None,
    board: Annotated[
        str | None,
        _option("NAME", f"{', '.join(TARGETS)}. Default: rp2040-connect."),
    ] = None,
    sensor: Annotated[
        str | None, _option("NAME", "For a Pico, mpu6050 (default) or lsm6dsox; or none.")
    ] = None,
    sda: Annotated[int, _option("PIN", "Where a Pico's sensor has its SDA.")] = 4,
    scl: Annotated[int, _option("PIN", "Where a Pico's sensor has its SCL.")] = 5,
    speed: Annotated[str, _option("N|max", "How many times faster than real time.")] = "1",
    start: Annotated[
        str | None,
        _option("WHEN", "Play now, when a host wants it (host; the default at max) or manual."),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help="Play the recording over and over.")] = False,
    once: Annotated[bool, typer.Option("--once", help="Exit when it has played.")] = False,
    blank: Annotated[
        bool, typer.Option("--blank", help="Start with MicroPython alone, to be flashed.")
    ] = False,
    flash_dir: Annotated[
        Path | None, _option("DIR", "Keep the board's flash here between runs.")
    ] = None,
    rate_error: Annotated[
        float | None, _option("PERCENT", "How far the sensor is above its nominal rate.")
    ] = None,
    offset: Annotated[str, _option("X,Y,Z", "The sensor's zero-g offset, in mg.")] = "0",
    gain_error: Annotated[str, _option("X,Y,Z", "The sensor's gain error, in percent.")] = "0",
    seed: Annotated[int, _option("N", "The seed of the sensor's noise.")] = 0,
    interpreter: Annotated[
        str | None, _option("NAME", "unix (the default where it is installed) or wasm.")
    ] = None,
    socket: Annotated[
        bool, typer.Option("--socket", help="Serve a socket:// URL, as where there is no pty.")
    ] = False,
    rate: Rate = None,
    units: Units = None,
    columns: Columns = None,
    table: Table = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Play the demo's synthetic walk when a host watches.")
    ] = False,
    image: Annotated[
        Path | None, _option("FILE", "Emulate a Nano 33 BLE that runs this MicroPython .bin.")
    ] = None,
    cycle_scale: Annotated[
        float | None, _option("N", "With --image: make every instruction N times as slow.")
    ] = None,
) -> None:
    """Run a simulated board on a serial port, and print the port's name."""
    from pocketstep.readers import ReadOptions, read
    from pocketstep.recording import synthetic
    from pocketstep.sim import Setup, Simulator, console
    from pocketstep.sim.radio.server import RadioServer
    from pocketstep.sim.setup import parse_speed, parse_vector

    if demo and file is not None:
        raise PocketstepError("--demo plays its own walk.", "Leave out either --demo or the file.")
    if image is None and cycle_scale is not None:
        raise PocketstepError("Only an emulated board counts cycles.", "Add --image FILE.")
    if image is not None and interpreter:
        raise PocketstepError("An image is its own interpreter.", "Leave out --interpreter.")
    board = board or ("rp2040-connect" if image is None else "nano33")
    if once and (loop or not (demo or file is not None)):
        raise PocketstepError("--once needs a recording that ends.", "Name a file, without --loop.")
    offset_mg, gain_percent = parse_vector(offset, "offset"), parse_vector(gain_error, "gain error")
    setup = Setup(
        board=board,
        sensor=sensor,
        sda=sda,
        scl=scl,
        rate_error=None if rate_error is None else rate_error / 100,
        offset_g=(offset_mg[0] / 1000, offset_mg[1] / 1000, offset_mg[2] / 1000),
        gain=(1 + gain_percent[0] / 100, 1 + gain_percent[1] / 100, 1 + gain_percent[2] / 100),
        seed=seed,
        blank=blank,
        flash_dir=flash_dir,
        interpreter=interpreter,
    )
    pace = parse_speed(speed)
    recording = None if file is None else read(file, ReadOptions(rate, units, columns, table))
    signal = None if recording is None else (recording.time_s, recording.accel_g)
    if demo:
        signal, start = synthetic.demo(), start or "host"
    scale = 1.0 if cycle_scale is None else cycle_scale
    with (
        Simulator(signal, setup, pace, start, loop, socket, image, scale) as simulator,
        RadioServer(simulator) as radio,
    ):
        print(simulator.port, flush=True)
        if recording is not None:
            show_understood(recording.info)
        kind = f"blank {board}" if blank else board
        note(f"A simulated {kind} (sensor: {setup.chip}), run by {simulator.interpreter}.")
        if signal and simulator.start in _START_NOTES:
            note(_START_NOTES[simulator.start])
        if not signal:
            note(f"It lies still. Type play, and it takes {console.DEMO_WALK}.")
        if setup.profile.radio != "none":
            note(f"To reach its radio with --ble, set POCKETSTEP_SIM_RADIO={radio.port}")
        note(console.HELP)
        console.serve(simulator, note, once)
