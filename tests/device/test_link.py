import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.link import Link, NoAnswerError, RefusedError
from pocketstep.device.transport import LineSplitter
from pocketstep.errors import PocketstepError
from stepcore.wire import encode
from tests.device.scripted import IDENTITY, ScriptedBoard


@given(st.lists(st.integers(0, 6000), max_size=8))
def test_lines_do_not_depend_on_how_the_bytes_are_cut(cuts):
    stream = b"one\r\n\r\ntwo\n" + b"x" * 5000 + b"\rthree\rrest"
    splitter = LineSplitter()
    edges = [0, *sorted(cuts), None]
    pieces = [stream[edges[i] : edges[i + 1]] for i in range(len(edges) - 1)]
    assert [line for piece in pieces for line in splitter.split(piece)] == [
        b"one",
        b"two",
        b"three",
    ]
    assert splitter.dropped == 1


def test_an_endless_line_takes_no_memory():
    board = ScriptedBoard()
    link = Link(board)
    tracemalloc.start()
    for _ in range(1000):
        board.say(b"x" * 16384)
        assert link.receive() == []
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000  # of 16 MB sent
    board.say(b"\n")
    assert link.request("status")["boot"] == "1"


def test_answer_is_found_behind_noise_and_a_stale_answer():
    noise = random.Random(0).randbytes(5000) + b"\n"
    stale = encode("ok get", {"value": "old", "tag": "other"})
    board = ScriptedBoard(get=lambda tag: [noise, stale, encode("ok get", {"value": "new"} | tag)])
    link = Link(board)
    assert link.request("get") == {"value": "new"}
    assert link.bad_lines > 5


def test_command_is_repeated_when_its_answer_is_damaged():
    damage = iter([b"X", b""])
    board = ScriptedBoard(get=lambda tag: [next(damage, b"") + encode("ok get", tag)])
    assert Link(board).request("get", resend_s=0.01) == {}
    assert len(board.commands) >= 2


def test_silence_and_refusal_are_errors_with_a_fix():
    busy = ScriptedBoard(set=lambda tag: [encode("error set", {"reason": "busy"} | tag)])
    with pytest.raises(RefusedError, match="capture stop"):
        Link(busy).request("set")
    with pytest.raises(NoAnswerError, match="doctor"):
        Link(ScriptedBoard(get=lambda _: [])).request("get", patience_s=0.01)


def test_listing_that_lost_a_line_is_fetched_again():
    def listing(sent):
        counts = iter(sent)
        return ScriptedBoard(
            history=lambda tag: (
                [encode("bins")] * next(counts) + [encode("ok history", {"runs": 3} | tag)]
            )
        )

    assert len(Link(listing([2, 3])).fetch("history", ("bins",), "runs")[0]) == 3
    with pytest.raises(PocketstepError, match="incomplete"):
        Link(listing([2, 2, 2])).fetch("history", ("bins",), "runs")


def test_lines_of_a_listing_that_an_earlier_program_left_are_not_taken():
    earlier = [encode("bins", {"boot": 1}), encode("error history", {"reason": "superseded"})]
    ours = encode("bins", {"boot": 2})
    board = ScriptedBoard(
        history=lambda tag: [*earlier, ours, encode("ok history", {"runs": 1} | tag)]
    )
    [line], _ = Link(board).fetch("history", ("bins",), "runs")
    assert (line.fields["boot"], board.commands) == ("2", ["history"])


@pytest.mark.parametrize(("version", "waits"), [("1.25.0", True), ("1.26.0-preview", False)])
def test_an_old_nano_gets_its_second_line_only_once_its_port_has_settled(
    monkeypatch, version, waits
):
    board = ScriptedBoard(identify=IDENTITY | {"board": "nano33-rev2", "micropython": version})
    monkeypatch.setattr("time.sleep", lambda seconds: board.commands.append("wait"))
    ConnectedBoard(board)
    assert board.commands == ["identify", *["wait"] * waits, "time"]


def test_newer_protocol_is_refused_and_the_port_released():
    board = ScriptedBoard(identify=IDENTITY | {"protocol": 2})
    with pytest.raises(PocketstepError, match="Upgrade pocketstep"):
        ConnectedBoard(board)
    assert board.closed


@pytest.mark.parametrize(
    ("heard", "advice"),
    [
        (b"SyntaxError: invalid syntax\r\n>>> ", "pocketstep flash"),
        (b"0.01,0.02,0.98\r\n" * 5, "--plain"),
        (b"pocketstep cannot start: it is gone. Run `pocketstep flash`.\r\n", "start.*it is gone"),
        (b"", "doctor"),
    ],
)
def test_what_answers_instead_of_pocketstep_is_named(heard, advice):
    with pytest.raises(NoAnswerError, match=advice):
        ConnectedBoard(ScriptedBoard(identify=lambda _: [heard]), patience_s=0.2)


def test_board_from_another_version_asks_for_a_flash():
    with pytest.raises(PocketstepError, match="pocketstep flash"):
        ConnectedBoard(ScriptedBoard(get={"walk_threshold": 40})).params()
