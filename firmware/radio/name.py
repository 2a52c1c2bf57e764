"""The name under which a board appears by radio."""

from binascii import crc32


def radio_name(serial: str) -> str:
    """Return "step" and four hex digits: the packet has room for eight characters."""
    return f"step{crc32(serial.encode()) & 0xFFFF:04x}"
