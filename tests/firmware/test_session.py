"""The commands of docs/reference/protocol.md, typed at a simulated board."""

import numpy as np
import pytest

from pocketstep.core.replay import Block, replay
from pocketstep.recording import synthetic
from stepcore.wire import integers


def steps_and_replay(lines):
    """Return the sample numbers of the steps that these lines report, and those of a replay."""
    fields = [line.fields for line in lines if "xyz" in line.fields]
    fields = fields[["restart" in line for line in fields].index(True) :]
    blocks = [
        Block(int(line["n"]), np.int32(integers(line["xyz"])).reshape(-1, 3), "restart" in line)
        for line in fields
    ]
    reported = [step for line in fields for step in integers(line.get("at", ""))]
    return reported, [round(100 * time_s) for time_s in replay(blocks).step_times_s]


def test_the_board_is_silent_until_asked_and_after_the_host_stops_asking(start):
    board = start()
    assert board.lines(None, 2) == []
    assert len(board.lines("stream on seconds=2", 1.5)) > 10
    assert len(board.lines("", 1.5)) > 10
    board.lines(None, 1)
    assert board.lines(None, 2) == []


def test_the_stream_replays_to_the_very_steps_of_the_board(start):
    board = start("nano33")
    board.play(synthetic.walk(steps=40, rest_s=0))
    board.lines("stream on", 3)
    reported, replayed = steps_and_replay(board.lines("restart", 22))
    assert len(reported) > 20
    assert reported == replayed


def test_bad_commands_are_refused_with_their_reason(start):
    board = start()
    refusals = {
        "dance": "unknown",
        "status*0000": "checksum",
        "\x01status": "syntax",
        "set " + "x" * 5000: "too_long",
        "stream": "argument",
        "stream on seconds=0": "argument",
        "set": "argument",
        "set nopreset": "argument",
        "set walk_threshold=0.6": "argument",
        "set walk_threshold=1001": "range",
        "set walk_threshold=" + "9" * 40: "range",
        "set walk_threshold=500 stride=1": "name",
        "calibration offset=0,0,0 gain=0,1,1": "argument",
        "calibration offset=0,0 gain=0,4096,4096,4096": "argument",
        "calibration gain=4096,4096,4096": "argument",
        "time unix=5": "argument",
        "capture arm seconds=999999": "storage",
        "capture fly": "argument",
    }
    before = board.answer("get")
    assert {text: board.answer(text, 2).get("reason") for text in refusals} == refusals
    assert board.answer("get") == before


def test_a_late_answer_carries_the_tag_of_its_command(start):
    board = start()
    lines = board.lines("measure tag=a\nmeasure tag=b\nhistory tag=c", 4)
    assert [(line.kind, line.fields["tag"]) for line in lines] == [
        ("error", "b"),
        ("ok", "c"),
        ("ok", "a"),
    ]


def test_parameters_calibration_and_a_reset_outlast_the_power(start, pair):
    board = start(**pair)
    board.walk(synthetic.walk(steps=20))
    assert board.answer("set classic energy_only=0", 2)["saved"] == "1"
    board.answer("calibration offset=1,-2,3 gain=4000,4100,4200", 2)
    board.answer("reset", 2)
    assert board.answer("status")["lost"] == "0"
    board.power_cycle()
    board.settle()
    params = board.answer("get")
    assert (params["walk_threshold"], params["energy_only"]) == ("600", "0")
    assert board.answer("calibration")["gain"] == "4000,4100,4200"
    assert board.answer("status")["steps"] == "0"
    assert int(board.lines("history")[0].fields["steps"]) > 10


def test_a_failed_check_keeps_the_calibration_unless_forced(start):
    board = start(pose=(0.2, 0, 0.98))
    refused = board.answer("calibrate", 4)
    assert (refused["verdict"], refused["applied"]) == ("tilted", "0")
    assert int(refused["tilt"]) == pytest.approx(1000 * 0.2 / 0.88, abs=3)
    assert board.answer("calibration")["source"] == "datasheet"
    assert board.answer("calibrate force", 4)["applied"] == "1"
    assert board.answer("calibration")["source"] == "flat"
    board.pose("-z")
    assert board.answer("calibrate force", 4)["applied"] == "0"


def test_a_board_calibrates_itself_the_first_time_it_lies_flat(start):
    board = start(offset_g=(0.05, 0.05, 0.05), gain=(1.03,) * 3)
    board.run(10)
    assert board.answer("calibration")["source"] == "datasheet"
    board.pose("+z")
    board.run(8)
    first = board.answer("calibration")
    assert first["source"] == "auto"
    assert integers(first["offset"]) == pytest.approx([0.05 * 4096] * 3, abs=4)
    assert integers(first["gain"]) == pytest.approx([1.03 * 4096] * 3, abs=6)
    board.pose((0.03, 0, 1))
    board.run(8)
    assert board.answer("calibration") == first


def test_a_calibration_is_not_used_for_another_sensor(start, tmp_path):
    board = start(sensor="mpu6050", flash_dir=tmp_path)
    board.answer("calibration offset=300,0,0 gain=4000,4100,4200", 2)
    board.close()
    assert start(sensor="lsm6dsox", flash_dir=tmp_path).answer("calibration")["offset"] == "0,0,0"


@pytest.mark.parametrize("name", ["nano33", "rp2040-connect", "pico"])
def test_a_capture_replays_to_the_very_steps_of_the_board(start, name):
    board = start(name)
    assert board.answer("capture arm seconds=20 delay_s=4", 3)["state"] == "armed"
    assert board.answer("set default")["reason"] == "busy"
    board.walk(synthetic.walk(steps=40, rest_s=1))
    assert board.answer("capture arm")["reason"] == "exists"

    lines = board.lines("capture read", 3)
    assert [line.kind for line in lines[:2]] == ["captured", "params"]
    assert (lines[-1].fields["lines"], lines[-1].fields["damaged"]) == (str(len(lines) - 1), "0")
    assert sum(len(integers(line.fields["xyz"])) for line in lines[2:-1]) == pytest.approx(
        6000, abs=45
    )
    reported, replayed = steps_and_replay(lines)
    assert len(reported) > 20
    assert reported == replayed
    assert board.answer("capture erase", 3)["state"] == "empty"


@pytest.mark.parametrize("name", ["rp2040-connect", "pico"])
def test_a_capture_in_flash_goes_on_after_a_power_cut(start, name):
    board = start(name)
    board.answer("capture arm seconds=60", 3)
    board.run(40)
    board.answer("capture erase", 3)  # its pages stay behind on FAT, and must not come back
    board.answer("capture arm seconds=20", 3)
    board.run(6)
    board.power_cycle()
    board.run(25)
    data = [line.fields for line in board.lines("capture read", 3) if line.kind == "samples"]
    assert [line["n"] for line in data if "restart" in line] == ["0", "0"]
    assert sum(len(integers(line["xyz"])) for line in data) == pytest.approx(6000, abs=45)


def test_ctrl_c_saves_the_count_and_stops_the_watchdog(start):
    board = start()
    board.walk(synthetic.walk(steps=20))
    steps = board.answer("status")["steps"]
    board.usb.send(b"\x03")
    board.run(30)
    assert board.at_repl
    assert board.resets == ["power"]
    board.usb.receive()
    board.power_cycle()
    board.settle()
    assert board.answer("status")["steps"] == steps != "0"


def test_a_crash_saves_the_count_and_restarts_the_board(start):
    board = start("nano33")
    board.walk(synthetic.walk(steps=20))
    steps = board.answer("status")["steps"]
    board.evaluate("setattr(pocketstep, 'resample', None)")
    board.run(5)
    assert b"TypeError" in board.usb.receive()
    assert board.resets == ["power", "hard"]
    assert board.answer("status")["steps"] == steps != "0"


def test_a_listing_that_another_replaces_is_still_answered(start):
    board = start()
    board.answer("capture arm seconds=10", 3)
    board.run(10)
    board.usb.reading = False
    board.lines("capture read tag=a\nhistory tag=b", 1)
    board.usb.reading = True
    answers = [line for line in board.lines(None, 1) if "tag" in line.fields]
    assert [(line.kind, line.fields["tag"], line.fields.get("reason")) for line in answers] == [
        ("error", "a", "superseded"),
        ("ok", "b", None),
    ]


@pytest.mark.parametrize(("error", "reason"), [("MemoryError", "memory"), ("OSError", "storage")])
@pytest.mark.parametrize(
    ("command", "victim"),
    [("history", "Ledger.runs"), ("reset", "Ledger.save"), ("measure", "figures")],
)
def test_a_command_that_fails_says_why_and_the_board_goes_on(start, command, victim, error, reason):
    board = start()
    sabotage = f"def fail(*_):\n raise {error}\npocketstep.{victim} = fail"
    board.evaluate(f"exec({sabotage!r}, globals())")
    assert board.answer(command, 3) == {"kind": "error", "reason": reason}
    assert board.answer("identify")["kind"] == "ok"
    assert board.resets == ["power"]


def test_lines_that_there_is_no_memory_for_are_counted_and_the_board_goes_on(start):
    board = start()
    board.answer("stream on")
    board.evaluate("exec('def fail(*_): raise MemoryError', globals())")
    board.evaluate("exec('kept, pocketstep.with_check = pocketstep.with_check, fail', globals())")
    board.lines()
    assert board.lines("status\nhistory\ndance", 1) == []
    board.evaluate("setattr(pocketstep, 'with_check', kept)")
    assert int(board.answer("status")["dropped"]) > 13
    assert board.resets == ["power"]


def test_during_a_stream_the_free_heap_is_measured_once_a_minute(start):
    pytest.importorskip("micropython_run", reason="WebAssembly has no heap to measure")
    board = start()

    def free_after(expression):
        board.evaluate(f"exec({expression!r}, globals())")
        return int(board.answer("status")["free"])

    before = free_after("ballast = None")
    board.answer("stream on seconds=100")
    assert free_after("ballast = [bytes(1000) for _ in range(40)]") == before
    board.lines(None, 60)
    assert free_after("pass") < before - 15_000  # a 64-bit simulator reports half
    board.answer("stream off")
    assert free_after("ballast = None") > before - 10_000
