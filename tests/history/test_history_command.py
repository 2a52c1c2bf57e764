"""`pocketstep history` with its archive, against a board that answers from a script."""

import io
import json
import os
import sys
import time
from collections import Counter
from datetime import UTC, date, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from pocketstep.cli import main
from pocketstep.device.board import ConnectedBoard
from pocketstep.errors import PocketstepError
from pocketstep.history.archive import SIMULATED_IDS
from pocketstep.history.database import default_path
from pocketstep.history.dating import parse_moment
from pocketstep.history.today import TodaysSteps
from pocketstep.sim import Setup, SimulatedBoard
from pocketstep.sim.terminal import request
from stepcore.wire import encode
from tests.device.scripted import IDENTITY, ScriptedBoard

NIGHT = int(datetime(2025, 3, 1, 23, 50, tzinfo=UTC).timestamp())
DATED = {"boot": 7, "unix": NIGHT, "steps": [100, 200]}
UNDATED = {"boot": 8, "uptime_s": 3600, "steps": [16, 0, 32]}


def board_with(*runs, id="one"):
    answer = {"runs": len(runs), "steps": 348, "boot": 9}
    lines = [encode("bins", run) for run in runs]
    return ConnectedBoard(
        ScriptedBoard(
            identify=IDENTITY | {"id": id},
            history=lambda tag: [*lines, encode("ok history", answer | tag)],
        )
    )


@pytest.fixture
def history(capsys, monkeypatch, tmp_path):
    """Run the command in UTC; `typed` is what the user answers, in a terminal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pocketstep.device.usb.find_port", lambda port: "scripted")

    def run(*arguments, runs=(DATED, UNDATED), id="one", typed=None):
        with monkeypatch.context() as patch:
            patch.setattr("pocketstep.device.board.connect", lambda _: board_with(*runs, id=id))
            patch.setattr("sys.stdin", io.StringIO(typed or ""))
            patch.setattr("pocketstep.cli.history._in_terminal", lambda: typed is not None)
            with pytest.raises(SystemExit) as ended:
                main(["history", "--timezone", "UTC", *arguments])
        return SimpleNamespace(
            code=ended.value.code, out=(seen := capsys.readouterr()).out, err=seen.err
        )

    return run


def steps(history, *arguments, **board):
    done = history("--json", *arguments, **board)
    assert done.code == 0, done.err
    found = Counter()
    for row in map(json.loads, done.out.splitlines()):
        found[row["start"]] += row["steps"]
    return found


def test_a_bin_across_midnight_belongs_to_the_day_in_which_it_starts(history):
    assert steps(history, "--by", "day") == {"2025-03-01": 100, "2025-03-02": 200, None: 48}
    assert steps(history, "--by", "day", "--day-start", "4") == {"2025-03-01": 300, None: 48}
    chart = history("--day-start", "04:30").out
    assert "4:30  10    16    22" in chart and "2025-03-02" not in chart


def test_a_date_is_kept_until_it_is_changed_or_forgotten(history):
    assert "--power-on 8 --began" in history().err
    history("--power-on", "8", "--began", "2025-03-03 08:00")
    began = {"2025-03-03T09:00:00+00:00": 16, "2025-03-03T09:30:00+00:00": 32}
    assert steps(history).items() >= began.items()
    history("--offline", "--power-on", "8", "--ended", "2025-03-04 18:00")
    assert steps(history)["2025-03-04T17:52:30+00:00"] == 32
    assert "--power-on" not in history().err
    history("--power-on", "8", "--undate")
    assert steps(history, "--by", "day")[None] == 48


def test_a_power_on_that_ended_with_a_wrong_date_can_be_moved(history):
    assert "--ended" in history("--power-on", "7", "--began", "2025-02-01 10:00").err
    moved = steps(history, "--by", "day", "--power-on", "7", "--ended", "2025-02-01 10:00")
    assert moved == {"2025-02-01": 300, None: 48}


def test_a_date_out_of_order_is_taken_with_a_warning(history):
    done = history("--power-on", "8", "--began", "2025-02-01 08:00")
    assert done.code == 0 and "out of order with, power-on 7" in done.err


def test_a_terminal_is_asked_once(history):
    runs = (DATED, UNDATED, UNDATED | {"boot": 6})
    assert "Power-on" in history(runs=runs, typed="q\n").err
    done = history(runs=runs, typed="\nat eight\nbegan noon\nbegan 2025-03-03 08:00\n")
    assert done.err.count("error:") == 2 and "Mon 2025-03-03" in done.out
    assert "Power-on" not in history(runs=runs, typed="").err


def test_only_all_and_offline_show_what_the_board_has_dropped(history):
    history()
    later = [{"boot": 9, "unix": NIGHT + 90 * 86400, "steps": [5]}]
    assert sum(steps(history, runs=later).values()) == 5
    assert sum(steps(history, "--all", runs=later).values()) == 353
    history(id="two")
    assert sum(steps(history, "--offline").values()) == 348
    assert sum(steps(history, "--offline", "--board-id", "on").values()) == 353


def test_a_simulated_board_stays_out_of_the_archive_unless_asked(history):
    done = history("--power-on", "8", "--began", "2025-03-03 08:00", id=SIMULATED_IDS[0])
    assert "not kept" in done.err and "2025-03-03" in done.out
    assert "no steps yet" in history("--offline").err and not default_path().exists()
    history("--keep-simulated", id=SIMULATED_IDS[0])
    assert sum(steps(history, "--offline").values()) == 348


@pytest.mark.parametrize("name", ["nano33", "pico"])
def test_simulated_boards_are_known_by_their_id(name):
    with SimulatedBoard(Setup(name)) as board:
        assert request(board, "identify")["id"] in SIMULATED_IDS


def test_a_broken_archive_does_not_hide_the_boards_steps(history):
    default_path().write_text("not a database, though long enough to be one" * 9)
    done = history()
    assert done.code == 0 and "not archived" in done.err and "2025-03-02" in done.out
    assert history("--all").code == 1


def test_the_page_has_the_days_and_the_undated_steps(history, tmp_path):
    history("--html", "steps.html", "--day-start", "04:00", id="<b>")
    page = (tmp_path / "steps.html").read_text()
    assert "Steps by day and hour" in page and 'title="00:00: 200 steps"' in page
    assert "Sat 2025-03-01" in page and "Sun 2025-03-02" not in page
    assert "between 1 h 00 and 1 h 45" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--power-on 8", "--began"),
        ("--began 08:00", "--power-on"),
        ("--power-on 5 --began 08:00", "no date: 8"),
        ("--power-on 8 --began 2025-03-01", "not a day and a time"),
        ("--power-on 8 --began 2999-01-01T08:00", "future"),
        ("--day-start 25", "time of day"),
        ("--board-id one", "--offline"),
        ("--archive a.db --csv a.db --force", "is the archive"),
    ],
)
def test_a_mistake_is_named(history, arguments, said):
    done = history(*arguments.split())
    assert done.code == 1 and said in done.err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("8:15", "2025-03-31T08:15:00+02:00"),
        ("18:30", "2025-03-30T18:30:00+02:00"),
        ("Yesterday 01:00", "2025-03-30T01:00:00+01:00"),  # before the change to summer time
        ("mon 13:00", "2025-03-24T13:00:00+01:00"),
        ("2025-03-01T08:00Z", "2025-03-01T09:00:00+01:00"),
    ],
)
def test_a_moment_is_understood_as_the_last_such(text, expected):
    paris = ZoneInfo("Europe/Paris")
    now = datetime(2025, 3, 31, 12, tzinfo=paris)
    assert parse_moment(text, now, paris).isoformat() == expected
    with pytest.raises(PocketstepError):
        parse_moment(f"some {text}", now, paris)


def test_todays_steps_follow_the_total_through_a_reset_and_midnight(history):
    noon = datetime(2025, 3, 5, 12)
    runs = (DATED, UNDATED, {"boot": 9, "unix": int(time.mktime(noon.timetuple())), "steps": [2]})
    history("--power-on", "8", "--ended", noon.astimezone().isoformat(), runs=runs)
    days = iter([date(2025, 3, 5)] * 4 + [date(2025, 3, 6)])
    today = TodaysSteps(board_with(*runs), lambda: next(days))
    assert [today.at(total) for total in (350, 0, 4, 5)] == [52, 52, 56, 1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no job control")
@pytest.mark.parametrize("in_background", [False, True])
def test_a_job_in_the_background_is_not_stopped_by_a_question(capsys, monkeypatch, in_background):
    monkeypatch.setattr("pocketstep.device.usb.find_port", lambda port: "scripted")
    monkeypatch.setattr("pocketstep.device.board.connect", lambda _: board_with(UNDATED))
    terminal = SimpleNamespace(isatty=lambda: True, fileno=lambda: 0, readline=lambda: "q\n")
    monkeypatch.setattr("sys.stdin", terminal)
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setattr("os.tcgetpgrp", lambda _: os.getpgrp() + in_background)
    with pytest.raises(SystemExit, match="0"):
        main(["history"])
    assert ("Some steps have no date" in capsys.readouterr().err) != in_background
