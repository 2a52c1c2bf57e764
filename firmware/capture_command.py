"""The `capture` command (see session.py)."""

from binascii import crc32
from time import ticks_us

from stepcore.portable import const
from stepcore.wire import encode

from .device import Device
from .session import Refusal, Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .session import Fields, Listing

_LONGEST_DELAY_S = const(86400)


def capture(device: Device, request: Request) -> "Fields | Listing":
    """Arm, stop, list or erase a capture, or just give its state."""
    recording, action = device.capture, " ".join(request.words)
    page = request.number("page", 0, 0, 65535)
    if action == "erase":
        recording.erase()
    recording.load()
    if action == "arm":
        _arm(device, request)
    elif action in ("stop", "read"):
        recording.stop()
    elif action not in ("", "erase"):
        raise ValueError
    fields: Fields = {
        "state": recording.state,
        "medium": "flash",
        "pages": recording.stored,
        "seconds": recording.seconds,
        "fits_s": recording.fits_s(),
    }
    return _listing(device, page, fields) if action == "read" else fields


def _arm(device: Device, request: Request) -> None:
    if device.capture.state != "empty":
        raise Refusal({"reason": "exists"})
    fits_s = device.capture.fits_s()
    seconds = request.number("seconds", fits_s or 1, 1, 1 << 29)
    delay_s = request.number("delay_s", 0, 0, _LONGEST_DELAY_S)
    if seconds > fits_s:
        raise Refusal({"reason": "storage", "fits_s": fits_s})
    fields = device.settings.calibration_fields()
    fields.update(
        board=device.board.name,
        sensor=device.sensor_name(),
        rate_mhz=device.sensor.rate_mhz,
        seconds=seconds,
        delay_s=delay_s,
        unix=device.ledger.unix(),
    )
    text = encode("captured page=0", fields)
    text += encode("params page=0", device.settings.params_fields())
    device.capture.arm(seconds, delay_s, text, crc32(text) ^ ticks_us())


def _listing(device: Device, page: int, fields: "Fields") -> "Listing":
    lines = 0
    for line in device.capture.lines(page):
        yield line
        lines += 1
    fields.update(lines=lines, damaged=device.capture.damaged)
    return fields
