"""The folder that keeps a board's flash between runs."""

import gzip
import json
from pathlib import Path

import pytest

from pocketstep.errors import PocketstepError
from pocketstep.sim import Setup, SimulatedBoard


def blank(folder, board="nano33", **setup):
    return SimulatedBoard(Setup(board, blank=True, flash_dir=folder, **setup))


@pytest.mark.parametrize("board", ["nano33", "rp2040-connect"])
def test_files_outlast_the_simulator(tmp_path, board):
    with blank(tmp_path / "flash", board, files={"a/b": b"kept" * 999}):
        pass
    with blank(tmp_path / "flash", board) as again:
        assert again.read_file("a/b") == b"kept" * 999


def test_version_1_still_loads(tmp_path):
    pytest.importorskip("micropython_run", reason="needs MicroPython's unix port")
    image = Path(__file__).parent / "fixtures" / "flash-v1.bin.gz"
    (tmp_path / "flash.bin").write_bytes(gzip.decompress(image.read_bytes()))
    (tmp_path / "flash.json").write_text('{"version": 1, "board": "nano33", "interpreter": "unix"}')
    with blank(tmp_path) as board:
        assert board.read_file("note.txt") == b"version 1"


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("thesis.tex", "", "something other"),
        ("flash.json", "[", "damaged"),
        ("flash.json", json.dumps({"version": 2}), "newer"),
        ("flash.json", json.dumps({"version": 1, "board": "pico", "interpreter": "unix"}), "pico"),
    ],
)
def test_a_folder_that_is_not_this_boards_is_left_alone(tmp_path, name, content, complaint):
    (tmp_path / name).write_text(content)
    with pytest.raises(PocketstepError, match=complaint):
        blank(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, content)]


def test_two_simulators_cannot_share_a_flash(tmp_path):
    pytest.importorskip("fcntl")
    with blank(tmp_path), pytest.raises(PocketstepError, match="Another simulator"):
        blank(tmp_path)
