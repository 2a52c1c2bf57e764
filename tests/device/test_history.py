import csv
import io
from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.history import History, format_csv, read_history
from pocketstep.views.history import history_chart
from stepcore.wire import encode
from tests.device.scripted import ScriptedBoard

EVENING = int(datetime(2026, 3, 1, 22, 30, tzinfo=UTC).timestamp())
RUNS = (
    {"boot": 7, "unix": EVENING, "steps": [100, 200, 0, 400, 800]},
    {"boot": 8, "uptime_s": 2700, "steps": [16, 32]},
    {"boot": 9, "unix": EVENING + 3 * 86400, "steps": [1]},
)


@pytest.fixture
def history():
    lines = [encode("bins", run) for run in RUNS]
    board = ScriptedBoard(
        history=lambda tag: [*lines, encode("ok history", {"runs": 3, "steps": 1549} | tag)]
    )
    return read_history(ConnectedBoard(board), timezone(timedelta(hours=1)))


def chart(history, width=80, **options):
    return [line.plain for line in history_chart(history, width, **options)]


def test_days_end_at_local_midnight(history):
    days = history.per_day()
    assert days[date(2026, 3, 1)] == [0] * 23 + [300]
    assert days[date(2026, 3, 2)] == [1200] + [0] * 23


@pytest.mark.parametrize("period", ["bin", "hour", "day"])
def test_every_export_holds_every_step_and_dates_no_undated_one(history, period):
    rows = list(csv.DictReader(io.StringIO(format_csv(history.rows(period)))))
    assert sum(int(row["steps"]) for row in rows) == 1549
    assert sum(int(row["steps"]) for row in rows if not row["start"]) == 48


def test_hourly_export_is_as_worked_out_by_hand(history):
    assert format_csv(history.rows("hour")).splitlines() == [
        "start,power_on,uptime_s,steps",
        "2026-03-01T23:00:00+01:00,,,300",
        "2026-03-02T00:00:00+01:00,,,1200",
        ",8,0,16",
        ",8,3600,32",
        "2026-03-04T23:00:00+01:00,,,1",
    ]


def test_last_days_keeps_what_cannot_be_dated(history):
    assert [entry.steps for entry in history.last_days(1, date(2026, 3, 4)).bins] == [16, 32, 1]


def test_chart_has_a_row_for_every_day_with_bars_to_scale(history):
    rows = [line for line in chart(history) if line[4:9] == "2026-"]
    assert [row.split()[3] for row in rows] == ["300", "1,200", "0", "1"]
    bars = [len("".join(row.split()[4:])) for row in rows]
    assert bars[1] / bars[0] == pytest.approx(4, abs=0.5) and bars[2:] == [0, 1]


def test_chart_shows_undated_steps_apart_and_fits_80_columns(history):
    lines = chart(history)
    assert any(
        "power-on 8" in line and "48 steps, between 0 h 45 and 1 h 15" in line for line in lines
    )
    assert max(map(len, lines)) <= 80


def test_chart_can_be_plain_ascii_or_empty(history):
    assert "".join(chart(history, ascii_only=True)).isascii()
    assert chart(History([], 0))[0] == "No steps in the history."
