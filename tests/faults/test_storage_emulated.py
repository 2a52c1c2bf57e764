"""Saves on the Nano 33's own MicroPython, where littlefs's computing takes time."""

import pytest

from pocketstep.recording import synthetic
from pocketstep.sim import Setup
from pocketstep.sim.terminal import request


@pytest.fixture
def board(nano33_image):
    from pocketstep.sim.emulator import EmulatedBoard

    with EmulatedBoard(Setup(board="nano33"), nano33_image) as board:
        board.pose("+x")
        board.settle()
        request(board, "set walk_threshold=40")
        yield board


def save_until_a_directory_is_compacted(board):
    """Return in the middle of the erase that begins it."""
    erases = board.flash.erases.total()
    for _ in range(200):
        board.usb.send(b"reset\n" * 2)
        for _ in range(10):
            board.run(0.02)
            if board.flash.erases.total() > erases:
                return
    pytest.fail("no block was erased")


def test_the_sensor_is_read_while_a_directory_is_compacted(board):
    board.bus.longest_pause_us = 0
    save_until_a_directory_is_compacted(board)
    board.run(1)
    assert board.bus.longest_pause_us < 150_000


def test_ctrl_c_during_that_stops_the_program_and_harms_no_file(board):
    save_until_a_directory_is_compacted(board)
    board.usb.send(b"\x03")
    board.run(2)
    assert board.usb.receive().endswith(b">>> ")
    board.ask("open('note', 'w').close()", 1)
    board.power_cycle()
    board.settle()
    status = request(board, "status")
    assert (status["boot"], status["storage"]) == ("2", "ok")
    assert request(board, "get")["walk_threshold"] == "40"


def test_the_deepest_save_leaves_the_stack_that_interrupts_need(board):
    board.walk(synthetic.walk(steps=10))
    request(board, "time unix=1800000000")  # a command that writes the history
    save_until_a_directory_is_compacted(board)
    board.run(1)
    # The port's three interrupts take 660 bytes when nested, and S140's specification 1,536.
    assert board.processor.stack_used() <= 8192 - 660 - 1536
