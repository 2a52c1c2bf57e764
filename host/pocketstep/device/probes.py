"""Checks of the hardware that run at MicroPython's prompt, where the firmware cannot hide a fault.

Each stops the board's program. Reset the board afterwards.
"""

import ast
import struct
from typing import Any

from pocketstep.device import remote
from pocketstep.device.checkup import REPORT_IT, Finding
from pocketstep.errors import PocketstepError

_ANSWER = "pocketstep-probe "
_BURST_FRAMES = 8
_SAME_POSE_COUNTS = 600  # 0.15 g: far above the noise, and far below a register read by mistake

# The firmware has left the chip measuring. Registers: FIFO_CTRL, OUT_X_L_XL and FIFO_SRC.
_BURST = f"""
import time
from machine import I2C, Pin
bus = I2C(1, scl=Pin(15), sda=Pin(14))
def read(register, size):
    return bus.readfrom_mem(0x6B, register, size)
bus.writeto(0x6B, bytes((0x2E, 0x00)))
bus.writeto(0x6B, bytes((0x2E, 0xC0)))
time.sleep_ms(150)
for _ in range(3):  # the first samples are unsettled
    single = read(0x28, 6)
before, burst, after = read(0x2F, 1), read(0x28, {6 * _BURST_FRAMES}), read(0x2F, 1)
print({_ANSWER!r}, (single, burst, before[0] & 63, after[0] & 63))
"""


def check_burst_read(port: str) -> Finding:
    """Check that one read of an LSM9DS1 goes on from each sample to the next in its FIFO."""
    single, burst, before, after = _run(port, _BURST)
    pose = struct.unpack("<3h", single)
    frames = list(struct.iter_unpack("<3h", burst))
    alike = sum(
        all(abs(a - b) <= _SAME_POSE_COUNTS for a, b in zip(frame, pose, strict=True))
        for frame in frames
    )
    detail = (
        f"{alike} of {len(frames)} samples in one read match a single one; "
        f"the FIFO went from {before} to {after}\nsingle {single.hex()}\nburst {burst.hex(' ', 6)}"
    )
    if alike == _BURST_FRAMES and before - after >= _BURST_FRAMES - 1:  # one may arrive meanwhile
        return Finding("burst read", "ok", detail)
    return Finding("burst read", "problem", detail, f"If the board lay still: {REPORT_IT}")


def _run(port: str, script: str) -> Any:
    output = remote.mpremote(port, ["exec", script])
    try:
        return ast.literal_eval(output.split(_ANSWER)[1].splitlines()[0].strip())
    except (IndexError, ValueError, SyntaxError):
        raise PocketstepError("the board's answer arrived damaged.", "Try again.") from None
