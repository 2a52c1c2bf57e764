"""A transport that answers as docs/reference/protocol.md says and sends what a test tells it to."""

from collections import deque

from pocketstep.device.transport import LinkLostError
from stepcore import wire
from stepcore.params import PARAMS

STATUS = {
    **{"state": "still", "sensor": "lsm6dsox", "fault": "none", "storage": "ok"},
    **{"calibration": "flat", "rate_mhz": 104_000, "busy_us": 400, "free": 150_000, "boot": 1},
    **dict.fromkeys(("steps", "n", "gaps", "lost", "overruns", "dropped", "uptime_s", "unix"), 0),
}
IDENTITY = {
    **{"protocol": 1, "version": "0.1.0", "build": "b", "board": "pico", "sensor": "lsm6dsox"},
    **{"chip": 0x6C, "nominal_hz": 104, "micropython": "1.28.0", "id": "one", "watchdog": 1},
}


class ScriptedBoard:
    """`answers` holds each command's fields, or a function that is given the answer's tag."""

    name = "scripted"

    def __init__(self, **answers):
        self.answers = {
            "identify": IDENTITY,
            "status": STATUS,
            "get": {param.name: param.default for param in PARAMS},
            "calibration": {"source": "flat", "offset": [0] * 3, "gain": [4096] * 3},
            **answers,
        }
        self.commands = []
        self.pending = deque()
        self.broken = self.closed = False

    def say(self, *lines):
        self.pending.extend(lines)

    def read(self):
        if self.broken and not self.pending:
            raise LinkLostError("the cable is out.")
        return self.pending.popleft() if self.pending else b""

    def write(self, data):
        command = wire.decode(data)
        self.commands.append(" ".join([command.kind, *command.words]))
        tag = {"tag": command.fields["tag"]} if "tag" in command.fields else {}
        answer = self.answers.get(command.kind, {})
        if callable(answer):
            self.say(*answer(tag))
        else:
            self.say(wire.encode(f"ok {command.kind}", answer | tag))

    def close(self):
        self.closed = True


def data(n, **fields):
    """Return a stream line of ten samples at rest."""
    figures = {"n": n, "state": "still", "steps": 0, "cadence": 0, "stddev": 0}
    return wire.encode("data", figures | {"xyz": [0, 0, 1024] * 10} | fields)


def drain(feed, board):
    """Return the updates from all that `board` has been told to say."""
    updates = []
    for batch in feed.batches():
        updates += batch
        if not board.pending:
            return updates
