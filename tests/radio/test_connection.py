"""The board's side of a connection: what it obeys, and peers that misbehave."""

import random

import pytest

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.history import read_history
from pocketstep.errors import PocketstepError
from pocketstep.live.radio.proof import ProvingTransport
from stepcore.wire import decode, encode
from tests.radio.boards import CONNECTING_BOARDS, KEY

UNIX = 1_800_000_000
each_stack = pytest.mark.parametrize("name", CONNECTING_BOARDS)


def fetch_steps(board, mtu=247, wrap=lambda peer: peer):
    with ConnectedBoard(ProvingTransport(wrap(board.peer(mtu)), KEY)) as connected:
        return sum(entry.steps for entry in read_history(connected).bins if entry.start)


def settings(board):
    files = {path: board.read_file(path) for path in board.files() if "radio." in path}
    return files, [board.request(word) for word in ("get", "calibration", "capture", "time")]


@each_stack
@pytest.mark.parametrize("mtu", [23, 247])
def test_a_full_history_arrives_and_the_walk_gets_its_date(start, walk, name, mtu):
    board = start(name, runs=400)
    board.usb.unplug()
    board.walk(walk)
    board.play(walk)
    assert fetch_steps(board, mtu) >= 1630
    board.run(25)
    assert fetch_steps(board) == 1660
    board.usb.plug()
    board.run(1)
    board.assert_unharmed(1660)


def test_only_identify_and_status_need_no_key_and_nothing_else_is_obeyed(start, walk):
    board = start("pico-w")
    board.walk(walk)
    before, peer = settings(board), board.peer()
    assert peer.ask("identify").fields["board"] == "pico-w"
    assert peer.ask("status").fields["steps"] == "30"
    for command in ("history", "time", f"time unix={UNIX}"):
        assert peer.ask(command).fields["reason"] == "proof"
    others = ("reset", "restart", "get", "set classic", "calibration clear", "calibrate force")
    others += ("measure", "stream on", "capture arm", "capture erase", "radio", "radio off")
    for proved in (False, True):
        for command in (*others, "radio on key=" + "ff" * 16):
            assert peer.ask(command).fields == {"reason": "unknown"}
        assert proved or peer.ask(peer.proved("time")).kind == "ok"
    assert peer.ask(b"\x03\x03\x04\n").fields["reason"] == "syntax"
    assert settings(board) == before
    board.assert_unharmed(30)


def test_a_proof_is_good_only_with_the_key_once_and_for_its_own_command(start):
    board = start("pico-w")
    peer = board.peer()
    assert peer.ask(peer.proved("time", {"unix": UNIX}, key=bytes(16))).fields["reason"] == "key"
    altered = decode(peer.proved("time", {"unix": UNIX})).fields | {"unix": UNIX + 999}
    assert peer.ask(encode("time", altered)).fields["reason"] == "key"
    assert peer.ask(encode("history", decode(peer.proved("time")).fields)).kind == "error"
    stale = peer.proved("time", {"unix": UNIX})
    peer.ask("time")
    assert peer.ask(stale).fields["reason"] == "key"
    assert board.request("time")["unix"] == "0"

    recorded = peer.proved("time", {"unix": UNIX})
    assert peer.ask(recorded).kind == "ok"
    board.request(f"time unix={UNIX + 5000}")
    assert peer.ask(recorded).fields["reason"] == "key"
    assert peer.ask("history").fields["reason"] == "proof"
    peer.close()
    peer = board.peer()
    for _ in range(2):  # without a challenge, and with a new one
        assert peer.ask(recorded).fields["reason"] == "key"
    assert int(board.request("time")["unix"]) >= UNIX + 5000


def test_a_new_key_ends_the_old_one_and_its_connection(start):
    board = start("rp2040-connect")
    peer = board.peer()
    peer.ask("identify")
    board.turn_on(bytes(16))
    assert not peer.central.connected
    with pytest.raises(PocketstepError, match="refuses this user's key"):
        fetch_steps(board)


def noise(board, peer):
    generator = random.Random(1)
    for _ in range(150):
        peer.write(generator.randbytes(generator.randrange(400)))
        peer.read()
    peer.write(b"x" * 200)  # half a line, which the next peer must not inherit
    peer.close()


def flood(board, peer):
    for _ in range(150):
        peer.write(b"status\nhistory\ntime unix=1900000000\n" * 20)
        peer.read()
    peer.close()


def never_reads(board, peer):
    line = peer.proved("history")
    peer.central.reading = False
    peer.write(line)
    for _ in range(100):
        peer.write(b"status\n")
        board.run(0.1)
    assert not peer.central.connected


def leaves_in_mid_listing(board, peer):
    peer.write(peer.proved("history"))
    assert b"bins" in peer.read() + peer.read() + peer.read()
    peer.central.leave()
    board.run(5)


def hangs_up_in_mid_listing(board, peer):
    peer.write(peer.proved("history"))
    assert b"bins" in peer.read() + peer.read() + peer.read()
    peer.close()


def says_nothing(board, peer):
    board.run(31)
    assert not peer.central.connected


@each_stack
def test_peers_that_misbehave_cost_no_step_no_setting_and_little_memory(start, walk, name):
    board = start(name, runs=100)
    before, steps = settings(board), 400
    heap = board.heap_used()
    peers = (
        noise,
        flood,
        never_reads,
        leaves_in_mid_listing,
        hangs_up_in_mid_listing,
        says_nothing,
    )
    for behave in peers:
        end_s = board.time_s + board.play(walk) + 3
        peer = board.peer(247)
        behave(board, peer)
        assert peer.central.most_queued <= 5, behave
        assert board.heap_used() - heap < 20_000, behave  # twice a board's bytes
        board.run(max(end_s - board.time_s, 0))
        steps += 30
        following = board.peer()
        assert following.ask(following.proved("history")).fields["steps"] == str(steps), behave
        following.close()
    board.run(1)
    assert board.heap_used() - heap < 6000
    assert settings(board) == before
    assert board.radio_state() == ("on", "none")
    board.assert_unharmed(steps)


@each_stack
def test_a_peer_that_pauses_gets_every_byte(start, name):
    board = start(name, runs=100)

    class Hesitant:
        def __init__(self, peer):
            self.name, self.write, self.close, self._peer = "", peer.write, peer.close, peer

        def read(self):
            self._peer.central.reading = board.time_s % 3 < 1.5
            return self._peer.read()

    assert fetch_steps(board, wrap=Hesitant) == 400


def test_what_btstack_never_frees_has_a_limit(start):
    board = start("pico-w")
    heap, stranded = board.heap_used(), 0
    while board.radio_state()[1] == "none":
        peer = board.peer(247)
        peer.central.reading = False
        peer.write(b"identify\n" * 20)
        board.run(9)
        stranded += 1
        assert stranded < 60
    board.run(2)
    assert stranded > 40
    assert board.heap_used() - heap < 3 * 16384  # this heap's objects are over twice as large
    assert board.radio_state() == ("on", "memory")
    assert not board.radio.advertising.connectable


@pytest.mark.parametrize(
    "forge",
    [
        lambda m: m.fields.update(steps="4000") if m.kind == "bins" else None,
        lambda m: m.fields.update(steps="1") if m.words == ["history"] and m.kind == "ok" else None,
        lambda m: m.fields.pop("signature", None),
        lambda m: m.fields.update(challenge="x") if "challenge" in m.fields else None,
    ],
    ids=["a line", "the answer", "no signature", "a bad challenge"],
)
def test_the_host_uses_no_answer_that_was_changed_on_the_way(start, forge):
    class Forger:
        def __init__(self, peer):
            self.name, self.write, self.close, self._peer = "", peer.write, peer.close, peer
            self._rest = b""

        def read(self):
            *lines, self._rest = (self._rest + self._peer.read()).split(b"\n")
            messages = [decode(line) for line in lines]
            for message in messages:
                forge(message)
            return b"".join(encode(" ".join([m.kind, *m.words]), m.fields) for m in messages)

    with pytest.raises(PocketstepError, match="not signed"):
        fetch_steps(start("pico-w", runs=3), wrap=Forger)
