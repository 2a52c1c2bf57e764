import ast
import re

import pytest

from pocketstep.bundle import build as bundle
from pocketstep.bundle.boards import TARGETS, boards_called
from pocketstep.bundle.library import build_library
from pocketstep.errors import PocketstepError
from pocketstep.files.sources import FIRMWARE_DIR
from pocketstep.sim import Setup, SimulatedBoard
from pocketstep.sim.profiles import PROFILES
from tests import signals


@pytest.mark.parametrize("board", ["rp2040-connect", "pico"])
def test_viper_is_for_an_rp2040_that_can_load_it(board):
    assert bundle.runs_viper(board, 0x1306)
    assert not bundle.runs_viper(board, 0x0306)
    assert not bundle.runs_viper(board, 0x1206)
    assert not bundle.runs_viper("nano33", 0x1306)
    header = bundle.build_bundle(board, native=True).files[bundle.PROGRAM][:3]
    assert header == bytes([ord("M"), 6, 4 << 2 | 3])


def test_main_py_is_known_again_with_its_pins():
    main = bundle.build_bundle("pico", pins=(26, 27)).files["main.py"]
    assert len(main) <= 128
    assert (bundle.is_ours(main), bundle.pins_in(main)) == (True, (26, 27))
    assert not bundle.is_ours(main + b"print('mine')\n")
    assert bundle.pins_in(bundle.build_bundle("nano33").files["main.py"]) is None


@pytest.mark.parametrize("pins", [(5, 4), (4, 7), (4, 4), (30, 31), (-4, -3)])
def test_pins_that_are_no_bus_are_refused(pins):
    with pytest.raises(PocketstepError, match="cannot be SDA and SCL"):
        bundle.build_bundle("pico", pins=pins)


@pytest.mark.parametrize(
    ("board", "mpy", "version", "viper"),
    [
        ("nano33", 0x1F06, (1, 26, 0), True),
        ("nano33-rev2", 0x1F06, (1, 25, 0), False),  # it would run from the wrong address
        ("pico2", 0x1F06, (1, 24, 0), True),
        ("pico2", 0x2F06, (1, 28, 0), False),  # the RISC-V image
        ("pico", 0x1307, (2, 0, 0), False),
    ],
)
def test_viper_depends_on_the_architecture_and_the_version(board, mpy, version, viper):
    assert bundle.runs_viper(board, mpy, version) is viper


@pytest.mark.parametrize("pins", [(24, 25), (28, 29), (22, 23), (24, 5)])
def test_a_radios_pins_are_refused_only_where_there_is_one(pins):
    bundle.check_pins(*pins, "pico2")
    with pytest.raises(PocketstepError, match="belongs to its radio"):
        bundle.build_bundle("pico-w", pins=pins)


def test_the_simulator_and_flash_know_the_same_boards():
    assert list(PROFILES) == list(TARGETS)
    for name, profile in PROFILES.items():
        assert {TARGETS[found].entry for found in boards_called(profile.machine)} == {
            TARGETS[name].entry
        }
        assert name in boards_called(profile.machine)
        assert TARGETS[name].wired == (profile.sensor_pins is None)
        assert TARGETS[name].usb_drive == (profile.filesystem == "fat")
    assert boards_called("Raspberry Pi Pico2 with RP2350-RISCV") == ["pico2"]


def test_the_host_knows_the_name_of_every_data_file():
    # On FAT the firmware makes a folder for each of them, in advance.
    with SimulatedBoard(Setup("rp2040-connect")) as board:
        board.settle()
        board.ask("radio", 3)
        made = {path.split("/")[0] for path in board.files()}
    made -= set(bundle.build_bundle("rp2040-connect").files)
    assert {"count.a", "history.b", "capture.bin"} <= made <= set(bundle.DATA_FILES)


def test_a_traceback_leads_to_the_line_in_the_source():
    main = b"import pocketstep\npocketstep.Pico('pico', 4, 5).feed_watchdog()\n"
    with SimulatedBoard(Setup("pico", files={"main.py": main})) as board:
        board.usb.open()
        board.run(1)
        traceback = board.usb.receive().decode()
    lines = (FIRMWARE_DIR / "boards" / "rp2.py").read_text().splitlines()
    line = lines.index("        self._wdt.feed()") + 1
    assert re.search(rf"line \d*{line % 100:02d}, in feed_watchdog", traceback)
    located = bundle.build_bundle("pico").locate(traceback)
    assert f'File "firmware/boards/rp2.py", line {line}, in feed_watchdog' in located
    assert 'File "main.py", line 2' in located


def test_the_library_counts_on_micropython_and_offers_the_chosen_names():
    samples = signals.walk(steps=12).ravel().tolist()
    main = f"""
from array import array
from stepcore import Pedometer, ONE_G
pedometer, samples = Pedometer(), array('i', {samples})
for at in range(0, len(samples), 3):
    pedometer.feed(samples[at : at + 3], 1)
print((pedometer.steps, ONE_G))
"""
    library = build_library(None, ["stepcore.pedometer.Pedometer", "stepcore.units.ONE_G"])
    files = {"stepcore.mpy": library, "main.py": main.encode()}
    with SimulatedBoard(Setup("pico2", blank=True, files=files)) as board:
        board.usb.open()
        board.run(1)
        steps, one_g = ast.literal_eval(board.usb.receive().decode().splitlines()[0])
    assert (steps, one_g) == (pytest.approx(12, abs=1), 1024)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [(["x64"], "architecture"), ([None, ["stepcore.Nothing"]], "no"), ([None, ["os.path"]], "no")],
)
def test_a_library_that_cannot_be_built_is_refused(arguments, said):
    with pytest.raises(PocketstepError, match=said):
        build_library(*arguments)
