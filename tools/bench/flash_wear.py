"""Wear of the Nano 33's flash: the firmware's ledger on real littlefs, with erases counted.

    python -m tools.bench.flash_wear [--years 5]

Needs MicroPython's unix port. The filesystem has the board's 16 blocks, and the board is switched
on twice a day.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from shutil import which

from pocketstep.files.sources import FIRMWARE_DIR, STEPCORE_DIR

_ENDURANCE = 10_000  # erases of a block: the nRF52840's usual rating
# Two hours of walking a day, as so many walks of so many minutes, spread over 16 hours.
_DAYS = ((2, 60), (24, 5), (120, 1))

_SCRIPT = """
import sys, vfs
sys.path[:0] = sys.argv[1:3]
from firmware.ledger import Ledger
from firmware.records import Store
days, walks, minutes = map(int, sys.argv[3:])

class Flash:
    data, erases = memoryview(bytearray(16 * 4096)), [0] * 16
    def readblocks(self, block, buffer, offset):
        at = block * 4096 + offset
        buffer[:] = self.data[at : at + len(buffer)]
    def writeblocks(self, block, buffer, offset):
        at = block * 4096 + offset
        self.data[at : at + len(buffer)] = buffer
    def ioctl(self, operation, block):
        if operation == 6:
            self.erases[block] += 1
            self.data[block * 4096 : block * 4096 + 4096] = b"\\xff" * 4096
        return {4: 16, 5: 4096}.get(operation, 0)

def wait(seconds):
    end = ledger.uptime_s + seconds
    while ledger.due_s <= end:
        ledger.advance(1000 * max(0, ledger.due_s - ledger.uptime_s))
        assert ledger.save() and store.health == "ok"
    ledger.advance(1000 * (end - ledger.uptime_s))

import os
flash, store = Flash(), Store(False, lambda: None)
vfs.VfsLfs2.mkfs(flash)
vfs.umount("/")
for half_day in range(2 * days):
    vfs.mount(vfs.VfsLfs2(flash, mtime=False), "/flash")
    os.chdir("/flash")
    if half_day == 0:
        with open("start", "wb") as file:  # what finds the program, on the second filesystem
            file.write(bytes(2000))
    ledger = Ledger(store)
    wait(2)
    for _ in range(walks // 2):
        ledger.add(5000)  # the first steps are credited late
        for _ in range(30 * minutes):  # wear does not depend on the cadence
            wait(2)
            ledger.add(0)
        wait(16 * 3600 // walks - 60 * minutes)
    ledger.set_time(1800000000 + 43200 * half_day)
    vfs.umount("/flash")
print(sum(flash.erases), max(flash.erases))
"""


def main(arguments: list[str] | None = None) -> int:
    """Print the erases of the most worn block; return 1 if five years would wear it out."""
    parser = argparse.ArgumentParser(description=__doc__, prog="tools.bench.flash_wear")
    parser.add_argument("--years", type=float, default=0.5, help="how long to simulate")
    years = parser.parse_args(arguments).years
    micropython = which("micropython", path=str(Path(sys.executable).parent))
    if not micropython:
        print("Flash wear: skipped. It needs MicroPython's unix port, which has no wheel for here.")
        return 0
    days = max(1, round(365 * years))
    print(f"Erases of the Nano 33's flash in five years, scaled from {days} simulated days")
    worst = 0
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "firmware").symlink_to(FIRMWARE_DIR)
        for walks, minutes in _DAYS:
            command = [micropython, "-c", _SCRIPT, folder, str(STEPCORE_DIR.parent)]
            output = subprocess.check_output([*command, str(days), str(walks), str(minutes)])
            total, most = (int(figure) * 5 * 365 // days for figure in output.split())
            print(
                f"  {walks:>3} walks of {minutes:>2} min a day: {total} in all, {most} of a block"
            )
            worst = max(worst, most)
    return int(worst > _ENDURANCE)


if __name__ == "__main__":
    sys.exit(main())
