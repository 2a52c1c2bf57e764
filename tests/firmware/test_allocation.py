"""The whole loop on 32-bit MicroPython with its heap locked, where a big integer is an error."""

import numpy as np

from pocketstep.recording import synthetic
from pocketstep.sim import Setup, SimulatedBoard

BOARDS = {
    "nano33": "Nano33()",
    "nano33-rev2": "Nano33()",
    "rp2040-connect": "Rp2040Connect('rp2040-connect', 12, 13)",
    "pico": "Pico('pico', 4, 5)",
}

# Saves may allocate, so they are put off.
MAIN = """
import pocketstep_start
pocketstep_start.load()
import micropython, pocketstep, time
board = pocketstep.{board}
board.start_watchdog()
loop = pocketstep.Loop(board)
def locked(passes):
    micropython.heap_lock()
    try:
        {sabotage}
        for _ in range(passes):
            loop.device.ledger.due_s = 1 << 29
            loop.turn()
    finally:
        micropython.heap_unlock()
loop.turn()
loop.turn()
locked(640)
board.stop_watchdog()
done = loop.device.ledger.total, loop.device.counter.number
"""


def hard_life():
    """A walk, a restless spell on a table, full-scale square waves and noise: 64 s in all."""
    random = np.random.default_rng(0)
    table = random.normal([0.2, 0, 1], 0.002, (600, 3))
    square = np.repeat(np.tile([[9.0] * 3, [-9.0] * 3], (20, 1)), 20, axis=0)
    parts = [synthetic.walk(steps=20, rest_s=1)[1], table, square, random.uniform(-9, 9, (500, 3))]
    accel_g = np.concatenate(parts * 2)
    return np.arange(len(accel_g)) / 100, accel_g


def run(pair, sabotage="pass", seconds=75):
    main = MAIN.format(board=BOARDS[pair["board"]], sabotage=sabotage)
    files = {"main.py": main.encode()}
    setup = Setup(
        **pair, interpreter="wasm", files=files, rate_error=0.05, uptime_s=2**30 / 1e3 - 30
    )
    with SimulatedBoard(setup) as board:
        board.usb.open()
        board.play(hard_life())
        board.run(seconds)
        return board.usb.receive().decode(), board.evaluate("globals().get('done')")


def test_counting_allocates_nothing(pair):
    printed, done = run(pair)
    assert "Error" not in printed
    steps, samples = done
    assert steps > 10
    assert samples > 6000


def test_the_lock_catches_an_integer_of_31_bits():
    printed, done = run({"board": "pico"}, "big = passes << 22", seconds=3)
    assert "MemoryError" in printed
    assert done is None
