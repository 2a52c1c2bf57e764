"""The advertising packet, in BTHome's format, version 2. docs/reference/bluetooth.md shows it."""

from struct import pack_into

from stepcore.portable import const
from stepcore.units import STILL, WALKING

_FLAGS = b"\x02\x01\x06"  # discoverable, low energy only
_SERVICE_DATA = b"\x11\x16\xd2\xfc\x40"  # 17 bytes for service 0xFCD2: version 2, not encrypted
_COMPLETE_NAME = const(0x09)

# Each value follows the number of its kind, and BTHome wants those numbers in rising order.
_VALUES = "<BBBBBBBBBI"
_VALUES_AT = const(8)
_VALUES_SIZE = const(13)
_PACKET_ID = const(0x00)
_COUNT_8 = const(0x09)
_BOOLEAN = const(0x0F)
_MOTION = const(0x21)
_COUNT_32 = const(0x3E)


def new_packet(name: str) -> bytearray:
    """Return a packet without values. With a name of 8 characters it has the 31 bytes allowed."""
    name_field = bytes((1 + len(name), _COMPLETE_NAME)) + name.encode()
    return bytearray(_FLAGS + _SERVICE_DATA + bytes(_VALUES_SIZE) + name_field)


def fill_packet(packet: bytearray, state: int, cadence: int, total: int) -> None:
    """Put in the values and the next packet id, without allocating."""
    pack_into(
        _VALUES, packet, _VALUES_AT,
        _PACKET_ID, (packet[_VALUES_AT + 1] + 1) & 0xFF,
        _COUNT_8, min(cadence, 0xFF),
        _BOOLEAN, state == WALKING,
        _MOTION, state != STILL,
        _COUNT_32, total,
    )  # fmt: skip
