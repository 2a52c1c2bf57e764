"""The Nano 33's second filesystem: getting to it from the release, and losing it."""

import gzip
from pathlib import Path

import pytest

from pocketstep.bundle import build as bundle
from pocketstep.device.board import connect
from pocketstep.device.doctor import diagnose
from pocketstep.device.flash import flash
from pocketstep.errors import PocketstepError
from pocketstep.sim import Setup, SimulatedBoard, Simulator
from pocketstep.sim.terminal import request
from tests.device.waiting import await_port

pytest.importorskip("micropython_run", reason="needs MicroPython's unix port")

PROGRAM = bundle.SECOND_FILESYSTEM + bundle.PROGRAM


@pytest.fixture
def released(tmp_path):
    """A simulator's folder as 0.1.0 left it: flashed, calibrated, set, and walked three times."""
    folder = tmp_path / "released"
    folder.mkdir()
    image = Path(__file__).parent / "fixtures" / "nano33-0.1.0.bin.gz"
    (folder / "flash.bin").write_bytes(gzip.decompress(image.read_bytes()))
    (folder / "flash.json").write_text('{"version": 1, "board": "nano33", "interpreter": "unix"}')
    return folder


def assert_data_is_whole(board):
    """The figures are those that 0.1.0 itself reported."""
    board.settle()
    assert request(board, "identify")["build"] == bundle.build_id("nano33")
    assert request(board, "status")["steps"] == "90"
    assert request(board, "get")["walk_threshold"] == "70"
    assert request(board, "calibration")["gain"] == "4099,4099,4099"
    history = " ".join(board.ask("history", 1))
    for part in ("steps=40,0,0,30", "unix=1789999200", "steps=20", "unix=1790099910"):
        assert part in history


def assert_upgraded_whole(board):
    assert_data_is_whole(board)
    assert [path for path in board.files() if path.endswith(".mpy") and path[0] != "/"] == []


def doctors_problem(simulator):
    [problem] = [found for found in diagnose(simulator.port) if found.level == "problem"]
    assert "pocketstep flash" in problem.fix
    return problem.detail


def test_flash_upgrades_the_release_and_keeps_all_its_data(simulate, released):
    simulator = simulate("nano33", blank=True, flash_dir=released)
    with connect(simulator.port) as board:
        assert board.identity.build != bundle.build_id("nano33")
        board.link.request("capture arm", {"seconds": 1})
    with pytest.raises(PocketstepError, match="capture in RAM"):
        flash(simulator.port)
    flash(simulator.port, discard_capture=True)
    with simulator.paused() as simulated:
        assert_upgraded_whole(simulated)


def test_the_simulator_opens_the_releases_folder_and_upgrades_it(released):
    with SimulatedBoard(Setup("nano33", flash_dir=released)) as board:
        board.pose("+y")
        assert_upgraded_whole(board)


def test_a_wiped_program_is_named_and_flash_brings_it_back(simulate, released):
    simulator = simulate("nano33", flash_dir=released)
    with simulator.paused() as simulated:
        simulated.flash.wipe_second()
        simulated.power_cycle()
        simulated.run(1)
        assert "its program is gone" in simulated.ask("status")[-1]
        assert simulated.lit_leds() == {"red"}
    await_port(simulator)
    assert "its program is gone" in doctors_problem(simulator)
    notices = []
    flash(simulator.port, notify=notices.append)
    assert any("were wiped" in notice for notice in notices)
    with simulator.paused() as simulated:
        assert_upgraded_whole(simulated)


@pytest.mark.parametrize(("board", "path"), [("nano33", PROGRAM), ("pico", bundle.PROGRAM)])
def test_a_program_that_micropython_refuses_is_named(board, path):
    with SimulatedBoard(Setup(board)) as simulated:
        simulated.write_file(path, b"M\x07" + simulated.read_file(path)[2:])
        simulated.run(1)
        assert (
            "built for another MicroPython. Run `pocketstep flash`" in simulated.ask("status")[-1]
        )
        simulated.usb.send(b"\x03")
        simulated.run(1)
        assert simulated.at_repl


@pytest.mark.parametrize("older", [False, True])
def test_machine_code_is_not_started_after_a_step_back_to_an_older_micropython(older):
    major, minor = bundle.NRF_MACHINE_CODE
    files = {bundle.PROGRAM: bundle.build_bundle("nano33", native=True).files[bundle.PROGRAM]}
    with SimulatedBoard(
        Setup("nano33", version=(major, minor - older, 0), files=files)
    ) as simulated:
        simulated.usb.open()
        simulated.run(1)
        assert (b"cannot run machine code" in simulated.usb.receive()) == older


def test_a_micropython_that_has_grown_into_the_range_is_named_and_spared(simulate, tmp_path):
    SimulatedBoard(Setup("nano33", flash_dir=tmp_path)).close()
    simulator = simulate("nano33", blank=True, flash_dir=tmp_path, image_end=0x81000)
    with simulator.paused() as simulated:
        simulated.run(1)
        assert "this MicroPython takes up the flash" in simulated.ask("status")[-1]
    assert "takes up the flash" in doctors_problem(simulator)
    with pytest.raises(PocketstepError, match=r"(?s)takes up the flash.*Install MicroPython"):
        flash(simulator.port)
    with simulator.paused() as simulated:
        assert simulated.flash.writes == 0


@pytest.mark.parametrize(
    ("start", "length", "overlaps"),
    [(0x6C000, 0x44000, True), (0x90000, 0x10000, True), (0x70000, 0x10000, False)],
)
def test_somebody_elses_filesystem_is_overwritten_only_by_force(
    run, simulate, start, length, overlaps
):
    make = f"import nrf, vfs\nvfs.VfsLfs2.mkfs(nrf.Flash(start={start}, len={length}))\n"
    simulator = simulate("nano33", blank=True, files={"boot.py": make.encode()})
    with simulator.paused() as simulated:
        simulated.run(2)
        simulated.remove_file("boot.py")
    done = run("flash", "--port", simulator.port)
    assert (done.code, "another filesystem" in done.err) == (int(overlaps), overlaps)
    if start == 0x90000:
        assert run("flash", "--force", "--port", simulator.port).code == 0


def test_an_upgrade_keeps_the_other_files_there_and_drops_an_old_programs(simulate):
    kept = {"/pocketstep/notes.txt": b"mine" * 999}
    simulator = simulate("nano33", files=kept | {"pocketstep_gone.mpy": b"old"})
    flash(simulator.port)
    with simulator.paused() as simulated:
        assert simulated.read_file("/pocketstep/notes.txt") == b"mine" * 999
        assert "/pocketstep/pocketstep_gone.mpy" not in simulated.files()


def test_on_micropythons_own_image_flash_upgrades_the_release_and_mends_a_wipe(
    nano33_image, released
):
    """The emulator raises at any write outside the free flash and the first filesystem."""
    setup = Setup("nano33", blank=True)
    with Simulator(None, setup, start="manual", image=nano33_image) as simulator:
        with simulator.paused() as simulated:
            simulated.flash.memory[0xF0000:] = (released / "flash.bin").read_bytes()
            simulated.pose("+y")
            simulated.power_cycle()
        for _ in ("the upgrade", "after the wipe"):
            await_port(simulator)
            flash(simulator.port)
            with simulator.paused() as simulated:
                assert_data_is_whole(simulated)
                simulated.flash.memory[0x80000:0xB0000] = b"\xff" * 0x30000
                simulated.power_cycle()
                simulated.run(2)
                assert "its program is gone" in simulated.ask("status")[-1]
                assert "red" in simulated.lit_leds()
