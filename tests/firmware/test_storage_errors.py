"""No error or interrupt, wherever it comes, loses what was saved or stops saving unreported."""

import itertools
import math
import sys
from collections import Counter
from contextlib import suppress

import pytest

from firmware.ledger import Ledger
from firmware.records import Store
from firmware.settings import Settings
from stepcore.params import index_of
from tests.firmware.disk import Disk

NOON = 1_800_000_000
THRESHOLD, OTHER = index_of("walk_threshold"), index_of("energy_only")
each_filesystem = pytest.mark.parametrize("fat", [False, True], ids=["littlefs", "fat"])


def steps_by_boot(ledger):
    steps = Counter()
    for _, boot, bins in ledger.runs():
        steps[boot] += sum(bins)
    return steps


def walk(ledger, then_s):
    """Take a step, and let time pass with the saves that the main loop would make."""
    ledger.add(0)
    for seconds in (60, then_s - 60):
        ledger.advance(1000 * seconds)
        if ledger.uptime_s >= ledger.due_s:
            ledger.save()


def used_disk(fat, monkeypatch):
    """Return the files of a board with both copies of its history, and settings."""
    disk = Disk().install(monkeypatch)
    store = Store(fat, lambda: None)
    ledger, settings = Ledger(store), Settings(store)
    for _ in range(17):
        walk(ledger, 7200)
    for settings.params[THRESHOLD] in (40, 41):
        settings.save_params()
    assert len([name for name, data in disk.files.items() if "history" in name and data[1:]]) == 2
    return disk.files


class Day:
    """A power-on that loads, saves, archives, lists and is told two times."""

    def __init__(self, fat):
        self.store = Store(fat, lambda: None)
        self.ledger = None
        self.taken = self.saved = 0

    def run(self):
        ledger = self.ledger = Ledger(self.store)
        for step in range(5):
            self.taken += 1
            walk(ledger, 7200)
            if not ledger.unsaved:
                self.saved = step + 1
            if step in (2, 3):
                ledger.set_time(NOON + 86400 * step + ledger.uptime_s)
        with suppress(OSError, MemoryError):
            ledger.runs()

    def check_after_a_power_cut(self, disk, monkeypatch):
        Disk(disk.files).install(monkeypatch)
        found = Ledger(Store(self.store.fat, lambda: None))
        steps = steps_by_boot(found)
        assert steps[1] == 17 and self.saved <= steps[2] <= 5
        assert found.total == steps.total()
        disk.install(monkeypatch)

    def check_that_saving_goes_on(self):
        ledger = self.ledger
        ledger.advance(1000 * (7200 * self.taken - ledger.uptime_s))
        ledger.save()  # as at Ctrl-C, or at the next try
        walk(ledger, 7200)
        taken = self.taken + 1
        assert self.store.health == "ok"
        found = Ledger(self.store)
        assert (found.total, steps_by_boot(found)) == (17 + taken, {1: 17, 2: taken})
        starts = [
            start + 900 * index - ledger.epoch
            for start, boot, bins in found.runs()
            for index, steps in enumerate(bins)
            if steps and boot == 2
        ]
        assert starts == [7200 * step for step in range(taken)]


@each_filesystem
@pytest.mark.parametrize("late", [False, True], ids=["before", "after"])
@pytest.mark.parametrize(
    ("error", "count"),
    [(OSError, 1), (OSError, 7), (OSError, math.inf), (MemoryError, 4), (KeyboardInterrupt, 1)],
)
def test_the_ledger_survives_a_fault_at_every_filesystem_call(fat, error, count, late, monkeypatch):
    files = used_disk(fat, monkeypatch)
    for call in itertools.count():
        disk = Disk(files).install(monkeypatch)
        disk.fail(error, call, count, late)
        day = Day(fat)
        with suppress(KeyboardInterrupt):
            day.run()
            assert day.saved == 5 or day.store.health == "failed"
        if not disk.failed:
            break
        disk.heal()
        day.check_after_a_power_cut(disk, monkeypatch)
        if day.ledger:
            day.check_that_saving_goes_on()
    assert call > 80


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_the_ledger_survives_an_exception_at_every_line_of_its_code(error, monkeypatch):
    files = used_disk(False, monkeypatch)
    tried = Counter()

    def trace(frame, event, _):
        code = frame.f_code
        # `add` and `advance` neither allocate nor touch a file.
        if "tests" in code.co_filename.split("/")[-3:] or code.co_name in ("add", "advance"):
            return None
        place = (code, frame.f_lineno)
        if event == "line" and "firmware" in code.co_filename:
            passed[place] += 1
            if tried[place] < passed[place] <= 4:
                tried[place] += 1
                raise error  # which also ends the tracing
        return trace

    for run in itertools.count():
        disk, day, passed = Disk(files).install(monkeypatch), Day(False), Counter()
        before = sys.gettrace()
        sys.settrace(trace)
        try:
            with suppress(error):
                day.run()
        finally:
            sys.settrace(before)
        if tried.total() == run:
            break
        day.check_after_a_power_cut(disk, monkeypatch)
        if day.ledger:
            day.check_that_saving_goes_on()
    assert run > 300


@each_filesystem
@pytest.mark.parametrize("count", [1, 7, math.inf])
@pytest.mark.parametrize("error", [OSError, MemoryError, KeyboardInterrupt])
def test_a_fault_at_any_call_loses_no_other_parameter(fat, error, count, monkeypatch):
    files = used_disk(fat, monkeypatch)
    for call in itertools.count():
        disk = Disk(files).install(monkeypatch)
        disk.fail(error, call, count)
        store, saved = Store(fat, lambda: None), 0
        with suppress(KeyboardInterrupt):
            settings = Settings(store)
            settings.params[OTHER] = 1
            saved = settings.save_params()
            assert saved or store.health == "failed"
        if not disk.failed:
            break
        disk.heal()
        params = Settings(store).params
        assert params[THRESHOLD] == 41 and params[OTHER] >= saved
    assert call > 10


def test_a_reset_holds_though_the_total_could_not_be_read(monkeypatch):
    disk = Disk(used_disk(False, monkeypatch)).install(monkeypatch)
    disk.fail(OSError, 0, math.inf)
    store = Store(False, lambda: None)
    ledger = Ledger(store)
    assert not ledger.reset()
    disk.heal()
    walk(ledger, 60)
    assert (Ledger(store).total, steps_by_boot(ledger)) == (1, {1: 17, 2: 1})
