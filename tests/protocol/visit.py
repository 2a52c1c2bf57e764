"""A host's visit to a board, in released names only, so that any version can make it.

`python visit.py OUT.json.gz` with a release on PYTHONPATH keeps what its host and its firmware
said to each other, and what that host made of it.
"""

import gzip
import hashlib
import json
import sys
import tempfile
from datetime import UTC
from pathlib import Path

from pocketstep.synthetic import walk

from pocketstep.device import calibration, capture
from pocketstep.device.board import Board
from pocketstep.device.history import read_history
from pocketstep.device.record import record
from pocketstep.device.stream import BoardStream
from pocketstep.readers import read
from pocketstep.sim import Board as SimulatedBoard
from pocketstep.sim import Setup

WALK = walk(steps=16, rest_s=0)


class Cable:
    """A transport to a simulated board, which runs while the host reads. It keeps all bytes."""

    name = "cable"

    def __init__(self, board):
        self.board = board
        self.sent, self.received = [], b""
        board.usb.open()

    def read(self):
        self.board.run(0.05)
        data = self.board.usb.receive()
        self.received += data
        return data

    def write(self, data):
        self.sent.append((round(self.board.time_s, 2), data.decode()))
        self.board.usb.send(data)

    def close(self):
        pass


def visit(transport, folder, start_walking=lambda: None):
    """Use every command; return what the host has learnt."""
    board = Board(transport)
    learnt = {"identity": board.identity._asdict()}
    learnt["threshold"] = board.set_params({"walk_threshold": 0.05})["walk_threshold"]
    learnt["verdict"] = calibration.measure(board).verdict
    learnt["calibrated"] = calibration.calibrate_flat(board)[1]
    calibration.clear_calibration(board)
    capture.arm(board, 10)
    with BoardStream(lambda: transport, lambda text: None, exact=True) as feed:
        start_walking()
        record(feed, folder / "recorded.csv", seconds=11)
    capture.download(board, folder / "captured.csv")
    for name in ("recorded", "captured"):
        recording = read(folder / f"{name}.csv")
        samples = (1024 * recording.accel_g).round().astype("<i2").tobytes()
        steps = [int(sample) for sample in recording.info.board_step_samples]
        learnt[name] = {"samples": hashlib.sha256(samples).hexdigest(), "steps": steps}
    learnt["erased"] = capture.erase(board).state
    learnt["history"] = sum(bin.steps for bin in read_history(board, UTC).bins)
    learnt["total"] = board.status().steps
    board.reset_count()
    return learnt


def main(path):
    with SimulatedBoard(Setup(board="pico")) as board, tempfile.TemporaryDirectory() as folder:
        board.settle()
        cable = Cable(board)
        learnt = visit(cable, Path(folder), lambda: board.play(WALK))
    kept = {"sent": cable.sent, "received": cable.received.decode(), "learnt": learnt}
    Path(path).write_bytes(gzip.compress(json.dumps(kept).encode(), mtime=0))
    print(learnt)


if __name__ == "__main__":
    main(sys.argv[1])
