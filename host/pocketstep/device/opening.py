"""Opens a board's port, and opens it again after the board has restarted or been replugged."""

from collections.abc import Callable

from pocketstep.device.transport import BAUD, SerialTransport, Transport
from pocketstep.device.usb import follow, usb_port

Opener = Callable[[], Transport]
Notify = Callable[[str], None]


def serial_opener(port: str, baud: int = BAUD) -> Opener:
    """Return a function that opens the board on `port`, under whichever name it comes back."""
    usb = usb_port(port)
    serial_number = usb.serial_number if usb else None
    return lambda: SerialTransport(follow(port, serial_number), baud)
