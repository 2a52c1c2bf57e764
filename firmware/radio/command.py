"""The `radio` command, which is accepted only over the cable."""

from binascii import crc32, unhexlify

from ..device import Device
from ..session import Request
from .name import radio_name
from .switch import KEY_BYTES


def radio_command(device: Device, request: Request) -> dict[str, object]:
    """Turn the radio on or off, or just give its status."""
    switch, chip = device.radio_switch, device.board.radio
    fields: dict[str, object] = {"chip": chip, "name": radio_name(device.board.serial())}
    if request.words == ["on"]:
        key = unhexlify(request.fields["key"])
        if len(key) != KEY_BYTES or chip == "none":
            raise ValueError
        fields["saved"] = switch.set_key(key)
    elif request.words == ["off"]:
        fields["saved"] = switch.set_key(b"")
    elif request.words:
        raise ValueError

    if not switch.key:
        state, fault = "off", "none"
    elif switch.changed:
        state, fault = "starting", "none"
    elif switch.radio:
        state, fault = switch.radio.state, switch.radio.fault
    else:
        state, fault = "failed", "program"
    # The key itself never leaves the board. Its check tells a host whether it holds the same.
    fields.update(state=state, fault=fault, key_check=crc32(switch.key) & 0xFFFF)
    return fields
