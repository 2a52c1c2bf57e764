"""A connected board that runs pocketstep."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, Self

from pocketstep.bundle.boards import TARGETS
from pocketstep.bundle.versions import NRF_RELIABLE_USB, parse_version
from pocketstep.core.parameters import Params, from_core, to_core
from pocketstep.device.link import UPDATE_FIX, Link, NoAnswerError, RefusedError, number
from pocketstep.device.plain_lines import parse_sample
from pocketstep.device.transport import SerialTransport, Transport
from pocketstep.device.usb import find_port
from pocketstep.errors import PocketstepError
from stepcore.params import PARAMS
from stepcore.wire import PROTOCOL

MODELS = {name: target.title for name, target in TARGETS.items()}
_SENSORS = {"mpu6050": "MPU-6050", "none": "no sensor"}
GREETING_S = 8.0  # a Nano 33 BLE Rev2 takes 2.5 s to start
_GREETING_RESEND_S = 0.5
_OPENING_S = 0.35  # three passes of the board's loop
_CANNOT_START = re.compile(rb"pocketstep cannot start: ([ -~]*?)\.? Run `pocketstep flash`")
_LEAST_SKETCH_LINES = 3  # fewer lines of three numbers could be noise


class SketchError(NoAnswerError):
    """The board prints samples instead of answering."""


class Identity(NamedTuple):
    """A board's answer to `identify`."""

    board: str  # a key of MODELS
    sensor: str  # or "none"
    chip: int  # what the sensor's identity register reads; -1 if nothing answered
    nominal_hz: int
    version: str
    build: str
    micropython: str
    id: str
    watchdog: bool

    @property
    def sensor_name(self) -> str:
        """The sensor's name as its maker writes it."""
        return _SENSORS.get(self.sensor, self.sensor.upper())

    def __str__(self) -> str:
        return f"{MODELS.get(self.board, self.board)}, {self.sensor_name}"


class Status(NamedTuple):
    """How a board is doing; docs/reference/protocol.md explains each field."""

    state: str
    sensor: str
    fault: str
    storage: str
    calibration: str
    steps: int
    n: int
    rate_mhz: int
    gaps: int
    lost: int
    overruns: int
    dropped: int
    busy_us: int
    free: int
    boot: int
    uptime_s: int
    unix: int


class ConnectedBoard:
    """A board that answers commands on `transport`.

    Making one greets the board and sets its time. Closing it closes the transport.
    """

    def __init__(self, transport: Transport, patience_s: float = GREETING_S) -> None:
        self.link = Link(transport)
        try:
            opened_at = time.monotonic()
            greeting = _greet(self.link, patience_s)
            self.identity = _identity_in(greeting)
            # The first release does not give it.
            self.core_version = number({"core": "1"} | greeting, "core")
            if _loses_early_lines(self.identity):
                time.sleep(max(0, opened_at + _OPENING_S - time.monotonic()))
            with suppress(RefusedError):  # a clock that was never set; no date beats a wrong one
                self.link.request("time", {"unix": int(time.time())})
        except BaseException:
            transport.close()
            raise

    def status(self) -> Status:
        """Return the count and the board's health."""
        fields = self.link.request("status")
        values = {
            name: number(fields, name) if kind is int else fields.get(name, "")
            for name, kind in Status.__annotations__.items()
        }
        return Status._make(values.values())

    def params(self) -> dict[str, float]:
        """Return the parameters in force, in the user's units."""
        return params_in(self.link.request("get"))

    def set_params(self, params: Params, *, from_defaults: bool = False) -> dict[str, float]:
        """Change all of `params` or none, for good; return the whole set that is then in force."""
        answer = self.link.request("set default" if from_defaults else "set", to_wire(params))
        require_saved(answer, "the parameters")
        return params_in(answer)

    def reset_count(self) -> None:
        """Set the total to 0. The history stays."""
        require_saved(self.link.request("reset"), "the new total")

    def close(self) -> None:
        """Close the port. The board goes on counting."""
        self.link.transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


Board = ConnectedBoard  # the released name


def connect(port: str | None = None, patience_s: float = GREETING_S) -> ConnectedBoard:
    """Return the board on `port`, or the only one that is plugged in."""
    return ConnectedBoard(SerialTransport(find_port(port)), patience_s)


def to_wire(params: Params) -> dict[str, int]:
    """Return the core's integers for just the parameters that are named."""
    values = zip(PARAMS, to_core(params), strict=True)
    return {param.name: value for param, value in values if param.name in params}


def params_in(fields: Mapping[str, str]) -> dict[str, float]:
    """Return the parameter set in a message, in the user's units."""
    if missing := [param.name for param in PARAMS if param.name not in fields]:
        raise PocketstepError(f"the board has no parameter {missing[0]}.", UPDATE_FIX)
    return from_core(number(fields, param.name) for param in PARAMS)


def require_saved(answer: Mapping[str, str], what: str) -> None:
    """Raise if the board made a change that it could not store."""
    if answer.get("saved") == "0":
        raise PocketstepError(
            f"the board uses {what} now, but could not save, so a restart will undo it.",
            "Its storage is full or has failed: `pocketstep doctor` says what to do.",
        )


def _greet(link: Link, patience_s: float) -> dict[str, str]:
    def not_running() -> bool:
        return link.noise.count(b">>> identify") > 1 or bool(_CANNOT_START.search(link.noise))

    try:
        fields = link.request(
            "identify", patience_s=patience_s, resend_s=_GREETING_RESEND_S, give_up=not_running
        )
    except NoAnswerError:
        raise _explain_no_greeting(link.transport.name, link.noise) from None
    protocol = number(fields, "protocol")
    if protocol != PROTOCOL:
        raise PocketstepError(
            f"the board speaks protocol {protocol}, and this pocketstep speaks {PROTOCOL}.",
            "Upgrade pocketstep on this computer." if protocol > PROTOCOL else UPDATE_FIX,
        )
    return fields


def _loses_early_lines(identity: Identity) -> bool:
    """Tell whether a line that comes shortly after the port opens can leave the port dead.

    The first line is safe, as it comes at once. firmware/link.py has the cause, and avoids it
    unless the board is busy.
    """
    version = parse_version(identity.micropython)
    return identity.board.startswith("nano33") and version < NRF_RELIABLE_USB


def _identity_in(fields: Mapping[str, str]) -> Identity:
    return Identity(
        fields.get("board", ""),
        fields.get("sensor", "none"),
        number(fields, "chip"),
        number(fields, "nominal_hz"),
        fields.get("version", ""),
        fields.get("build", ""),
        fields.get("micropython", ""),
        fields.get("id", ""),
        fields.get("watchdog") == "1",
    )


def _explain_no_greeting(port: str, heard: bytes) -> NoAnswerError:
    """Tell from what came instead of a greeting what is on the port."""
    if failed := _CANNOT_START.search(heard):
        return NoAnswerError(
            f"pocketstep cannot start on {port}: {failed[1].decode()}.",
            "Run `pocketstep flash`. The total, history and settings stay.",
        )
    if b">>> " in heard:
        return NoAnswerError(
            f"{port} runs MicroPython, but pocketstep is not running on it.",
            "Install it with `pocketstep flash`. If it is installed, reset the board: "
            "mpremote and Thonny leave it stopped.",
        )
    if sum(parse_sample(line) is not None for line in heard.splitlines()) >= _LEAST_SKETCH_LINES:
        return SketchError(
            f"{port} prints three numbers a line, as an Arduino sketch does.",
            "Count from those with `pocketstep monitor --plain` or `record --plain`.",
        )
    return NoAnswerError(
        f"pocketstep does not answer on {port}.",
        "Run `pocketstep doctor` to find out why, or `pocketstep flash` to install it.",
    )
