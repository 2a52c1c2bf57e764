"""Protocol 1 in both directions, against what the first release's host and firmware really said."""

import gzip
import json
import re
import zlib
from collections import defaultdict, deque
from pathlib import Path

import pytest

from pocketstep.sim import Board, Setup
from stepcore.wire import decode, encode
from tests.protocol.visit import WALK, visit

KEPT = json.loads(
    gzip.decompress((Path(__file__).parent / "fixtures/visit-v1.json.gz").read_bytes())
)
COMMANDS = [decode(line.encode()) for _, line in KEPT["sent"]]
LINES = KEPT["received"].encode().splitlines(keepends=True)


class ReleasedFirmware:
    """Answers each command with the lines that the release sent for it."""

    name = "released"

    def __init__(self):
        self._answers, self._pending = defaultdict(deque), deque()
        self._stream = [line for line in LINES if line.startswith(b"data")]
        heads = {command.fields.get("tag"): head(command) for command in COMMANDS}
        listing = []
        for line in (line for line in LINES if not line.startswith(b"data")):
            message = decode(line)
            if message.kind != "ok":
                listing.append(line)
            elif "tag" in message.fields:
                self._answers[heads[message.fields["tag"]]].append((listing, message))
                listing = []

    def write(self, data):
        command = decode(data)
        tag = {"tag": command.fields["tag"]} if "tag" in command.fields else {}
        answers = self._answers[head(command)]
        if not answers:
            self._pending.append(encode("error -", {"reason": "unknown"} | tag))
            return
        listing, answer = answers.popleft() if len(answers) > 1 else answers[0]
        fields = {name: value for name, value in answer.fields.items() if name != "tag"}
        self._pending += [*listing, encode(head(answer), fields | tag)]
        if command.kind == "restart":
            self._pending += self._stream
        if head(command) == "stream on":  # by now the count has been read before the walk
            while len(self._answers["status"]) > 1:
                self._answers["status"].popleft()

    def read(self):
        return self._pending.popleft() if self._pending else b""

    def close(self):
        pass


def head(message):
    return " ".join([message.kind, *message.words])


def shapes(received):
    """Return each kind of line with its fields' names and forms, read as the release does."""
    found = defaultdict(set)
    for line in filter(None, re.split(rb"[\r\n]", received)):
        body, check = line[:-5], line[-5:]
        assert len(line) <= 2048 and check == b"*%04X" % (zlib.crc32(body) & 0xFFFF)
        tokens = body.decode().split()
        fields = dict(token.split("=") for token in tokens if "=" in token)
        kind = (*(token for token in tokens if "=" not in token), fields.pop("tag", None))
        for name, value in fields.items():
            numeric = re.fullmatch(r"-?\d+(,-?\d+)*", value) and name not in ("build", "id")
            found[kind].add((name, "numbers" if numeric else "text"))
    return found


def test_this_host_learns_the_same_from_the_released_firmware(tmp_path):
    assert len(KEPT["learnt"]["recorded"]["steps"]) > 10
    assert visit(ReleasedFirmware(), tmp_path) == KEPT["learnt"]


@pytest.mark.parametrize("name", ["pico", "nano33"])
def test_this_firmware_gives_the_released_host_every_line_and_field(name):
    with Board(Setup(board=name)) as board:
        board.settle()
        board.usb.open()
        previous_s = KEPT["sent"][0][0]
        for time_s, line in KEPT["sent"]:
            board.run(time_s - previous_s + 0.3)  # saves take longer on some boards
            board.usb.send(line.encode())
            previous_s = time_s
            if "restart" in line:
                board.play(WALK)
        board.run(1)
        now = shapes(board.usb.receive())
    released = shapes(KEPT["received"].encode())
    assert {("data", None), ("samples", None), ("bins", None)} < set(released)
    assert {
        kind: released[kind] - now[kind] for kind in released if released[kind] - now[kind]
    } == {}
