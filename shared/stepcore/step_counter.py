"""The step counter for use in another program: any sensor, at its own rate and in its own unit.

It only scales and resamples. `Pedometer` does the counting, as it does in the firmware.
"""

from array import array

from .params import PARAMS, preset
from .pedometer import Pedometer
from .portable import const
from .resample import (
    resample,
    resample_calibrate,
    resample_rate,
    resample_restart,
    resample_size,
)
from .units import RATE_HZ, STATE_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_SLOWEST_HZ = const(20)  # below this, a jog's steps fall between the samples
_FASTEST_HZ = const(400)
_SMALLEST_ONE_G = 0.5
_LARGEST_ONE_G = const(1 << 20)  # up to here, the rounded scale is within 1 %

_RAW_ONE_G = const(4096)  # what the resampler is given for 1 g
_RANGE_G = const(8)
_SCALE_BITS = const(14)  # 8 g, scaled, is 2**29: a small integer
_WAITING = const(8)  # samples that are resampled together: 41 at most come out, at 20 Hz
_BYTES = (bytes, bytearray)


class StepCounter:
    """Counts the steps in a stream of acceleration that includes gravity.

    `rate_hz` is the sensor's rate, from 20 to 400, and `one_g` what it reads for 1 g. Further
    keywords set the parameters of params.py, in their units. `steps` is the total, and may be set.
    With integer samples, nothing is allocated once the counter is made.
    """

    def __init__(self, rate_hz: float, one_g: float, **params: float) -> None:
        _check("rate_hz", rate_hz, _SLOWEST_HZ, _FASTEST_HZ)
        _check("one_g", one_g, _SMALLEST_ONE_G, _LARGEST_ONE_G)
        rate_hz, one_g = float(rate_hz), float(one_g)
        self.steps = 0
        self._pedometer = Pedometer(_parameter_set(params))
        self._highest, self._lowest = _RANGE_G * one_g, -_RANGE_G * one_g
        self._scale = round((_RAW_ONE_G << _SCALE_BITS) / one_g)
        # The resampler does not filter, so a fast sensor's samples are first averaged in groups.
        self._group = max(1, round(rate_hz / RATE_HZ))
        self._resampler = array("i", [0] * resample_size())
        resample_calibrate(self._resampler, array("i", [0] * 3 + [_RAW_ONE_G] * 3))
        resample_rate(self._resampler, round(1000 * rate_hz / self._group))
        self._raw = array("i", [0] * (3 * _WAITING))
        self._resampled = array("i", [0] * (3 * (_WAITING * RATE_HZ // _SLOWEST_HZ + 1)))
        self._waiting = self._summed = self._sum_x = self._sum_y = self._sum_z = 0

    def update(self, x: float, y: float, z: float) -> int:
        """Take one sample, and return the steps that it credited.

        That is usually 0 or 1. The first steps of a walk are credited together, once it is sure.
        """
        self._add(x, y, z)
        return self._count()

    def update_block(self, samples: "Sequence[float]", count: int | None = None) -> int:
        """Take samples from a FIFO (x, y, z in turn), and return the steps that they credited.

        With `count`, only so many samples are taken. The result is that of `update` for each.
        """
        if isinstance(samples, _BYTES):
            raise ValueError("samples must be numbers, not bytes: read into an array('h')")
        size = len(samples) if count is None else 3 * count
        if size % 3 or not 0 <= size <= len(samples):
            raise ValueError("samples must hold x, y and z for each sample")
        before = self.steps
        at = 0
        while at < size:
            self._add(samples[at], samples[at + 1], samples[at + 2])
            at += 3
        self._count()
        return self.steps - before

    def restart(self) -> None:
        """Forget the signal so far, after a gap in the samples. The total stays."""
        self._waiting = self._summed = self._sum_x = self._sum_y = self._sum_z = 0
        resample_restart(self._resampler)
        self._pedometer.restart()

    @property
    def state(self) -> str:
        """One of "still", "moving" and "walking"."""
        return STATE_NAMES[self._pedometer.state()]

    @property
    def cadence(self) -> int:
        """Steps a minute, or 0 when not walking."""
        return self._pedometer.cadence()

    def _scaled(self, value: float) -> int:
        """Return a reading at `_RAW_ONE_G` per g, clipped as a sensor clips."""
        if not isinstance(value, int):
            value = float(value)  # NumPy's narrow integers would overflow below
        if value > self._highest:
            return _RANGE_G * _RAW_ONE_G
        if value < self._lowest:
            return -_RANGE_G * _RAW_ONE_G
        if value != value:
            raise ValueError("a sample is NaN: leave it out, and call restart() after a gap")
        return int(value * self._scale) >> _SCALE_BITS

    def _add(self, x: float, y: float, z: float) -> None:
        # All three are scaled before any is kept, so a refused sample changes nothing.
        sum_x = self._sum_x + self._scaled(x)
        sum_y = self._sum_y + self._scaled(y)
        sum_z = self._sum_z + self._scaled(z)
        self._summed += 1
        if self._summed == self._group:
            raw, at = self._raw, 3 * self._waiting
            raw[at] = sum_x // self._group
            raw[at + 1] = sum_y // self._group
            raw[at + 2] = sum_z // self._group
            sum_x = sum_y = sum_z = self._summed = 0
            self._waiting += 1
            if self._waiting == _WAITING:
                self._count()
        self._sum_x = sum_x
        self._sum_y = sum_y
        self._sum_z = sum_z

    def _count(self) -> int:
        """Resample and count the waiting samples; return the steps that they credited."""
        if not self._waiting:
            return 0
        made = resample(self._resampler, self._raw, self._waiting, self._resampled)
        self._waiting = 0
        credited = self._pedometer.feed(self._resampled, made)
        self.steps += credited
        return credited


def _check(name: str, value: float, low: float, high: float) -> None:
    try:
        fits = low <= value <= high
    except TypeError:
        fits = False
    if not fits:
        raise ValueError(f"{name} must be a number from {low} to {high}, not {value!r}")


def _parameter_set(changes: dict[str, float]) -> list[int]:
    """Return the default parameters with `changes`, which are in the user's units."""
    values = preset()
    names = [param.name for param in PARAMS]
    for name, value in changes.items():
        if name not in names:
            raise ValueError("there is no parameter " + name + ", only " + ", ".join(names))
        index = names.index(name)
        param = PARAMS[index]
        factor = 10**param.decimals
        _check(name, value, param.low / factor, param.high / factor)
        values[index] = round(value * factor)
    return values
