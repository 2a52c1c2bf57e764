"""Reads a board's broadcast. docs/reference/bluetooth.md shows the packet."""

import struct
from typing import NamedTuple

SERVICE_UUID = "0000fcd2-0000-1000-8000-00805f9b34fb"

_LAYOUT = struct.Struct("<B BB BB BB BB BI")  # BTHome's version, then each value after its kind
_VERSION_2_PLAIN = 0x40
_KINDS = (0x00, 0x09, 0x0F, 0x21, 0x3E)  # packet id, cadence, walking, motion, total


class Packet(NamedTuple):
    """What one packet of the broadcast says."""

    packet_id: int  # goes up by one each second, modulo 256
    state: str
    steps: int
    cadence_spm: int


def parse_service_data(data: bytes) -> Packet | None:
    """Return the packet in BTHome service data, or None if it is another kind of sensor's."""
    if len(data) < _LAYOUT.size:
        return None
    version, *objects = _LAYOUT.unpack_from(data)
    if version != _VERSION_2_PLAIN or tuple(objects[::2]) != _KINDS:
        return None
    packet_id, cadence_spm, walking, motion, steps = objects[1::2]
    state = "walking" if walking else "moving" if motion else "still"
    return Packet(packet_id, state, steps, cadence_spm)
