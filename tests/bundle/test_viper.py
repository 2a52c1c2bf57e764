"""The machine code that boards get, against the host's run of the same source."""

import builtins
import copy
import inspect
from array import array
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from pocketstep.bundle import build
from pocketstep.bundle.library import build_library, library_source
from pocketstep.bundle.mpy import compile_source
from stepcore import resample
from stepcore.pedometer import Pedometer
from tests import signals

unicorn = pytest.importorskip("unicorn", reason="needs unicorn, of the extra `emulator`")
from tests.bundle.machine_code import MachineCode  # noqa: E402


def load(source, mpy):
    """Run linked source, but with each viper function as both machine code and Python.

    Every call compares the two: the result, and all that they leave in their arrays.
    """
    python = {}

    def viper(function):
        python[function.__name__] = function

        def both(*arguments):
            if names.get("_inside"):
                return function(*arguments)
            copies = copy.deepcopy(arguments)
            names["_inside"] = True
            expected = function(*copies)
            names["_inside"] = False
            result = machine.call(function.__name__, *arguments)
            assert (result, arguments) == (expected, copies), function.__name__
            return result

        return both

    def on_a_board(name, *more):
        plain = name in ("array", "binascii", "collections", "struct")
        return __import__(name, *more) if plain else MagicMock()

    names = {"__builtins__": vars(builtins) | {"__import__": on_a_board}, "_inside": True}
    names |= {"micropython": SimpleNamespace(viper=viper), "ptr8": None, "ptr32": None}
    exec(source, names)
    names["_inside"] = False
    machine = MachineCode(mpy, python)
    return SimpleNamespace(**names | {"machine": machine, "viper": python})


def flashed(board):
    parts, _ = build._linked_program(build.target(board).entry, True)
    mpy = build.build_bundle(board, native=True).files[build.PROGRAM]
    return load(parts["pocketstep"].source, mpy)


def trace(pedometer, samples, block):
    for at in range(0, len(samples), block):
        piece = samples[at : at + block]
        credited = pedometer.feed(array("i", piece.ravel().tolist()), len(piece))
        times = [pedometer.step_offset(index) for index in range(credited)]
        shown = pedometer.state(), pedometer.energy_stddev(), pedometer.signal()
        yield *shown, pedometer.cadence(), pedometer.steps, times


def resampled(module):
    raw = array("i", np.random.default_rng(0).integers(-32768, 32768, 600).tolist())
    state, out = array("i", [0] * module.resample_size()), array("i", [0] * 600)
    module.resample_calibrate(state, array("i", [-4096, 370, 4096, 2048, 4219, 8192]))
    module.resample_rate(state, 113317)
    module.resample_restart(state)
    return module.resample(state, raw, 200, out), out


def unpack_noise(program):
    """Call each unpacker of FIFO bytes, for `load` to compare."""
    random = np.random.default_rng(0)
    data = bytearray(random.choice([0, 1, 0x10, 0x7F, 0x80, 0xFF], 7 * 200).tolist())
    for name, function in program.viper.items():
        if name.startswith("unpack"):
            known = {"data": data, "count": 200, "size": 6, "raw": array("i", [0] * 606)}
            wanted = inspect.signature(function).parameters
            assert getattr(program, name)(*(known.get(argument, 1) for argument in wanted)) > 1


@pytest.mark.parametrize(("board", "block"), [("nano33", 1), ("pico", 10)])
def test_flashed_machine_code_equals_the_host_sample_by_sample(board, block):
    program = flashed(board)
    samples = np.concatenate(
        [signals.walk(steps=16), signals.extremes(0)[:: 1 if block > 1 else 9]]
    )
    expected = list(trace(Pedometer(), samples, block))
    assert list(trace(program.Pedometer(), samples, block)) == expected
    assert expected[-1][4] >= 16
    assert resampled(program) == resampled(resample)
    unpack_noise(program)
    assert program.machine.called == program.viper.keys()


def test_the_library_for_a_cortex_m4_equals_the_host():
    exports = ["stepcore.pedometer.Pedometer"]
    library = load(library_source(exports, True), build_library("armv7emsp", exports))
    samples = signals.walk(steps=16)
    assert list(trace(library.Pedometer(), samples, 8)) == list(trace(Pedometer(), samples, 8))


def test_an_overflow_and_a_read_beyond_an_array_are_noticed():
    source = "@micropython.viper\ndef f(a: ptr32, i: int) -> int:\n    return a[i] << 20 >> 20\n"
    program = load(source, compile_source(source, "f.py", "armv6m"))
    assert program.f(array("i", [-5]), 0) == -5
    with pytest.raises(unicorn.UcError):
        program.machine.call("f", array("i", [-5]), 1)
    with pytest.raises(AssertionError):
        program.f(array("i", [5000]), 0)
