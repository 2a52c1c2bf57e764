"""Turning the radio on and off, and a radio that does not start or stalls."""

import pytest

from pocketstep.bundle.mpy import compile_source
from pocketstep.sim import terminal
from tests.radio.boards import CONNECTING_BOARDS, KEY, RADIO_BOARDS


def radio_code(board):
    return [name for name in board.evaluate("list(__import__('sys').modules)") if "radio" in name]


def assert_off(board):
    assert board.radio_state() == ("off", "none")
    assert not (radio_code(board) or board.radio.powered or board.radio.advertising)


@pytest.mark.parametrize("name", RADIO_BOARDS)
def test_the_radio_has_neither_code_nor_power_until_it_is_on_and_the_setting_lasts(start, name):
    board = start(name, on=False)
    assert_off(board)
    assert not board.radio.adverts
    heap = board.heap_used()

    board.turn_on()
    assert radio_code(board)
    board.request("radio off")
    board.run(1)
    assert_off(board)
    assert board.heap_used() - heap < 1500

    board.turn_on()
    board.power_cycle()
    board.settle()
    assert board.radio.advertising
    assert KEY.hex() not in str(board.request("radio"))

    board.request("radio off")
    assert not any(KEY in board.read_file(path) for path in board.files() if "radio." in path)
    board.power_cycle()
    board.settle()
    assert_off(board)


def test_the_setting_outlasts_an_upgrade(start, tmp_path):
    with start("nano33", flash_dir=tmp_path) as board:
        for path in board.files():
            if path.endswith(".mpy"):
                board.remove_file(path)
    assert start("nano33", on=False, flash_dir=tmp_path).radio.advertising


def test_bad_arguments_change_nothing(start):
    board = start("pico-w", on=False)
    for command in ("radio on", "radio on key=00", "radio on key=" + "zz" * 16, "radio up"):
        assert terminal.exchange(board, command)[-1].fields["reason"] == "argument"
    board.request("radio off")
    assert_off(board)
    assert not [path for path in board.files() if path.startswith("radio")]


@pytest.mark.parametrize(
    ("name", "fault", "reported"),
    [
        ("pico-w", "dead", "start"),
        ("rp2040-connect", "dead", "start"),
        ("rp2040-connect", "firmware", "firmware"),
    ],
)
def test_a_radio_that_does_not_start_costs_no_step(start, walk, name, fault, reported):
    board = start(name, on=False)
    board.radio.fault = fault
    board.request(f"radio on key={KEY.hex()}")
    board.power_cycle()
    board.run(3)
    board.play(walk)
    assert board.radio_state()[0] == "starting"  # the cable is served meanwhile
    board.run(24)
    assert board.radio_state() == ("failed", reported)
    assert not board.radio.powered
    board.assert_unharmed(30)

    board.hang()  # the watchdog is back on
    board.run(9)
    assert board.resets[-1] == "watchdog"


@pytest.mark.parametrize("name", RADIO_BOARDS)
def test_a_radio_that_stalls_costs_no_step_and_is_restarted(start, walk, name):
    board = start(name)
    if name == "pico-w":  # BTstack shows a stall only by a connection that will not end
        board.peer()
        board.run(0.5)
    board.radio.fault = "dead"
    board.run(68 if name == "pico-w" else 0)
    board.walk(walk)
    assert board.radio_state() == ("failed", "stalled")
    assert not board.radio.powered
    board.assert_unharmed(30)

    board.radio.fault = None
    board.run(62)
    assert board.radio_state() == ("on", "stalled")
    assert board.radio.advertising


@pytest.mark.parametrize("damaged", [False, True], ids=["missing", "damaged"])
def test_a_bad_file_is_reported_and_the_count_goes_on(start, walk, damaged):
    board = start("nano33", on=False)
    path = next(path for path in board.files() if "radio" in path)
    board.remove_file(path)
    if damaged:  # bytecode has no checksum, so it can raise anything
        board.write_file(path, compile_source("None.x", "radio.py"))
    board.turn_on()
    board.walk(walk)
    assert board.radio_state() == ("failed", "program")
    board.assert_unharmed(30)


@pytest.mark.parametrize("name", RADIO_BOARDS)
def test_ctrl_c_silences_the_radio_and_a_soft_reset_restarts_it_where_it_can(start, name):
    board = start(name)
    board.usb.send(b"\x03")
    board.run(1)
    assert board.at_repl
    assert not (board.radio.advertising or board.radio.powered)
    board.usb.send(b"\x04")
    board.run(6)
    expected = ("on", "none") if name in CONNECTING_BOARDS else ("failed", "reset")
    assert board.radio_state() == expected


def test_ctrl_c_is_not_lost_while_a_dead_radio_starts(start):
    board = start("pico-w", on=False)
    board.radio.fault = "dead"
    board.turn_on()
    delivered = board.sensor.delivered
    while board.sensor.delivered == delivered:  # so that it falls into a pass that the timer makes
        board.run(0.0002)
    board.usb.send(b"\x03")
    board.run(30)
    assert board.at_repl
    assert not board.radio.powered
    assert board.resets == ["power"]
