"""Finds the unit and the zero of a sketch's numbers."""

from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketstep.device.calibration import Measurement, measurement_in
from stepcore import calibration, wire
from stepcore.calibration import RAW_ONE_G, WINDOW

_USUAL_ONE_G = np.array([1, 9.80665, 32.174, 256, 512, 1000, 2048, 4096, 8192, 16384])
_USUAL_WITHIN = 1.3  # walking raises the typical magnitude by less
_LEAST_ADC_ZERO = 100  # an analogue sensor's zero is mid-scale on a converter of 8 bits or more
_RAW_LIMIT = 32767


class Scale(NamedTuple):
    """The zero and the unit of a sketch's numbers: (number - zero_g) / range is in g."""

    zero_g: float
    range: float

    @property
    def analogue(self) -> bool:
        """Whether zero lies in the middle of a converter's span."""
        return self.range > 0 and self.zero_g > max(_LEAST_ADC_ZERO, self.range)

    def to_raw(self, numbers: NDArray[np.float64]) -> "array[int]":
        """Return samples as the counts of the sensors that the core is made for."""
        raw = np.rint((numbers - self.zero_g) * (RAW_ONE_G / self.range))
        return array("i", np.clip(raw, -_RAW_LIMIT, _RAW_LIMIT).astype(int).ravel().tolist())


def find_scale(numbers: NDArray[np.float64], signed: bool) -> tuple[Scale, Measurement | None]:
    """Return the scale that a few seconds of `numbers` give, and the check that failed, if any.

    If one did, the scale is the usual unit nearest to their magnitude. `signed` says that the
    sketch has printed a negative number, as one that reads an analogue sensor never does.
    """
    x, y, z = numbers.mean(axis=0)
    flat = Scale(float(x + y) / 2, float(z - (x + y) / 2))
    usual = Scale(0.0, _usual_range(numbers))
    analogue = flat.analogue and not signed
    window = numbers[np.linspace(0, len(numbers) - 1, WINDOW).astype(int)]
    found = _measure((flat if analogue else usual).to_raw(window))
    if found.verdict == "ok":
        return flat, None
    return (flat if analogue and found.verdict == "tilted" else usual), found


def _usual_range(numbers: NDArray[np.float64]) -> float:
    magnitude = float(np.median(np.linalg.norm(numbers, axis=1)))
    if magnitude == 0:
        return 1.0
    distances = abs(np.log(_USUAL_ONE_G / magnitude))
    near = distances.min() < np.log(_USUAL_WITHIN)
    return float(_USUAL_ONE_G[distances.argmin()]) if near else magnitude


def _measure(raw: "array[int]") -> Measurement:
    """Apply the board's own checks."""
    # They take a reading that never changes for a dead sensor, but a sketch that rounds to two
    # decimals can print the same line for as long as it rests.
    raw[0] ^= 1
    window = calibration.new_window()
    calibration.gather(window, raw, WINDOW)
    return measurement_in(wire.decode(wire.encode("ok", calibration.figures(window))).fields)
