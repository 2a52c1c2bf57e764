"""Turns a board's radio on and off over the cable, and reads its status."""

import secrets
import time
from binascii import crc32
from typing import Literal, NamedTuple

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.link import POWER_CYCLE_FIX, UPDATE_FIX, RefusedError, number
from pocketstep.device.radio_keys import KEY_BYTES, RadioKey, forget_key, load_key, save_key
from pocketstep.errors import PocketstepError

_START_S = 25.0  # a dead radio takes 16 s to say so
_POLL_S = 0.2

_FAULTS = {
    "start": (
        "the radio does not start",
        f"{POWER_CYCLE_FIX} Check that MicroPython's image is the one for this very board.",
    ),
    "firmware": (
        "the radio module (NINA) answers, but not for Bluetooth: "
        "its firmware is version 3, or older than 1.5.0",
        "MicroPython needs NINA firmware 1.5.0 to 2.0.0. Put one on with Arduino's firmware "
        "updater, then install MicroPython and run `pocketstep flash` again.\n"
        "Fetch `pocketstep history` first.",
    ),
    "stalled": (
        "the radio stopped answering",
        "The board restarts it by itself. If that happens often, check the supply.",
    ),
    "reset": (
        "a soft reset, as by mpremote or Thonny, has turned the radio off",
        "Press the board's reset button.",
    ),
    "program": ("the radio's code is missing or damaged", "Run `pocketstep flash`."),
    "memory": (
        "so many connections broke off in mid-answer that the board takes no more",
        "Reset the board.",
    ),
}


class RadioStatus(NamedTuple):
    """The status of a board's radio; docs/reference/bluetooth.md explains each field."""

    chip: str  # "none", "softdevice", "nina" or "cyw43"
    name: str
    state: str  # "off", "starting", "on" or "failed"
    fault: str  # the last one, or "none"
    key_check: int

    @property
    def connects(self) -> bool:
        """Whether this kind of radio takes connections, and does not only broadcast."""
        return self.chip in ("nina", "cyw43")

    def explain_fault(self) -> PocketstepError:
        """Return the cause and the fix of the last fault."""
        cause, fix = _FAULTS.get(self.fault, (f"the radio reports `{self.fault}`", UPDATE_FIX))
        return PocketstepError(f"{cause}.", fix)

    def has_key(self) -> bool:
        """Tell whether this user holds the key that the board has."""
        key = load_key(self.name)
        return key is not None and crc32(key.secret) & 0xFFFF == self.key_check


def read_radio(board: ConnectedBoard, patience_s: float = _START_S) -> RadioStatus:
    """Return the radio's status, once a start that is under way has worked or failed."""
    deadline = time.monotonic() + patience_s
    while (status := _request(board, "radio")).state == "starting" and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return status


def judge_radio(board: ConnectedBoard) -> tuple[Literal["ok", "warning", "problem"], str, str]:
    """Return the doctor's level, detail and fix for the radio."""
    try:
        status = read_radio(board)
    except PocketstepError as error:
        return "warning", error.cause, error.fix
    fault = status.explain_fault()
    if status.state == "off":
        return "ok", "none on this board" if status.chip == "none" else "off", ""
    if status.state == "starting":
        return "problem", "it never finishes starting. The board counts on.", POWER_CYCLE_FIX
    if status.state == "failed":
        return "problem", f"{fault.cause} The board counts on.", fault.fix
    if status.fault != "none":
        return (
            "warning",
            f"on, as {status.name}, but since the board started {fault.cause}",
            fault.fix,
        )
    return "ok", f"on, as {status.name}", ""


def turn_on(board: ConnectedBoard, *, keep_key: bool = True) -> RadioStatus:
    """Turn the radio on with a new key, which replaces any earlier one."""
    status = _request(board, "radio")
    if status.chip == "none":
        raise PocketstepError(
            "this board has no radio.",
            "The Nano 33 BLE, Nano RP2040 Connect, Pico W and Pico 2 W have one. "
            "A W board needs MicroPython's image for the W.",
        )
    key = RadioKey(secrets.token_bytes(KEY_BYTES), status.connects)
    if keep_key:  # first, so that a failure here leaves the radio as it was
        save_key(status.name, key)
    _request(board, "radio on", key=key.secret.hex())
    return read_radio(board)


def turn_off(board: ConnectedBoard) -> RadioStatus:
    """Turn the radio off, and delete its key here and on the board."""
    status = _request(board, "radio off")
    forget_key(status.name)
    return status


def _request(board: ConnectedBoard, head: str, **arguments: object) -> RadioStatus:
    try:
        fields = board.link.request(head, arguments)
    except RefusedError as refusal:
        if refusal.reason != "unknown":
            raise
        raise PocketstepError("the board's program is too old for a radio.", UPDATE_FIX) from None
    if fields.get("saved") == "0":
        raise PocketstepError(
            f"the board obeyed `{head}`, but could not save it, so a restart will undo it.",
            "Its storage is full or has failed: `pocketstep doctor` says what to do.",
        )
    chip, name, state, fault = (fields.get(key, "") for key in ("chip", "name", "state", "fault"))
    return RadioStatus(chip, name, state, fault, number(fields, "key_check"))
