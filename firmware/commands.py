"""The commands that are answered at once. docs/reference/protocol.md describes each."""

import os

from stepcore.calibration import valid
from stepcore.params import PARAMS, in_range, index_of, preset
from stepcore.units import CORE_VERSION
from stepcore.wire import PROTOCOL, integers

from .device import Device
from .ledger import EARLIEST_UNIX
from .session import Refusal, Request
from .settings import SOURCES
from .version import BUILD, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .session import Command


def identify(device: Device, request: Request) -> dict[str, object]:
    """Name the program, the board and its sensor."""
    imu = device.sensor.imu
    return {
        "name": "pocketstep",
        "protocol": PROTOCOL,
        "version": VERSION,
        "build": BUILD,
        "core": CORE_VERSION,
        "board": device.board.name,
        "sensor": device.sensor_name(),
        "chip": device.sensor.chip,
        "nominal_hz": imu.nominal_hz if imu else 0,
        "micropython": os.uname().release,
        "id": device.board.serial(),
        "watchdog": device.board.watchdog,
    }


def status(device: Device, request: Request) -> dict[str, object]:
    """Give the count and the board's health."""
    fields = device.reading()
    fields.update(
        sensor=device.sensor_name(),
        rate_mhz=device.sensor.rate_mhz,
        gaps=device.counter.gaps,
        lost=device.counter.lost,
        overruns=device.sensor.overruns,
        fault=device.sensor.fault,
        dropped=device.dropped,
        busy_us=device.busy_us,
        free=device.free_heap(),
        boot=device.ledger.boot,
        uptime_s=device.ledger.uptime_s,
        unix=device.ledger.unix(),
        storage=device.store.health,
        calibration=device.settings.source,
    )
    return fields


def restart(device: Device, request: Request) -> dict[str, object]:
    """Make the pedometer forget the signal, so that a replay can start from the same state."""
    device.counter.restart()
    return {"n": device.counter.number, "steps": device.ledger.total}


def reset(device: Device, request: Request) -> dict[str, object]:
    """Set the total to 0."""
    return {"n": device.counter.number, "steps": 0, "saved": device.ledger.reset()}


def get_params(device: Device, request: Request) -> dict[str, object]:
    """Give the parameters."""
    return device.settings.params_fields()


def set_params(device: Device, request: Request) -> dict[str, object]:
    """Change parameters: all that are named, or none."""
    if device.capture.active():
        raise Refusal({"reason": "busy"})  # a capture holds one set of parameters
    if len(request.words) > 1 or not (request.words or request.fields):
        raise ValueError
    settings = device.settings
    params = preset(request.words[0]) if request.words else list(settings.params)
    for name, text in request.fields.items():
        try:
            index = index_of(name)
        except KeyError:
            raise Refusal({"reason": "name", "name": name[:32].replace("*", "")}) from None
        params[index] = int(text)
        if not in_range(index, params[index]):
            param = PARAMS[index]
            raise Refusal({"reason": "range", "name": name, "low": param.low, "high": param.high})
    settings.params = params
    device.counter.pedometer.configure(params)
    fields = settings.params_fields()
    fields.update(n=device.counter.number, saved=settings.save_params())
    return fields


def calibration(device: Device, request: Request) -> dict[str, object]:
    """Show, set or clear the calibration."""
    given = request.fields
    if request.words == ["clear"]:
        device.counter.calibrate("datasheet")
    elif request.words:
        raise ValueError
    elif given:
        offset = integers(given["offset"])
        numbers = offset + integers(given["gain"])
        source = given.get("source", "six")
        if len(offset) != 3 or not valid(numbers) or source not in SOURCES[1:]:
            raise ValueError
        device.counter.calibrate(source, numbers)
    fields = device.settings.calibration_fields()
    if request.words or given:
        fields["saved"] = device.settings.save_calibration()
    return fields


def clock(device: Device, request: Request) -> dict[str, object]:
    """Show or set the time."""
    if request.words:
        raise ValueError
    if request.fields:
        # The upper bound leaves a few years before a run's 32-bit start overflows.
        device.ledger.set_time(request.number("unix", 0, EARLIEST_UNIX, 4_200_000_000))
    return {"unix": device.ledger.unix()}


COMMANDS: "dict[str, Command]" = {
    "identify": identify,
    "status": status,
    "restart": restart,
    "reset": reset,
    "get": get_params,
    "set": set_params,
    "calibration": calibration,
    "time": clock,
}
