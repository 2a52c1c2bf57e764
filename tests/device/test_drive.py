"""The Nano RP2040 Connect's USB drive, in a copy of the parts of /proc and /sys that tell of it."""

from types import SimpleNamespace

import pytest

from pocketstep.device import drive
from pocketstep.device.flash import flash
from pocketstep.errors import PocketstepError


@pytest.fixture
def mount(tmp_path, monkeypatch):
    monkeypatch.setattr(drive, "_MOUNTS", tmp_path / "mounts")
    monkeypatch.setattr(drive, "_BLOCK_DEVICES", tmp_path / "block")
    (tmp_path / "block").mkdir()

    def mount(product="025e", options="rw,nosuid"):
        device = tmp_path / "usb1" / "1-2"
        (device / "1-2:1.2/host0/block/sdb/sdb1").mkdir(parents=True)
        (tmp_path / "block/sdb1").symlink_to(device / "1-2:1.2/host0/block/sdb/sdb1")
        (device / "idVendor").write_text("2341\n")
        (device / "idProduct").write_text(f"{product}\n")
        (tmp_path / "mounts").write_text(
            "proc /proc proc rw 0 0\n/dev/sda1 / ext4 rw 0 0\n"
            f"/dev/sdb1 /media/NO\\040NAME vfat {options} 0 0\n"
        )

    return mount


@pytest.mark.parametrize(
    ("drive_is", "found"),
    [({}, ["/media/NO NAME"]), ({"product": "1234"}, []), ({"options": "ro,nosuid"}, [])],
)
def test_linux_tells_the_drive_by_its_usb_id(mount, drive_is, found):
    mount(**drive_is)
    assert drive.mounted_drives() == found


def test_elsewhere_it_is_told_by_its_size(mount, tmp_path, monkeypatch):
    sizes = {str(tmp_path): 3577 * 4096, str(tmp_path / "block"): 1 << 30}
    monkeypatch.setattr(drive, "_volumes", lambda: list(sizes))
    monkeypatch.setattr("shutil.disk_usage", lambda root: SimpleNamespace(total=sizes[root]))
    assert drive.mounted_drives() == [str(tmp_path)]


def test_flash_writes_nothing_while_the_drive_is_mounted(mount, simulate):
    mount()
    drive.require_ejected("pico")
    simulator = simulate("rp2040-connect", blank=True)
    with pytest.raises(PocketstepError, match=r"(?s)/media/NO NAME.*Eject"):
        flash(simulator.port)
    with simulator.paused() as simulated:
        assert simulated.files() == {}


def test_the_first_start_makes_its_folders_before_a_reset_brings_the_drive_back(simulate):
    simulator = simulate("rp2040-connect", blank=True)
    flash(simulator.port)
    with simulator.paused() as simulated:
        assert "hard" not in simulated.resets
        assert {"count.a/record", "capture.bin/record"} <= simulated.files().keys()
