import random

import pytest

from pocketstep.errors import PocketstepError
from pocketstep.live import stream
from pocketstep.live.stream import BoardStream
from stepcore.units import CORE_VERSION
from stepcore.wire import SAMPLE_WRAP, encode
from tests.device.scripted import IDENTITY, STATUS, ScriptedBoard, data, drain


def watch(*boards, exact=False):
    notices = []
    return BoardStream(iter(boards).__next__, notices.append, exact=exact), notices


def layout(updates):
    return [(update.block.start, update.block.restart) for update in updates]


def reconnect(feed, board):
    board.broken = True
    states = []
    for _ in feed.batches():
        states.append(feed.health.connected)
        if states[-2:] == [False, True]:
            return


def test_watching_leaves_the_counter_alone():
    board = ScriptedBoard()
    feed, _ = watch(board)
    board.say(data(500), data(510), data(540))
    assert layout(drain(feed, board)) == [(0, False), (10, False), (40, True)]
    assert (feed.health.gaps, feed.health.lost_samples) == (1, 20)
    assert "restart" not in board.commands


def test_exact_stream_keeps_only_what_follows_a_restart():
    board = ScriptedBoard()
    feed, _ = watch(board, exact=True)
    board.say(data(0), data(10, restart=1), data(20), data(40, at=[35]), data(50, restart=1))
    updates = drain(feed, board)
    assert layout(updates) == [(0, True), (10, False), (40, True)]
    assert not any(update.step_samples for update in updates)
    assert board.commands.count("restart") == 2


def test_a_slow_restart_is_not_asked_for_again(monkeypatch):
    monkeypatch.setattr(stream, "_RENEW_EVERY_S", -1)
    board = ScriptedBoard()
    feed, _ = watch(board, exact=True)
    board.answers |= dict.fromkeys(("status", "stream", "restart"), lambda _: [])
    board.say(data(0, restart=1), *(data(n) for n in range(50, 400, 10)), data(400, restart=1))
    assert layout(drain(feed, board)) == [(0, True), (400, True)]
    assert board.commands.count("restart") == 2  # at the start, and after the lost lines


def test_a_restart_that_got_lost_is_asked_for_again():
    board = ScriptedBoard()
    feed, _ = watch(board, exact=True)
    board.say(data(0), encode("ok status", STATUS | {"tag": 1}), data(10), data(20))
    board.say(data(30, restart=1))
    assert layout(drain(feed, board)) == [(0, True)]
    assert board.commands.count("restart") == 2


def test_a_still_board_shows_no_cadence():
    board = ScriptedBoard()
    feed, _ = watch(board)
    board.say(data(0, state="walking", cadence=110), data(10, state="still", cadence=110))
    assert [update.cadence_spm for update in drain(feed, board)] == [110, 0]


@pytest.mark.parametrize(
    ("identity", "warned"), [(IDENTITY | {"core": CORE_VERSION}, 0), (IDENTITY, 1)]
)
def test_recording_from_another_core_gets_a_warning(identity, warned):
    _, notices = watch(ScriptedBoard(identify=identity), exact=True)
    assert sum("another version of the step counter" in text for text in notices) == warned


def test_gap_on_the_board_is_reported_with_its_cause():
    board = ScriptedBoard()
    feed, notices = watch(board)
    board.say(data(0), encode("gap", {"n": 60, "lost": 50, "cause": "bus"}), data(60, restart=1))
    assert layout(drain(feed, board)) == [(0, False), (60, True)]
    assert notices == ["gap of 0.50 s: the I2C bus failed."]


def test_sample_numbers_wrap_without_a_gap():
    board = ScriptedBoard()
    feed, _ = watch(board)
    board.say(data(SAMPLE_WRAP - 10), data(0, at=[SAMPLE_WRAP - 3]))
    updates = drain(feed, board)
    assert layout(updates) == [(0, False), (10, False)]
    assert updates[1].step_samples == [7]


@pytest.mark.parametrize(
    "wrong",
    [
        {"xyz": []},
        {"xyz": [1, 2]},
        {"xyz": [0, 0, 9000]},
        {"xyz": [0, 0, 10**30]},
        {"at": "soon"},
        {"state": "flying"},
        {"steps": ""},
    ],
)
def test_nonsense_with_a_good_checksum_is_a_bad_line(wrong):
    board = ScriptedBoard()
    feed, _ = watch(board)
    board.say(data(0), data(10, **wrong), data(20))
    assert layout(drain(feed, board)) == [(0, False), (20, True)]
    assert feed.health.bad_lines == 1


def test_noise_and_unknown_lines_cost_no_samples():
    board = ScriptedBoard()
    feed, _ = watch(board)
    noise = random.Random(1)
    for n in range(0, 500, 10):
        board.say(noise.randbytes(noise.randrange(4000)) + b"\n", encode("news"), data(n)[:30])
        board.say(b"\r\n", data(n))
    assert layout(drain(feed, board)) == [(n, False) for n in range(0, 500, 10)]


def test_gap_of_a_pulled_cable_is_measured_by_the_boards_clock():
    before, after = ScriptedBoard(), ScriptedBoard()
    feed, _ = watch(before, after)
    before.say(data(100))
    drain(feed, before)
    reconnect(feed, before)
    after.say(data(360_110))
    assert layout(drain(feed, after)) == [(360_010, True)]
    assert before.closed and "time" in after.commands


@pytest.mark.parametrize("n", [0, 9_000_000])
def test_time_runs_on_across_a_restart_of_the_board(n):
    before, after = ScriptedBoard(), ScriptedBoard(status=STATUS | {"boot": 2})
    feed, notices = watch(before, after)
    before.say(data(5000))
    drain(feed, before)
    reconnect(feed, before)
    after.say(data(n))
    [(start, restart)] = layout(drain(feed, after))
    assert restart and 10 < start < 100_000
    assert "the board restarted" in notices[-1]


def test_another_board_on_the_same_port_is_not_mixed_in():
    before = ScriptedBoard()
    feed, _ = watch(before, ScriptedBoard(identify=IDENTITY | {"id": "two"}))
    with pytest.raises(PocketstepError, match="another board"):
        reconnect(feed, before)


def test_silent_board_is_taken_for_lost(monkeypatch):
    monkeypatch.setattr(stream, "_SILENCE_S", -1)
    feed, notices = watch(ScriptedBoard())
    next(feed.batches())
    assert not feed.health.connected and "silent" in notices[0]


def test_refused_threshold_falls_back_to_the_boards():
    board = ScriptedBoard(set=lambda _: [encode("error set", {"reason": "busy"})])
    feed, notices = watch(board)
    before = feed.params["walk_threshold"]
    feed.set_walk_threshold(0.9)
    drain(feed, board)
    assert feed.params["walk_threshold"] == before
    assert "capture is under way" in notices[0]
