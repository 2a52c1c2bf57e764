"""What the firmware does differently from board to board."""

import pytest

from pocketstep.recording import synthetic
from pocketstep.sim.profiles import RADIO_PINS

NINA_RESET = 3


@pytest.mark.parametrize("name", ["pico-w", "pico2", "pico2-w"])
def test_each_pico_counts_knows_its_name_and_can_stop_its_watchdog(start, name):
    board = start(name)
    board.walk(synthetic.walk(steps=12))
    assert board.answer("identify")["board"] == name
    assert int(board.answer("status")["steps"]) == pytest.approx(12, abs=1)
    assert not any(pin >= RADIO_PINS for pin in board.pins)  # a Pico W's LED would wake the radio
    assert board.registers.watchdog_running
    board.usb.send(b"\x03")
    board.run(20)
    assert (board.at_repl, board.resets) == (True, ["power"])


def test_the_connects_radio_processor_is_held_in_reset(start):
    assert start("rp2040-connect").pins.get(NINA_RESET) == 0


def test_a_nano_33_frees_a_stuck_bus_at_the_first_try(start):
    board = start("nano33")
    board.bus.failing = "stuck"
    while board.bus.failing and board.pins[22]:  # cutting the sensor's power is the second try
        board.run(0.02)
    assert board.bus.failing is None


def test_a_crash_restarts_a_pico_whose_traceback_waits_for_a_pulled_cable(start):
    board = start("pico", version=(1, 24, 0))
    board.answer("stream on")
    board.usb.reading = False
    board.run(4)  # fills the board's buffer
    board.usb.unplug()
    board.evaluate("setattr(pocketstep, 'resample', None)")
    board.run(15)
    assert len(board.resets) == 2 and board.registers.watchdog_running
