"""The doctor's checks of a board that answers."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from pocketstep import __version__
from pocketstep.bundle.boards import TARGETS
from pocketstep.bundle.build import build_id
from pocketstep.bundle.versions import parse_version, version_faults
from pocketstep.core.parameters import from_core, to_core
from pocketstep.device.board import MODELS, ConnectedBoard, Identity, Status
from pocketstep.device.calibration import (
    SOURCES,
    Calibration,
    Measurement,
    measure,
    read_calibration,
)
from pocketstep.device.link import POWER_CYCLE_FIX, UPDATE_FIX, RefusedError
from pocketstep.device.radio import judge_radio
from pocketstep.errors import PocketstepError
from stepcore.calibration import RAW_ONE_G

_RATE_TOLERANCE = 0.08  # sound parts are up to 5 % off, and the board resamples
_NOISE_LIMIT_G = 0.015  # the noisiest supported part has about 0.003
_REST_TOLERANCE = 0.03
_UNCALIBRATED_TOLERANCE = 0.2  # 90 mg of offset on each axis, and 3 % of gain
_BUSY_LIMIT_US = 5000  # half of the time between samples
_LEAST_FREE_BYTES = 16 * 1024
_GENUINE_MPU_6050 = 0x68
REPORT_IT = "Please report this, with the file that `pocketstep doctor --report FILE` writes."


class Finding(NamedTuple):
    """The outcome of one check."""

    check: str
    level: Literal["ok", "warning", "problem"]
    detail: str
    fix: str = ""

    def __str__(self) -> str:
        head = f"{self.level:<8} {self.check:<12} "
        text = f"{self.detail}\nFix: {self.fix}" if self.fix else self.detail
        return head + text.replace("\n", "\n" + " " * 9)


def check_board(board: ConnectedBoard) -> Iterator[Finding]:
    """Yield the findings. For noise and 1 g the board must lie still, in any pose, for 3 s."""
    identity = board.identity
    yield Finding(
        "board",
        "ok",
        f"{MODELS.get(identity.board, identity.board)}, MicroPython {identity.micropython}, "
        f"watchdog {'on' if identity.watchdog else 'not available'}",
    )
    release = parse_version(identity.micropython)
    if faults := release and version_faults(identity.board, release):
        yield Finding("MicroPython", "warning", *faults)
    yield _program(identity)
    status = board.status()
    if status.sensor == "none":
        yield _no_sensor(identity, status)
    else:
        yield _sensor(identity)
        yield from _at_rest(board)
        status = board.status()  # by now the board has measured the rate, even if just started
        yield _rate(identity, status)
        yield _ok_or_warning(
            "signal",
            f"{status.gaps} gaps ({status.overruns} from overruns) and {status.lost} samples lost "
            f"in {status.uptime_s} s" + f"; the last cause: {status.fault}" * bool(status.gaps),
            not status.gaps,
            "Check the sensor's wires and the supply. A rare gap costs a few steps at most.",
        )
        yield _ok_or_warning(
            "time",
            f"{status.busy_us} µs awake per sample, of 10000",
            status.busy_us <= _BUSY_LIMIT_US,
            "Remove whatever else boot.py starts, and shorten the sensor's wires.",
        )
    yield _ok_or_warning(
        "memory",
        f"{status.free // 1024} KiB free",
        status.free >= _LEAST_FREE_BYTES,
        "Remove whatever else boot.py loads, and reset the board.",
    )
    yield _storage(status)
    yield Finding("radio", *judge_radio(board))
    yield _parameters(board)


def _ok_or_warning(check: str, detail: str, passed: bool, fix: str) -> Finding:
    return Finding(check, "ok", detail) if passed else Finding(check, "warning", detail, fix)


def _program(identity: Identity) -> Finding:
    """Judge the board's program by its build: the version stays the same between releases."""
    detail = f"pocketstep {identity.version}, build {identity.build}"
    if identity.board not in TARGETS:
        return Finding("program", "warning", detail, "Upgrade pocketstep, which lacks this board.")
    ours = build_id(identity.board)
    if identity.build == ours:
        return Finding("program", "ok", detail)
    detail += f"; this computer has {__version__}, build {ours}"
    return Finding("program", "warning", detail, UPDATE_FIX)


def _no_sensor(identity: Identity, status: Status) -> Finding:
    if status.fault != "none":
        cause = f"no sensor: it has stopped working (last fault: {status.fault})."
    elif identity.chip >= 0:
        cause = f"no sensor: the chip with id {identity.chip:#04x} is unknown, or does not start."
    else:
        cause = "no sensor answers on the I2C bus."
    if identity.board in TARGETS and TARGETS[identity.board].wired:
        fix = (
            "Wire an MPU-6050 or LSM6DSOX to 3V3, GND, SDA and SCL, and name its GPIO numbers:\n"
            "pocketstep flash --sda 4 --scl 5"
        )
    elif identity.board == "rp2040-connect":
        fix = f"Disconnect A4 and A5, which share the sensor's bus. {POWER_CYCLE_FIX}"
    else:
        fix = f"{POWER_CYCLE_FIX} If it stays, the sensor or its supply is damaged."
    return Finding("sensor", "problem", cause, fix)


def _sensor(identity: Identity) -> Finding:
    return _ok_or_warning(
        "sensor",
        f"{identity.sensor_name}, id {identity.chip:#04x}",
        identity.sensor != "mpu6050" or identity.chip == _GENUINE_MPU_6050,
        "This is a look-alike of the MPU-6050. If the rate and 1 g below are right, it will do.",
    )


def _rate(identity: Identity, status: Status) -> Finding:
    rate_hz = status.rate_mhz / 1000
    error = rate_hz / max(identity.nominal_hz, 1) - 1
    detail = f"{rate_hz:.1f} Hz, {error:+.1%} from the nominal {identity.nominal_hz} Hz"
    if abs(error) <= _RATE_TOLERANCE:
        return Finding("rate", "ok", detail)
    return Finding(
        "rate",
        "problem",
        f"wrong rate: {detail}. A sound sensor is within {_RATE_TOLERANCE:.0%}.",
        f"{POWER_CYCLE_FIX} Remove anything in boot.py that sets the sensor up.\n"
        "If it stays, the sensor is faulty or not the part that it claims to be.",
    )


def _at_rest(board: ConnectedBoard) -> Iterator[Finding]:
    try:
        rest = measure(board)
    except RefusedError as refusal:
        yield Finding("noise", "warning", f"not measured: {refusal.cause}", refusal.fix)
        return
    if rest.verdict == "dead":
        yield Finding("noise", "problem", "the sensor gives no changing samples.", POWER_CYCLE_FIX)
        return
    yield _ok_or_warning(
        "noise",
        ", ".join(f"{1000 * value / RAW_ONE_G:.1f}" for value in rest.stddev) + " mg on x, y, z",
        max(rest.stddev) / RAW_ONE_G <= _NOISE_LIMIT_G,
        "Leave the board on a steady table and try again. If it lay still, check its supply.",
    )
    if rest.still:
        yield _gravity(rest, read_calibration(board))


def _gravity(rest: Measurement, calibration: Calibration) -> Finding:
    rest_g = calibration.magnitude_g(rest.mean)
    tolerance = _UNCALIBRATED_TOLERANCE if calibration.source == "datasheet" else _REST_TOLERANCE
    return _ok_or_warning(
        "1 g at rest",
        f"{rest_g:.3f} g; calibration {SOURCES.get(calibration.source, calibration.source)}",
        abs(rest_g - 1) <= tolerance,
        "Run `pocketstep calibrate --six`.",
    )


def _storage(status: Status) -> Finding:
    if status.storage == "ok":
        return Finding("storage", "ok", f"power-on {status.boot}, {status.steps} steps")
    if status.storage == "newer":
        cause = "it holds records of a newer pocketstep, which this one leaves alone."
        return Finding("storage", "problem", cause, "Upgrade pocketstep, and flash again.")
    return Finding(
        "storage",
        "problem",
        "a record could not be saved or read. The board counts on, but may forget at a power cut.",
        "Fetch `pocketstep history` now. Then free some room: `pocketstep capture erase`, "
        "or `mpremote ls` and `mpremote rm :NAME`.",
    )


def _parameters(board: ConnectedBoard) -> Finding:
    try:
        params = board.params()
    except PocketstepError as error:
        return Finding("parameters", "problem", error.cause, error.fix)
    defaults = from_core(to_core())
    changed = [f"{name}={value:g}" for name, value in params.items() if value != defaults[name]]
    return Finding("parameters", "ok", " ".join(changed) or "the defaults")
