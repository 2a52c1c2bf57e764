"""The link against MicroPython's own USB code, on the emulated Nano 33. Try an old image too."""

import pytest

from pocketstep.sim import Setup
from pocketstep.sim.terminal import listen, request


@pytest.fixture
def board(nano33_image):
    from pocketstep.sim.emulator import EmulatedBoard

    with EmulatedBoard(Setup(board="nano33"), nano33_image) as board:
        board.pose("+x")
        board.settle()
        yield board


@pytest.mark.parametrize("unread_s", [0, 3])
def test_neither_a_full_buffer_nor_a_sleeping_computer_holds_up_the_fifo(board, unread_s):
    request(board, "stream on")
    board.bus.longest_pause_us = 0
    board.usb.reading = not unread_s
    board.run(unread_s + 0.05)
    board.usb.suspend()
    board.run(1.5)
    board.usb.resume()
    board.usb.reading = True
    status = request(board, "status")
    assert board.bus.longest_pause_us < 200_000
    assert (status["gaps"], board.resets) == ("0", ["power"])
    assert int(status["dropped"]) > 0 or not unread_s
    assert listen(board, 0.5) == []


def test_a_line_soon_after_the_port_opens_is_answered_at_any_moment_of_a_pass(board):
    for phase in range(10):
        board.run(0.1 - board.time_s % 0.1 + 0.01 * phase)
        board.usb.open()
        board.run(0.03)
        board.usb.send(b"time\n")
        assert [message.kind for message in listen(board, 0.2)] == ["ok"]
        board.usb.close()
        board.run(0.1)
