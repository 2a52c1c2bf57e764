"""config, history and capture, against the firmware."""

from datetime import UTC, datetime, timedelta

import pytest

from pocketstep.core.parameters import from_core, to_core
from pocketstep.core.replay import replay
from pocketstep.readers import read
from tests.device.waiting import await_port


def away(simulator, *walks, restart=False):
    """Unplug the board and take it for walks, with a power cut after each if asked."""
    with simulator.paused() as board:
        board.usb.unplug()
        for walk in walks:
            board.walk(walk)
            if restart:
                board.run(65)  # until the steps are saved
                board.power_cycle()
                board.settle()
        board.usb.plug()
    await_port(simulator)


def test_config_sets_saves_resets_and_loads(run, simulate, walk):
    simulator = simulate()

    def config(*words):
        return run("config", *words, "--port", simulator.port, "--json").rows

    defaults = from_core(to_core())
    changed = defaults | {"walk_threshold": 0.25}
    assert config("set", "walk_threshold=0.25") == [changed]
    with simulator.paused() as board:
        board.reset()
    await_port(simulator)
    assert "0.25*" in run("config", "--port", simulator.port).out
    config("save", "mine.json")
    assert config("load", "classic") == [defaults | {"walk_threshold": 0.6, "energy_only": 1}]
    assert config("load", "mine.json") == [changed]
    assert config("reset") == config() == [defaults]


def test_config_that_cannot_be_saved_says_so(run, simulate):
    simulator = simulate()
    with simulator.paused() as board:
        board.flash.failing = True
    done = run("config", "set", "walk_threshold=0.2", "--port", simulator.port)
    assert done.code == 1 and "could not save" in done.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("config set walk_threshold=2", "from 0 to 1"),
        ("config set walk_treshold=0.1", "Did you mean walk_threshold"),
        ("config load nothing.json", "nothing.json"),
        ("config walk_threshold=0.1", "set NAME=VALUE"),
        ("capture download", "download FILE"),
        ("capture --seconds 5", "capture arm"),
        ("history --csv - --json", "standard output"),
        ("calibrate --six --force", "Give one"),
        ("monitor --speed 2", "--sim"),
        ("monitor --sim walk.csv", "two boards"),
        ("monitor --params classic", "config load"),
        ("record out.csv --rate 100", "read a file"),
    ],
)
def test_mistake_is_named_before_any_board_is_needed(run, arguments, said):
    done = run(*arguments.split(), "--port", "no-such-port")
    assert done.code == 1 and said in done.err


def test_history_dates_what_it_can_and_no_more(run, simulate, walk, tmp_path):
    simulator = simulate()
    away(simulator, walk, restart=True)  # no computer ever saw this power-on
    away(simulator, walk)
    rows = run("history", "--port", simulator.port, "--json", "--csv", "steps.csv").rows
    dated = [row for row in rows if row["start"]]
    assert abs(sum(row["steps"] for row in dated) - 20) <= 2
    assert abs(sum(row["steps"] for row in rows if not row["start"]) - 20) <= 2
    assert datetime.now(UTC) - datetime.fromisoformat(dated[0]["start"]) < timedelta(minutes=30)
    assert len((tmp_path / "steps.csv").read_text().splitlines()) == 1 + len(rows)
    chart = run("history", "--port", simulator.port).out
    assert "Steps per hour" in chart and "Undated" in chart
    assert "already exists" in run("history", "--port", simulator.port, "--csv", "steps.csv").err


@pytest.mark.parametrize("board", ["nano33", "pico"])
def test_capture_made_unplugged_replays_to_the_boards_steps(run, simulate, walk, board):
    simulator = simulate(board)

    def capture(*words):
        return run("capture", *words, "--port", simulator.port, "--json")

    [empty] = capture().rows
    assert (empty["state"], empty["medium"]) == ("empty", "flash") and empty["fits_s"] > 30
    assert "no captured samples" in capture("download", "out.csv").err
    assert "do not fit" in capture("arm", "--seconds", empty["fits_s"] + 100).err
    capture("arm", "--seconds", 30)
    away(simulator, walk)
    assert "already holds a capture" in capture("arm").err
    [done] = capture("download", "out.csv", "--steps", 20).rows
    recording = read("out.csv")
    assert replay(recording.blocks()).steps == recording.info.board_steps == done["steps"]
    assert abs(done["steps"] - 20) <= 2 and recording.info.true_steps == 20
    assert capture("erase").rows[0]["state"] == "empty"


@pytest.mark.parametrize("name", ["nano33", "pico"])
def test_power_cut_in_a_capture_is_marked_and_reported(run, simulate, walk, name):
    simulator = simulate(name)
    run("capture", "arm", "--port", simulator.port)
    with simulator.paused() as board:
        board.walk(walk)
        board.power_cycle()
        board.settle()
    away(simulator, walk)
    done = run("capture", "download", "out.csv.gz", "--port", simulator.port)
    recording = read("out.csv.gz")
    assert "1 power cut" in done.err and len(recording.info.restarts_s) == 1
    assert replay(recording.blocks()).steps == recording.info.board_steps > 30
