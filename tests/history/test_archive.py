"""Reading a board any number of times leaves each of its steps in the archive once."""

import random
import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from firmware.ledger import EARLIEST_UNIX, Ledger
from firmware.records import Store
from pocketstep.device.history import Listing, Run
from pocketstep.errors import PocketstepError
from pocketstep.history.archive import open_archive
from pocketstep.history.database import default_path
from tests.firmware.disk import Disk

PAST = 1_700_000_100  # on a quarter-hour
FUTURE = 4_000_000_500


@pytest.fixture
def archive(tmp_path):
    with open_archive(tmp_path / "steps.sqlite", keep=False) as archive:
        yield archive


def listing(power_on, *runs, moved_s=0, board="a1"):
    runs = [Run(number, start >= EARLIEST_UNIX, start, steps) for number, start, steps in runs]
    return Listing(board, "pico", runs, 0, power_on, moved_s)


def held(archive, board="a1"):
    return [entry for run in archive.runs(board) for entry in run.bins()]


def test_reading_twice_doubles_nothing_and_a_growing_bin_grows(archive):
    first = listing(2, (1, 0, [5]), (1, 0, [6, 7]), (2, PAST, [10]))
    for _ in range(2):
        archive.merge(first)
    archive.merge(listing(2, (1, 0, [5]), (1, 0, [6, 7]), (2, PAST, [30, 0, 1])))
    assert held(archive) == [(0, 11), (900, 7), (PAST, 30), (PAST + 1800, 1)]


def test_steps_that_a_power_cut_cost_the_board_stay(archive):
    archive.merge(listing(1, (1, PAST, [10, 50])))
    archive.merge(listing(2, (1, PAST, [10, 20])))
    assert held(archive) == [(PAST, 10), (PAST + 900, 50)]


def test_boards_are_told_apart(archive):
    for board, steps in (("a1", 10), ("a2", 20)):
        archive.merge(listing(1, (1, PAST, [steps]), board=board))
    assert (held(archive), held(archive, "a2")) == ([(PAST, 10)], [(PAST, 20)])
    assert archive.board("A1").id == "a1"
    for start, complaint in (("a", "more than one"), ("b", "no board")):
        with pytest.raises(PocketstepError, match=complaint):
            archive.board(start)


@pytest.mark.parametrize("present", [2, 3])
def test_an_erased_board_that_numbers_its_power_ons_again_replaces_nothing(archive, present):
    archive.merge(listing(2, (1, 0, [500]), (2, PAST, [20])))
    archive.merge(listing(present, (1, 0, [300]), (2, PAST + 86400, [50])))
    assert held(archive) == [(0, 500), (PAST, 20), (0, 300), (PAST + 86400, 50)]


@pytest.mark.parametrize(
    ("wrong", "before", "present"),
    [
        (FUTURE, [10], 1),
        (EARLIEST_UNIX, [10], 1),
        (FUTURE, [10], 2),  # another program set the clock, and the power was cut since
        (EARLIEST_UNIX, [30, 5], 2),
        (0, [10], 1),  # the first computer's clock was not set at all
    ],
)
def test_steps_that_the_board_has_moved_move_in_the_archive(archive, wrong, before, present):
    archive.merge(listing(1, (1, wrong, before)))
    moved_s = PAST - wrong if wrong and present == 1 else 0
    archive.merge(listing(present, (1, PAST, [30, 40]), moved_s=moved_s))
    assert held(archive) == [(PAST, 30), (PAST + 900, 40)]


@pytest.mark.parametrize("error_s", [-3600, -900, 900, 3600])
def test_moved_steps_are_known_also_where_they_land_on_their_old_bins(archive, error_s):
    archive.merge(listing(1, (1, PAST + error_s, [50, 40, 30, 20, 10])))
    archive.merge(listing(2, (1, PAST, [50, 40, 30, 20, 15])))
    assert held(archive) == list(Run(1, True, PAST, [50, 40, 30, 20, 15]).bins())


@pytest.mark.parametrize("seed", range(2))
def test_months_of_the_real_ledger_add_up(archive, seed, monkeypatch):
    """Power cuts, wrong clocks and a full history; read often enough that the board loses none."""
    Disk().install(monkeypatch)
    chance, store, taken = random.Random(seed), Store(False, lambda: None), Counter()
    ledger, now_s = Ledger(store), PAST

    def read(error_s):
        ledger.set_time(now_s + error_s)
        runs = [(boot, start, list(bins)) for start, boot, bins in ledger.runs()]
        archive.merge(listing(ledger.boot, *runs, moved_s=ledger.moved_s))

    for walk in range(1300):
        for _ in range(chance.randrange(1, 30)):
            ledger.add(0)
            taken[ledger.boot] += 1
        for seconds in (60, chance.choice((200, 900, 9000, 9000))):
            ledger.advance(1000 * seconds)
            now_s += seconds
            ledger.save()
        if chance.random() < 0.02 or walk % 100 == 99:
            read(chance.choice((0, 0, 86400 * 700, -86400 * 700)))
        if chance.random() < 0.05:
            ledger = Ledger(store)
    found = Counter()
    for run in archive.runs("a1"):
        found[run.power_on] += sum(run.steps)
    assert found == taken
    assert sum(sum(bins) for *_, bins in ledger.runs()) < 0.8 * taken.total()


def test_a_copy_leaves_the_file_alone(tmp_path):
    path = tmp_path / "new folder?" / "steps.sqlite"
    with open_archive(path) as archive:
        archive.merge(listing(1, (1, PAST, [1])))
    before = path.read_bytes()
    with open_archive(path, keep=False) as archive:
        archive.merge(listing(2, (2, PAST + 900, [2])))
        assert len(held(archive)) == 2
    assert path.read_bytes() == before


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("kind", ["newer", "another program", "not a database"])
def test_a_file_that_is_not_this_versions_archive_is_left_alone(tmp_path, kind, keep):
    path = tmp_path / "steps.sqlite"
    if kind == "newer":
        with open_archive(path):
            pass
    with closing(sqlite3.connect(path)) as database:
        database.executescript("CREATE TABLE other (x); PRAGMA user_version = 2")
    if kind == "not a database":
        path.write_text("time,x,y,z\n" * 100)
    before = path.read_bytes()
    with pytest.raises(PocketstepError, match=kind), open_archive(path, keep):
        pass
    assert path.read_bytes() == before


def test_the_tests_archive_is_not_the_users(tmp_path_factory):
    assert default_path().is_relative_to(tmp_path_factory.getbasetemp())
