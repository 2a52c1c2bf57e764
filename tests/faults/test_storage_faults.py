"""Power cuts, and storage that is full, corrupt or missing."""

import gzip
import itertools
import json
import zlib
from base64 import b64decode
from pathlib import Path

import pytest

from pocketstep.sim.terminal import exchange, request
from tools.power_cuts import Witness, cut_at_random

each_filesystem = pytest.mark.parametrize("name", ["nano33", "rp2040-connect", "pico"])


def save(board):
    """Ctrl-C saves the count, and Ctrl-D starts the program again."""
    board.ask("\x03", 2)
    board.ask("\x04")
    board.settle()


def total_after_a_cut(board):
    board.power_cycle()
    board.settle()
    return request(board, "status")["steps"]


def data_files(board, kind):
    return [path for path in board.files() if path.startswith(f"{kind}.")]


@each_filesystem
@pytest.mark.parametrize("kind", ["total", "history", "parameters", "calibration"])
def test_a_cut_at_every_write_of_a_save_loses_nothing_saved(start, name, kind):
    board = start(name)
    witness = Witness(board)
    witness.saves["history"]()
    witness.saves["parameters"]()
    assert not witness.restart()
    for write in itertools.count():
        board.flash.cut_at_write(write)
        witness.saves[kind]()
        survived = board.powered
        board.flash.cut_at_write(None)
        assert not witness.restart()
        if survived:
            break
    assert write > 0


@pytest.mark.parametrize("name", ["nano33-rev2", "rp2040-connect"])
def test_seeded_cuts_lose_nothing_saved(start, name):
    hits, losses = cut_at_random(start(name), cuts=4, seed=1)
    assert (hits.total(), losses) == (4, [])


def test_the_witness_notices_a_loss(start):
    board = start("nano33")
    witness = Witness(board)
    witness.saves["history"]()
    for path in data_files(board, "count") + data_files(board, "history"):
        board.remove_file(path)
    assert "the total is 0" in witness.restart()[0]


@each_filesystem
@pytest.mark.parametrize("fault", ["full", "missing", "failing"])
def test_counting_goes_on_without_storage_and_the_last_good_record_loads(
    start, counts_on, name, fault
):
    board = start(name)
    saved = counts_on(board)["steps"]
    save(board)
    request(board, "status")
    if fault == "full":
        board.fill_storage()
    elif fault == "missing":
        board.unmount_storage()
    else:
        board.flash.failing = True
    counts_on(board)
    request(board, "time unix=1800000000")  # saves the count and the history
    status = counts_on(board)
    # A full disk may still have room for a record that replaces another.
    assert status["storage"] == "failed" or fault == "full"
    assert "hard" not in board.resets
    board.flash.failing = False
    assert int(saved) <= int(total_after_a_cut(board)) < int(status["steps"])


def test_a_board_whose_storage_went_before_any_host_spoke_counts_on(start, walk):
    board = start("nano33")
    board.unmount_storage()
    board.walk(walk)
    board.ask("status", 5)
    assert board.resets == ["power"]
    assert not board.at_repl


@each_filesystem
@pytest.mark.parametrize("damage", ["flipped", "cut short", "deleted"])
def test_a_damaged_record_gives_way_to_the_one_before(start, counts_on, name, damage):
    board = start(name)
    first = counts_on(board)["steps"]
    save(board)
    before = {path: board.read_file(path) for path in data_files(board, "count")}
    counts_on(board)
    board.ask("\x03", 2)
    board.power_off()
    (newest,) = (p for p in data_files(board, "count") if board.read_file(p) != before.get(p))
    data = board.read_file(newest)
    if damage == "deleted":
        board.remove_file(newest)
    else:
        flipped = data[:12] + bytes([data[12] ^ 1]) + data[13:]
        board.write_file(newest, flipped if damage == "flipped" else data[:-1])
    assert total_after_a_cut(board) == first


@each_filesystem
def test_with_every_record_garbled_the_board_starts_afresh_and_saves_again(start, counts_on, name):
    board = start(name)
    counts_on(board)
    request(board, "time unix=1800000000")
    request(board, "set walk_threshold=900")
    board.power_off()
    for kind in ("count", "history", "params", "calib"):
        for path in data_files(board, kind):
            board.write_file(path, bytes(range(200)))
    assert total_after_a_cut(board) == "0"
    steps = counts_on(board)["steps"]
    save(board)
    assert total_after_a_cut(board) == steps


@each_filesystem
def test_every_power_on_has_its_own_number(start, name):
    board = start(name)
    for boot in ("1", "2", "3"):
        assert request(board, "status")["boot"] == boot
        board.power_cycle()
        board.settle()


@each_filesystem
def test_a_cut_at_any_write_of_a_capture_keeps_the_pages_before(start, name):
    board = start(name)
    request(board, "capture arm seconds=100")
    board.run(8)
    pages = 2
    for write in (0, 1, 2, 9, 20):  # on littlefs: erases, the copy, and the new page
        board.flash.cut_at_write(write)
        for _ in range(100):
            board.run(2 * board.powered)
        assert not board.powered
        board.power_on()
        board.settle()
        state = request(board, "capture")
        assert int(state["pages"]) >= pages
        pages = int(state["pages"])
        if state["state"] == "done":  # FAT: the torn page may have been the last
            break
    *lines, answer = exchange(board, "capture read")
    torn = int(answer.fields["damaged"])
    assert {int(line.fields["page"]) for line in lines} >= set(range(pages - torn))
    assert torn <= (name == "rp2040-connect")


@pytest.mark.parametrize("name", ["pico", "rp2040-connect"])
def test_what_version_0_1_0_stored_opens_whole(start, name):
    """The fixture holds the files of simulated boards that ran it, and what they answered."""
    fixture = Path(__file__).parents[1] / "firmware" / "fixtures" / "stored-by-0.1.0.json.gz"
    stored = json.loads(gzip.decompress(fixture.read_bytes()))[name]
    board = start(name, files={path: b64decode(data) for path, data in stored["files"].items()})
    status = request(board, "status")
    assert (status["steps"], status["boot"], status["storage"]) == (stored["steps"], "4", "ok")
    assert [line.fields for line in exchange(board, "history")[:-1]] == stored["history"]
    assert request(board, "get")["walk_threshold"] == "40"
    assert request(board, "calibration")["gain"] == "4000,4100,4200"
    assert request(board, "capture")["state"] == "done"
    *lines, answer = exchange(board, "capture read")
    samples = [line.fields for line in lines if line.kind == "samples"]
    assert (answer.fields["pages"], answer.fields["damaged"]) == (stored["pages"], "0")
    assert zlib.crc32(json.dumps(samples, sort_keys=True).encode()) == stored["samples_crc"]


def test_a_level_nano_33_with_its_sensors_typical_offsets_calibrates_itself(start):
    board = start("nano33", offset_g=(0.09, -0.09, 0.09))
    board.pose("+z")
    board.run(8)
    assert request(board, "status")["calibration"] == "auto"
