"""The commands that list what is stored: `history` and `capture`."""

from stepcore.wire import encode

from .capture_command import capture_command
from .device import Device
from .ledger import EARLIEST_UNIX
from .session import Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .session import Fields, Listing


def history(device: Device, request: Request) -> "Listing":
    """List the runs of bins."""
    ledger = device.ledger
    fields: Fields = {
        "boot": ledger.boot,
        "uptime_s": ledger.uptime_s,
        "unix": ledger.unix(),
        "steps": ledger.total,
    }
    runs = 0
    for start, boot, bins in ledger.runs():
        clock = "uptime_s" if start < EARLIEST_UNIX else "unix"
        yield encode("bins", {"boot": boot, clock: start, "steps": bins})
        runs += 1
    fields["runs"] = runs
    return fields


def capture(device: Device, request: Request) -> "Fields | Listing":
    """Arm, stop, list or erase a capture, or just say how it stands."""
    page = request.number("page", 0, 0, 65535)
    fields = capture_command(device, device.capture, request)  # type: ignore[arg-type]
    return _list_capture(device, page, fields) if request.words == ["read"] else fields


def _list_capture(device: Device, page: int, fields: "Fields") -> "Listing":
    lines = 0
    for line in device.capture.lines(page):
        yield line
        lines += 1
    fields.update(lines=lines, damaged=device.capture.damaged)
    return fields
