"""The host stops reading, leaves or talks nonsense, and the loop hangs."""

import random

import pytest

from pocketstep.sim import Setup, SimulatedBoard
from pocketstep.sim.terminal import exchange, listen, request

both_ports = pytest.mark.parametrize("name", ["nano33", "rp2040-connect"])

FLOOD = b"""
import select, sys, time
time.sleep(1)
poll = select.poll()
poll.register(sys.stdout, select.POLLOUT)
written = []
for _ in range(257):
    writable, began = bool(poll.poll(0)), time.ticks_ms()
    waited_ms = 0
    written.append(sys.stdout.buffer.write(b"x"))
    waited_ms = time.ticks_diff(time.ticks_ms(), began)
time.sleep(60)
"""


def longest_pause_s(board, seconds):
    """Let time pass; return the longest time in which the firmware took no sample."""
    longest, delivered, since_s = 0, board.sensor.delivered, board.time_s
    for _ in range(round(seconds / 0.02)):
        board.run(0.02)
        longest = max(longest, board.time_s - since_s)
        if board.sensor.delivered > delivered:
            delivered, since_s = board.sensor.delivered, board.time_s
    return longest


@both_ports
@pytest.mark.parametrize("fault", ["unread", "closed", "unplugged"])
def test_counting_never_waits_for_the_host(start, walk, name, fault):
    board = start(name)
    request(board, "stream on")
    if fault == "unread":
        board.usb.reading = False
    else:
        board.usb.close() if fault == "closed" else board.usb.unplug()
    board.walk(walk)
    board.usb.reading = True
    board.usb.plug()
    status = request(board, "status")
    assert int(status["steps"]) == pytest.approx(20, abs=2)
    assert (status["gaps"], board.sensor.lost) == ("0", 0)
    assert int(status["dropped"]) > 0 or fault != "unread"


@both_ports
@pytest.mark.parametrize("version", [(1, 24, 0), (1, 28, 0)], ids=["1.24", "1.28"])
@pytest.mark.parametrize("fault", ["asleep", "unplugged"])
@pytest.mark.parametrize("full", [False, True], ids=["read", "unread"])
def test_a_suspended_bus_never_holds_up_a_stream(start, name, version, fault, full):
    board = start(name, version=version)
    request(board, "stream on")
    board.usb.reading = not full
    board.run(2.5 if full else 0.05)
    board.usb.suspend() if fault == "asleep" else board.usb.unplug()
    assert longest_pause_s(board, 1.5) < 0.2
    board.usb.reading = True
    board.usb.resume()
    board.usb.plug()
    assert request(board, "status")["gaps"] == "0"
    assert board.resets == ["power"]
    assert listen(board, 1) == []  # the stream has ended with its host
    request(board, "stream on")
    assert len(listen(board, 1)) >= 9


@both_ports
def test_a_suspended_bus_never_holds_up_a_download(start, name):
    board = start(name, version=(1, 24, 0))
    request(board, "capture arm seconds=10")
    board.run(12)
    board.usb.reading = False
    board.usb.send(b"capture read\n")
    assert longest_pause_s(board, 1) < 0.2
    board.usb.suspend()
    assert longest_pause_s(board, 1) < 0.2
    board.usb.reading = True
    board.usb.resume()
    assert "ok" not in [message.kind for message in listen(board, 1)]
    assert int(request(board, "capture read")["lines"]) > 40


def test_frames_that_begin_only_while_the_board_is_awake_keep_a_stream_going(start, monkeypatch):
    board = start("nano33")
    request(board, "stream on")
    readings = []

    def frame(now_us):
        """Give the last number again after a sleep, and the next one at any other time."""
        slept = readings and 0 < now_us - readings[-1][0] < 2100 and not readings[-1][2]
        readings.append((now_us, (readings[-1][1] if readings else 0) + (not slept), slept))
        return readings[-1][1]

    monkeypatch.setattr(board.usb, "frame", frame)
    assert len(listen(board, 1)) >= 9


def test_a_frame_number_that_never_moves_leaves_the_board_talking(start, monkeypatch):
    board = start("nano33")
    monkeypatch.setattr(board.usb, "frame", lambda now_us: 0)
    request(board, "stream on")
    assert len(listen(board, 1)) >= 9
    board.usb.suspend()
    assert 0.5 <= longest_pause_s(board, 1) < 0.7  # the write's own timeout, once
    assert longest_pause_s(board, 1) < 0.2


@pytest.mark.parametrize(("version", "returns"), [((1, 26, 0), False), ((1, 26, 1), True)])
def test_the_model_blocks_the_257th_byte_on_a_suspended_bus(version, returns):
    with SimulatedBoard(
        Setup("pico", blank=True, version=version, files={"main.py": FLOOD})
    ) as board:
        board.usb.open()
        board.run(0.5)
        board.usb.unplug()
        board.run(5)
        assert board.evaluate("writable")
        assert board.evaluate("written") == [1] * 256 + [0] * returns
        assert board.evaluate("waited_ms") == (500 if returns else 0)


@both_ports
@pytest.mark.parametrize(
    ("line", "reason"),
    [("dance", "unknown"), ("status*0000", "checksum"), ("set " + "x" * 5000, "too_long")],
    ids=["unknown", "torn", "long"],
)
def test_a_bad_line_gets_an_error(start, name, line, reason):
    board = start(name)
    answer = exchange(board, line)[-1]
    assert (answer.kind, answer.fields["reason"]) == ("error", reason)
    assert request(board, "status")["gaps"] == "0"


@both_ports
@pytest.mark.parametrize("reading", [True, False])
def test_noise_neither_crashes_the_board_nor_fills_its_memory(start, counts_on, name, reading):
    board = start(name)
    request(board, "status")
    before = board.heap_used()
    chance = random.Random(0)
    commands = [
        b"set walk_threshold=",
        b"time unix=",
        b"calibration offset=",
        b"stream on seconds=",
    ]
    board.usb.reading = reading
    for _ in range(60):
        noise = chance.randbytes(chance.randrange(150)).replace(b"\x03", b"")
        board.usb.send(chance.choice([b"", *commands]) + noise + b"\n")
        board.run(0.1)
    assert board.heap_used() < before + 4096
    board.usb.reading = True
    assert {message.kind for message in listen(board, 1)} == {"error"}
    assert counts_on(board)["gaps"] == "0"
    assert board.resets == ["power"]


@pytest.mark.parametrize("name", ["rp2040-connect", "pico"])
def test_the_watchdog_restarts_a_hung_loop(start, counts_on, name):
    board = start(name)
    steps = counts_on(board)["steps"]
    request(board, "time unix=1800000000")  # saves
    board.hang()
    board.run(8.4)
    assert board.resets == ["power", "watchdog"]
    board.settle()
    assert request(board, "status")["steps"] == steps
    counts_on(board)


@both_ports
@pytest.mark.parametrize("state", ["counting", "hung", "unread"])
def test_ctrl_c_reaches_a_repl_that_no_watchdog_disturbs(start, name, state):
    board = start(name)
    request(board, "stream on")
    board.usb.reading = state != "unread"
    board.run(4)
    board.hang(state == "hung")
    board.usb.send(b"\r\x03")
    board.run(1)
    assert board.at_repl
    board.usb.reading = True
    assert "raw REPL; CTRL-B to exit" in board.ask("\x01\x04", 30)
    assert board.resets == ["power", "soft"]
