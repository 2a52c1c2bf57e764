"""Time, heap and parity of the flashed files, on real MicroPython in an emulated RP2040.

    python -m tools.bench.board IMAGE.uf2 [--walk FILE [--from SECONDS]]

IMAGE is MicroPython for the Raspberry Pi Pico, from micropython.org. The run takes some minutes.
Times are lower bounds: the emulator has no flash cache to miss, and its I2C bus takes no time.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

from pocketstep.bundle.build import build_bundle, runs_native
from pocketstep.errors import PocketstepError
from pocketstep.readers import read
from pocketstep.recording import synthetic
from pocketstep.sim.motion import Signal
from stepcore.units import LIMIT, ONE_G, RATE_HZ

_DATA = Path(os.environ.get("POCKETSTEP_DATA", Path(__file__).resolve().parents[3] / "shared"))
_USUAL_WALK = _DATA / "recordings" / "oxford" / "o2-front-pocket-27.csv.gz"
_WALK_S = 15
_STREAM_S = 8
_SETTLE = 3 * RATE_HZ  # samples that are not timed, while the counter finds the rhythm


def main(arguments: list[str] | None = None) -> int:
    """Print the figures; return 1 if the board does not do what the host does."""
    parser = argparse.ArgumentParser(description=__doc__, prog="tools.bench.board")
    parser.add_argument("image", nargs="?", type=Path, help="MicroPython for the Pico, as .uf2")
    parser.add_argument("--walk", type=Path, help="a recording of steady walking")
    parser.add_argument(
        "--from", type=float, default=30, dest="from_s", help="where to start in it"
    )
    options = parser.parse_args(arguments)
    if options.image is None:
        print("Board: skipped. Name a MicroPython image for the Pico: make bench IMAGE=FILE.uf2")
        return 0
    try:
        if not options.image.is_file() or options.image.read_bytes()[:4] != b"UF2\n":
            raise PocketstepError(
                f"{options.image} is not a UF2 file.",
                "Get the Raspberry Pi Pico's from https://micropython.org/download/RPI_PICO/.",
            )
        return _run(options.image, _walk(options.walk, options.from_s))
    except (PocketstepError, TimeoutError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


def _walk(path: Path | None, from_s: float) -> Signal:
    """Return some seconds of walking at 100 Hz, and say where they come from."""
    path = path or (_USUAL_WALK if _USUAL_WALK.exists() else None)
    if path:
        recording = read(path)
        time_s, accel_g = recording.time_s, recording.accel_g
    else:
        time_s, accel_g = synthetic.walk(steps=200)
    if not 0 <= from_s <= time_s[-1] - _WALK_S:
        raise PocketstepError(f"the walk has no {_WALK_S} s from {from_s:g} s.", "Change --from.")
    print(
        f"Walk: {_WALK_S} s of {path.name if path else 'a synthetic one; --walk names a real one'}"
    )
    wanted_s = np.arange(_WALK_S * RATE_HZ) / RATE_HZ
    axes = [np.interp(from_s + wanted_s, time_s, axis) for axis in accel_g.T]
    return wanted_s, np.stack(axes, axis=1)


def _run(image: Path, walk: Signal) -> int:
    from tools.bench import board_core, board_loop
    from tools.bench.board_emulator import Emulator

    emulator = Emulator(image)
    emulator.enter_repl()
    facts = "import os, sys\nprint(sys.implementation._mpy, os.uname().release)"
    mpy, release = emulator.execute(facts).split()
    native = runs_native("pico", int(mpy))
    for name, data in build_bundle("pico", native=native).files.items():
        emulator.copy(name, data)
    print(f"MicroPython {release}, {'viper' if native else 'bytecode'}, emulated at 125 MHz")

    samples = np.clip(np.rint(walk[1] * ONE_G), -LIMIT, LIMIT).astype(np.int32)
    rest = np.random.default_rng(0).normal([0, ONE_G, 0], 3, (600, 3)).round().astype(np.int32)
    board_core.load_core(emulator)
    walking_us, longest_us, steps = board_core.core_us(emulator, samples, _SETTLE)
    _show(f"core, walking ({steps} steps)", walking_us, "µs a sample", 250)
    _show("core, slowest block of 10", longest_us, "µs")
    _show("core, at rest", board_core.core_us(emulator, rest, _SETTLE)[0], "µs a sample", 100)
    baseline_us = board_core.baseline_us(emulator, samples)
    _show("floating-point walk detector alone", baseline_us, "µs a sample")
    print(f"  the whole core is {baseline_us / walking_us:.1f} times as fast (target: 8)")
    board_core.load_core(emulator)
    wrong, compared = board_core.differences(emulator, samples)
    _show(f"samples of {compared} unlike the host's", wrong, "", 0)

    sensor = board_loop.Sensor(emulator)
    pocket = board_loop.in_pocket(emulator, sensor, walk)
    _show(f"whole loop, walking ({pocket.steps} steps)", pocket.awake_us, "µs a sample", 500)
    _show("longest pause between FIFO reads", pocket.pause_ms, "ms", 135)
    _show("allocated while counting", pocket.allocated, "bytes", 0)
    _show("heap in use, counting", pocket.heap, "bytes", 40 * 1024)

    end = _STREAM_S * RATE_HZ
    run = board_loop.streamed(emulator, sensor, (walk[0][:end], walk[1][:end]))
    total = int(emulator.execute("import gc\nprint(gc.mem_alloc() + gc.mem_free())"))
    _show("whole loop, streaming to a host", int(run.status["busy_us"]), "µs a sample")
    _show("longest pause, streaming", run.pause_ms, "ms", 135)
    _show("heap in use, streaming", total - int(run.status["free"]), "bytes")
    _show("watchdog resets after Ctrl-C", run.resets, "", 0)
    same = run.board_steps == run.host_steps
    print(
        f"  main.py read {run.samples} samples over I2C, lost {run.status['lost']}, and counted "
        f"{len(run.board_steps)} steps: {'the same as' if same else 'NOT those of'} a replay"
    )
    return 0 if same and run.board_steps and not (wrong or run.resets) else 1


def _show(what: str, value: float, unit: str, most: int | None = None) -> None:
    verdict = "" if most is None else f"{'within' if value <= most else 'MISSES'} {most}"
    print(f"  {what:<38}{value:>8.0f} {unit:<12} {verdict}".rstrip(), flush=True)


if __name__ == "__main__":
    sys.exit(main())
