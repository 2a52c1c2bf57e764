"""Records, ledger and settings on the host's filesystem. tests/faults/ cuts real flash writes."""

import struct
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest

from firmware.ledger import Ledger
from firmware.records import Record, Store
from firmware.settings import Settings, name_tag
from stepcore.params import PARAMS, index_of, preset

NOON = 1_800_000_000  # on the hour
FROZEN = {
    "calib.a": "1108f0df010f00010000000300000100feff0300a00f04106810",
    "count.b": "7b4afbec011300020000000300000001000100000084d5496b0100010100",
    "history.a": "02213b8a011300010000000200000001000000000000d2496b0100010200",
    "params.a": "086fdd190106000100000091b058020000",
}


@pytest.fixture(params=[False, True], ids=["littlefs", "fat"])
def store(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Store(request.param, lambda: None)


def path(store, name):
    store.prepare(name)
    return Path(store.path(name))


def loaded(store, name):
    record = Record(store, name)
    record.load()
    return record


def wait(ledger, seconds):
    """Let time pass as the main loop does."""
    end = ledger.uptime_s + seconds
    while ledger.due_s <= end:
        ledger.advance(1000 * max(0, ledger.due_s - ledger.uptime_s))
        ledger.save()
    ledger.advance(1000 * (end - ledger.uptime_s))


def bins(ledger):
    found = Counter()
    for start, _, steps in ledger.runs():
        found.update({start + 900 * index: count for index, count in enumerate(steps)})
    return +found


def test_version_1_files_still_load(store):
    for name, text in FROZEN.items():
        path(store, name).write_bytes(bytes.fromhex(text))
    ledger, settings = Ledger(store), Settings(store)
    assert (ledger.total, bins(ledger)) == (3, {NOON: 2, NOON + 900: 1})
    assert settings.params[index_of("walk_threshold")] == 600
    assert (settings.source, settings.calibration) == ("six", [1, -2, 3, 4000, 4100, 4200])


def test_any_damage_to_the_newest_copy_brings_back_the_one_before(store):
    record = loaded(store, "x")
    assert record.save(b"old") and record.save(b"new")
    good = path(store, "x.b").read_bytes()
    for at in range(len(good)):
        for damaged in (good[:at], good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1 :]):
            path(store, "x.b").write_bytes(damaged)
            assert Record(store, "x").load() == b"old"


def test_a_save_after_damage_spares_the_good_copy(store):
    record = loaded(store, "x")
    assert record.save(b"old") and record.save(b"new")
    path(store, "x.b").write_bytes(b"torn")
    record = Record(store, "x")
    record.load()
    record.save(b"newer")
    assert b"old" in path(store, "x.a").read_bytes()
    assert Record(store, "x").load() == b"newer"


def test_records_of_a_newer_program_are_left_alone(store):
    body = struct.pack("<BHI", 2, 3, 9) + b"abc"
    newer = struct.pack("<I", zlib.crc32(body)) + body
    path(store, "x.a").write_bytes(newer)
    record = Record(store, "x")
    assert (record.load(), record.save(b"mine"), store.health) == (b"", 0, "newer")
    assert path(store, "x.a").read_bytes() == newer


def test_a_step_is_saved_within_a_minute_of_being_taken(store):
    ledger = Ledger(store)
    wait(ledger, 100)
    ledger.add(15_000)
    wait(ledger, 43)
    assert Ledger(store).total == 1


def test_a_good_save_of_one_record_hides_no_trouble_with_another(store):
    body = struct.pack("<BHI", 2, 3, 9) + b"abc"
    path(store, "x.a").write_bytes(struct.pack("<I", zlib.crc32(body)) + body)
    assert not Record(store, "unread").save(b"1") and loaded(store, "y").save(b"1")
    assert store.health == "failed"
    loaded(store, "x")
    assert loaded(store, "y").save(b"2") and store.health == "newer"


def test_an_idle_board_writes_nothing_but_the_number_of_its_power_on(store):
    for boot in (1, 2, 3):
        ledger = Ledger(store)
        wait(ledger, 2)
        assert ledger.boot == boot
    files = {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}
    ledger.set_time(NOON)
    wait(ledger, 30 * 86400)
    assert files == {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.mark.parametrize("error_s", [2 * 365 * 86400, -3600, 300])
def test_steps_dated_by_a_wrong_clock_move_when_a_right_one_connects(store, error_s):
    earlier = Ledger(store)
    earlier.add(0)
    earlier.set_time(NOON - 86400)
    ledger = Ledger(store)
    ledger.add(0)
    ledger.set_time(NOON + error_s)
    for _ in range(9):  # some end up in the history, some in the count, one in the open run
        wait(ledger, 7200)
        ledger.add(0)
    wrong = bins(ledger)
    ledger.set_time(NOON + ledger.uptime_s)
    right = {NOON - 86400: 1} | {start - error_s: 1 for start in list(wrong)[1:]}
    assert bins(ledger) == bins(Ledger(store)) == right
    assert (len(right), right[NOON], ledger.moved_s) == (11, 1, -error_s)


def test_the_drift_of_the_boards_clock_moves_no_steps(store):
    ledger = Ledger(store)
    ledger.set_time(NOON)
    ledger.add(0)
    wait(ledger, 7 * 86400)
    ledger.set_time(ledger.unix() - 45)
    assert (bins(ledger), ledger.unix()) == ({NOON: 1}, NOON + 7 * 86400 - 45)


def test_fourteen_days_with_steps_in_every_bin_and_seven_restarts_a_day_fit(store):
    expected = {}
    for index in range(20 * 96):
        if index % 14 == 0:
            ledger = Ledger(store)
            ledger.set_time(NOON + 900 * index)
        expected[NOON + 900 * index] = index % 5 + 1
        for _ in range(index % 5 + 1):
            ledger.add(0)
        wait(ledger, 900)
    ledger = Ledger(store)
    found = bins(ledger)
    assert len(found) >= 14 * 96
    assert found == dict(list(expected.items())[-len(found) :])
    assert ledger.total == sum(expected.values())
    assert path(store, "history.a").stat().st_size <= 4096
    assert path(store, "count.a").stat().st_size <= 128


def test_the_time_dates_this_power_on_and_no_other(store):
    ledger = Ledger(store)
    ledger.add(0)
    wait(ledger, 60)
    ledger = Ledger(store)
    for _ in range(10):
        ledger.add(0)
        wait(ledger, 7200)
    ledger.set_time(NOON + 72_007)
    wait(ledger, 1000)
    ledger.add(0)
    wait(ledger, 60)
    dated = {NOON + 7 + 7200 * index: 1 for index in range(10)}
    assert bins(Ledger(store)) == {0: 1, **dated, NOON + 72_900: 1}


def test_a_damaged_history_costs_no_steps_and_doubles_none(store):
    ledger = Ledger(store)
    ledger.add(0)
    ledger.set_time(NOON)
    assert bins(Ledger(store)) == {NOON: 1}
    path(store, "history.a").write_bytes(b"torn")
    assert bins(Ledger(store)) == {NOON: 1}


def test_steps_outlast_a_spell_without_storage(store, monkeypatch):
    def full(*_):
        raise OSError(28, "no space")

    ledger = Ledger(store)
    with monkeypatch.context() as patch:
        patch.setattr("firmware.records.open", full, raising=False)
        for _ in range(20):
            ledger.add(0)
            wait(ledger, 7200)
        assert store.health == "failed"
    wait(ledger, 60)
    assert store.health == "ok"
    assert bins(Ledger(store)) == {7200 * index: 1 for index in range(20)}


def test_a_battery_that_dies_at_every_write_of_the_history_costs_no_bin(store, monkeypatch):
    def dies(name, mode):
        if "history" in name and mode in ("wb", "r+b"):
            raise SystemExit
        return open(name, mode)

    monkeypatch.setattr("firmware.records.open", dies, raising=False)
    for _ in range(20):
        ledger = Ledger(store)
        ledger.add(0)
        with suppress(SystemExit):
            ledger.save()
    assert [boot for _, boot, _ in Ledger(store).runs()] == list(range(1, 21))


def test_the_total_is_saved_while_no_block_is_free(store, monkeypatch):
    write = Store.write

    def only_into_the_directory(self, file, data):
        if len(data) > 128:
            raise OSError(28, "no space")
        write(self, file, data)

    monkeypatch.setattr(Store, "write", only_into_the_directory)
    ledger = Ledger(store)
    for _ in range(40):
        ledger.add(0)
        wait(ledger, 7200)
    assert store.health == "failed"
    assert Ledger(store).total == 40


def test_a_stored_parameter_that_is_gone_or_out_of_range_gives_way(store):
    record = struct.pack("<HiHi", name_tag("no_longer"), 5, name_tag("walk_threshold"), 99_999)
    loaded(store, "params").save(record)
    assert Settings(store).params == preset()


def test_no_two_parameters_share_a_tag_and_all_fit_in_the_directory():
    assert len({name_tag(param.name) for param in PARAMS}) == len(PARAMS)
    assert 11 + 6 * len(PARAMS) <= 128
