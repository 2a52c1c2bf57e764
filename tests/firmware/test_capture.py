"""A capture's pages, with damage and errors. tests/faults/ runs captures on whole boards."""

import itertools
import math
from contextlib import suppress
from types import SimpleNamespace

import pytest

from firmware.capture import Capture
from firmware.records import BLOCK, Store
from stepcore.wire import decode, encode, integers
from tests.firmware.disk import Disk

PAGES = 6  # of the capture that `stopped` makes


@pytest.fixture(params=[False, True], ids=["littlefs", "fat"])
def store(request):
    return Store(request.param, lambda: None)


def opened(store):
    return Capture(store, "", 4)


def feed(capture, seconds):
    """Give the capture blocks of ten samples, each of which holds its block's number."""
    counter = SimpleNamespace(size=10, skipped=-1, credited=0, restarted=False, asked=False)
    counter.restart = lambda: setattr(counter, "asked", True)
    for block in range(10 * seconds):
        counter.samples = [block] * 30
        counter.restarted, counter.asked = counter.asked, False
        if capture.active():
            capture.take(counter)


def pages_of(capture):
    """Return the samples of each page that can be read."""
    pages = {}
    for line in map(decode, capture.lines(0)):
        pages.setdefault(int(line.fields["page"]), []).extend(integers(line.fields["xyz"]))
    return pages


def armed(store, seconds=100, delay_s=0):
    capture = opened(store)
    capture.arm(seconds, delay_s, encode("captured", {"page": 0, "xyz": [0]}), 7)
    return capture


def stopped(store):
    capture = armed(store)
    feed(capture, 30)
    capture.stop()
    assert capture.stored == PAGES
    return capture


def damage(disk, store, pages, offsets):
    path = store.path("capture.bin")
    data = bytearray(disk.files[path])
    for page, offset in itertools.product(pages, offsets):
        data[page * BLOCK + offset] ^= 0x55
    disk.files[path] = bytes(data)


@pytest.mark.parametrize("offsets", [[0], [4], [8], [17], [40], range(BLOCK)], ids=str)
def test_no_choice_of_damaged_pages_costs_a_good_one(store, offsets, monkeypatch):
    disk = Disk().install(monkeypatch)
    whole, files = pages_of(stopped(store)), dict(disk.files)
    for first, last in itertools.combinations_with_replacement(range(PAGES), 2):
        bad = range(first, last + 1)
        disk.files = dict(files)
        damage(disk, store, bad, offsets)
        before, capture = dict(disk.files), opened(store)
        feed(capture, 10)
        assert (capture.state, disk.files) == ("done", before)
        assert pages_of(capture) == {page: whole[page] for page in whole if page not in bad}
        assert capture.damaged == len(bad)


def test_an_unfinished_capture_goes_on_behind_its_damaged_pages(store, monkeypatch):
    disk = Disk().install(monkeypatch)
    capture = armed(store)
    feed(capture, 30)
    whole = pages_of(capture)
    damage(disk, store, (0, 1, 3), range(BLOCK))
    capture = opened(store)
    feed(capture, 10)
    pages = pages_of(capture)
    assert (list(pages), capture.damaged) == ([2, 4, 5], 3)
    assert (pages[2], pages[4]) == (whole[2], whole[4])


@pytest.mark.parametrize("count", [1, 7, math.inf])
@pytest.mark.parametrize("error", [OSError, MemoryError, KeyboardInterrupt])
def test_a_fault_at_any_call_loses_no_stored_page(store, error, count, monkeypatch):
    disk = Disk(blocks=12).install(monkeypatch)
    capture = armed(store, 20)
    feed(capture, 8)
    whole, files = pages_of(capture), dict(disk.files)
    for call in itertools.count():
        disk = Disk(files).install(monkeypatch)
        disk.fail(error, call, count)
        stored = 2
        with suppress(KeyboardInterrupt):
            capture = opened(store)
            feed(capture, 15)
            stored = max(stored, capture.stored)
            assert capture.state == "done"
            assert stored == 5 or store.health == "failed"
        if not disk.failed:
            break
        disk.heal()
        capture = opened(store)
        assert capture.stored >= stored and pages_of(capture).items() >= whole.items()
        assert capture.damaged == 0
    assert call > 20


@pytest.mark.parametrize("error", [OSError, MemoryError])
def test_arming_works_or_says_so_and_can_be_tried_again(store, error, monkeypatch):
    for call in itertools.count():
        disk = Disk().install(monkeypatch)
        capture = opened(store)
        disk.fail(error, call)
        try:
            capture.arm(10, 0, b"", 7)
        except (OSError, MemoryError):
            assert capture.state == opened(store).state == "empty"
            continue
        assert capture.state == opened(store).state == "armed"
        if not disk.failed:
            break
    assert call > 5


def test_a_delay_starts_again_after_a_power_cut_until_a_page_is_stored(store, monkeypatch):
    Disk().install(monkeypatch)
    feed(armed(store, delay_s=20), 5)
    capture = opened(store)
    feed(capture, 30)
    assert pages_of(capture)[1][0] == 200
    capture = opened(store)
    feed(capture, 10)
    assert pages_of(capture)[2][0] == 1


def test_the_longest_capture_that_is_offered_fits_whole(store, monkeypatch):
    disk = Disk(blocks=28).install(monkeypatch)
    seconds = opened(store).fits_s()
    capture = armed(store, seconds)
    feed(capture, seconds + 1)
    assert sum(map(len, pages_of(capture).values())) - 1 == 300 * seconds > 300 * 120
    assert disk.statvfs("")[3] >= 4
