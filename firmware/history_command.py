"""The `history` command (see session.py)."""

from stepcore.wire import encode

from .device import Device
from .ledger import EARLIEST_UNIX
from .session import Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .session import Fields, Listing


def history(device: Device, request: Request) -> "Listing":
    """List the runs of bins."""
    ledger = device.ledger
    stored = ledger.runs()  # first, as it may read records that could not be read at the start
    fields: Fields = {
        "boot": ledger.boot,
        "uptime_s": ledger.uptime_s,
        "unix": ledger.unix(),
        "steps": ledger.total,
        "moved_s": ledger.moved_s,
    }
    runs = 0
    for start, boot, bins in stored:
        clock = "uptime_s" if start < EARLIEST_UNIX else "unix"
        yield encode("bins", {"boot": boot, clock: start, "steps": bins})
        runs += 1
    fields["runs"] = runs
    return fields
