from types import SimpleNamespace

import pytest

from pocketstep.device import usb
from pocketstep.device.doctor import diagnose
from pocketstep.errors import PocketstepError

MODEM = ("/dev/ttyUSB0", 0x1A86, 0x7523, None)
NANO = ("/dev/ttyACM0", 0x2341, 0x025A, "nano")
PICO = ("/dev/ttyACM1", 0x2E8A, 0x0005, "pico")


@pytest.fixture
def plug_in(monkeypatch):
    def plug(*ports, drive=None):
        fields = ("device", "vid", "pid", "serial_number")
        found = [SimpleNamespace(**dict(zip(fields, port, strict=True))) for port in ports]
        monkeypatch.setattr(usb.list_ports, "comports", lambda: found)
        monkeypatch.setattr(usb, "bootloader_drive", lambda: drive)

    return plug


def problem():
    last = list(diagnose())[-1]
    assert last.level == "problem"
    return last


@pytest.mark.parametrize("usb_id", [(0x2341, 0x025A), (0x2341, 0x025E), (0x2E8A, 0x0005)])
def test_board_is_found_among_other_ports(plug_in, usb_id):
    plug_in(("/dev/ttyS0", None, None, None), MODEM, ("/dev/ttyACM3", *usb_id, "x"))
    assert usb.find_port() == "/dev/ttyACM3"


def test_doctor_without_a_board_lists_the_other_ports(plug_in):
    plug_in(MODEM)
    found = problem()
    assert "no board" in found.detail and "1a86:7523" in found.detail
    assert "cable" in found.fix


def test_doctor_with_several_boards_names_each_and_the_flag(plug_in):
    plug_in(NANO, PICO)
    found = problem()
    assert "ttyACM0 (Arduino Nano 33 BLE" in found.detail
    assert "ttyACM1 (Raspberry Pi Pico" in found.detail
    assert "--port" in found.fix
    assert usb.find_port("/dev/ttyACM1") == "/dev/ttyACM1"


@pytest.mark.parametrize(
    ("usb_id", "step", "other_board"),
    [
        ((0x2341, 0x005A), "bossac -e -w --offset=0x16000", "uf2"),
        ((0x2341, 0x805A), "Nano33_updateBLandSoftDevice", "uf2"),
        ((0x2341, 0x005E), "ARDUINO_NANO_RP2040_CONNECT", "BOOTSEL"),
        ((0x2341, 0x805E), "ARDUINO_NANO_RP2040_CONNECT", "BOOTSEL"),
        ((0x2341, 0x015E), "ARDUINO_NANO_RP2040_CONNECT", "BOOTSEL"),
        ((0x2E8A, 0x00C0), "BOOTSEL", "bossac"),
        ((0x2E8A, 0x00C0), "RPI_PICO_W", "bossac"),
    ],
)
def test_board_without_micropython_gets_its_own_install_steps(plug_in, usb_id, step, other_board):
    plug_in(("/dev/ttyACM0", *usb_id, "x"))
    found = problem()
    assert "does not run MicroPython" in found.detail
    assert step in found.fix and other_board not in found.fix
    with pytest.raises(PocketstepError, match="does not run MicroPython"):
        usb.find_port("/dev/ttyACM0")


def test_rp2040_in_its_bootloader_is_told_by_its_drive(tmp_path, request):
    drive = tmp_path / "media" / "someone" / "RPI-RP2"
    drive.mkdir(parents=True)
    assert usb.bootloader_drive(tmp_path) is None
    (drive / "INFO_UF2.TXT").touch()
    request.getfixturevalue("plug_in")(drive=usb.bootloader_drive(tmp_path))
    assert str(drive) in problem().detail


def test_sketch_may_be_on_a_board_of_any_make(plug_in):
    plug_in(MODEM)
    assert usb.find_sketch_port() == "/dev/ttyUSB0"
    plug_in(MODEM, ("/dev/ttyACM0", 0x2341, 0x805A, "x"))
    assert usb.find_sketch_port() == "/dev/ttyACM0"


def test_board_is_followed_to_its_new_port_name(plug_in):
    plug_in(("/dev/ttyACM0", *PICO[1:]), ("/dev/ttyACM2", *NANO[1:]))
    assert usb.follow("/dev/ttyACM0", "nano") == "/dev/ttyACM2"
    assert usb.follow("/dev/ttyACM0", None) == "/dev/ttyACM0"


def test_a_pico_2_in_its_bootloader_is_sent_to_its_own_images(tmp_path, request):
    drive = tmp_path / "Volumes" / "RP2350"
    drive.mkdir(parents=True)
    (drive / "INFO_UF2.TXT").touch()
    found = usb.bootloader_drive(tmp_path)
    request.getfixturevalue("plug_in")(drive=found)
    assert "(RPI_PICO2 or RPI_PICO2_W)" in problem().fix


def test_the_environment_names_the_port_unless_the_command_does(plug_in, monkeypatch):
    plug_in(NANO, PICO)
    monkeypatch.setenv("POCKETSTEP_PORT", "/dev/ttyACM1")
    assert usb.find_port() == usb.find_sketch_port() == "/dev/ttyACM1"
    assert usb.find_port("/dev/ttyACM0") == "/dev/ttyACM0"
    monkeypatch.setenv("POCKETSTEP_PORT", "")
    with pytest.raises(PocketstepError, match="several boards"):
        usb.find_port()
