"""The options of a simulated board, and their checks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.sim.profiles import BOARDS, PROFILES, Profile

Vector = tuple[float, float, float]

INTERPRETERS = ("unix", "wasm")
STARTS = ("now", "host", "manual")
_MAX_RATE_ERROR = 0.9
_MAX_OFFSET_G = 16
_MAX_GAIN = 10


@dataclass(frozen=True)
class Setup:
    """A board, its sensor with that sensor's errors, and what is in its flash."""

    board: str = "rp2040-connect"
    sensor: str | None = None  # the board's own; "none" leaves it out
    sda: int = 4  # where a Pico's sensor is wired
    scl: int = 5
    address: int | None = None  # on the I2C bus, if not the usual one
    identity: int | None = None  # what a look-alike chip answers
    rate_error: float | None = None  # 0.05 is 5 % above the nominal rate; None is the chip's usual
    offset_g: Vector = (0.0, 0.0, 0.0)
    gain: Vector = (1.0, 1.0, 1.0)
    noise: bool = True
    seed: int = 0
    blank: bool = False  # MicroPython alone, without the firmware
    files: Mapping[str, bytes] = field(default_factory=dict)  # put in the flash as well
    flash_dir: Path | None = None  # keeps the flash between runs
    version: tuple[int, int, int] = (1, 28, 0)  # of MicroPython, as the board reports it
    uptime_s: float = 0.0  # where the tick counters start at the first power-on
    interpreter: str | None = None  # the unix port where it is installed, else WebAssembly
    image_end: int = 0x6C000  # where a Nano 33's MicroPython ends in its flash

    def __post_init__(self) -> None:
        check_choice("board", self.board, BOARDS)
        check_choice(f"sensor for a {self.board}", self.chip, (*self.profile.sensors, "none"))
        check_choice("interpreter", self.interpreter or "unix", INTERPRETERS)
        if self.sda == self.scl or not (0 <= self.sda < 30 and 0 <= self.scl < 30):
            raise PocketstepError(
                f"A sensor cannot be wired to SDA {self.sda} and SCL {self.scl}.",
                "Name two different pins from 0 to 29.",
            )
        if not abs(self.rate_error or 0) <= _MAX_RATE_ERROR:
            raise PocketstepError(
                f"A rate error of {100 * (self.rate_error or 0):g} % is out of range.",
                f"Keep it within ±{100 * _MAX_RATE_ERROR:g} %.",
            )
        _check_vector("offset", self.offset_g, -_MAX_OFFSET_G, _MAX_OFFSET_G, " g")
        _check_vector("gain", self.gain, 0, _MAX_GAIN, "")
        if self.seed < 0:
            raise PocketstepError(f"The seed {self.seed} is negative.", "Use 0 or more.")

    @property
    def profile(self) -> Profile:
        """The facts of the chosen board."""
        return PROFILES[self.board]

    @property
    def chip(self) -> str:
        """The name of the sensor that is fitted, or "none"."""
        return self.sensor or self.profile.sensors[0]

    @property
    def sensor_pins(self) -> tuple[int, int]:
        """SDA and SCL of the sensor."""
        return self.profile.sensor_pins or (self.sda, self.scl)


def check_choice(what: str, name: str, choices: tuple[str, ...]) -> None:
    """Refuse a name that is not among the choices."""
    if name not in choices:
        raise PocketstepError(f"'{name}' is no {what}.", f"Choose from {', '.join(choices)}.")


def _check_vector(what: str, vector: Vector, low: float, high: float, unit: str) -> None:
    if len(vector) != 3 or not all(low <= value <= high for value in vector):
        raise PocketstepError(
            f"The {what} {','.join(f'{value:g}' for value in vector)} is out of range.",
            f"Give each of the three axes a value from {low:g} to {high:g}{unit}.",
        )


def parse_speed(text: str) -> float:
    """Return how many times faster than real time to run; "max" is infinity."""
    try:
        speed = math.inf if text.strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise PocketstepError(f"'{text}' is no speed.", "Give a number above 0, or max.")
    return speed


def parse_vector(text: str, what: str) -> Vector:
    """Read "X,Y,Z", or one number for all three axes."""
    try:
        values = [float(part) for part in text.split(",")]
        x, y, z = values * 3 if len(values) == 1 else values
    except ValueError:
        raise PocketstepError(
            f"'{text}' is no {what}.", "Give one number, or three as X,Y,Z."
        ) from None
    return x, y, z
