"""Counts steps on this computer, from an Arduino sketch that prints three numbers a line."""

import time
from array import array

import numpy as np

from pocketstep.core.parameters import Params, from_core, to_core
from pocketstep.core.replay import Block
from pocketstep.device.opening import Notify, Opener
from pocketstep.device.plain_lines import Sample, parse_sample
from pocketstep.device.transport import LineSplitter, Transport
from pocketstep.errors import PocketstepError
from pocketstep.live.feed import Feed, Update
from pocketstep.live.sketch.rate import RateMeter
from pocketstep.live.sketch.scale import Scale, find_scale
from pocketstep.readers import limits
from stepcore import resample
from stepcore.calibration import RAW_ONE_G
from stepcore.pedometer import Pedometer
from stepcore.units import RATE_HZ, STATE_NAMES

_MAX_RATE_HZ = 2000  # no sketch prints faster: such lines were held back somewhere
_CALIBRATION_S = 2.5
_UPDATE_SAMPLES = 10  # as in a line of a board's stream
_GAP_S = 1.0  # a silence this long is a gap
_START_S = 15.0  # an Uno restarts when its port is opened, and then needs calibrating


class PlainStream(Feed):
    """Calibrates, resamples and counts a sketch's samples.

    It measures their rate unless `rate_hz` gives it, and calibrates the first time that the board
    lies flat and still. Until then it counts with the usual unit nearest to their magnitude.
    """

    def __init__(
        self,
        opener: Opener,
        notify: Notify,
        rate_hz: float | None = None,
        params: Params | None = None,
        patience_s: float = _START_S,
    ) -> None:
        if rate_hz is not None:
            _check_rate(rate_hz)
        self._given_hz, self._meter = rate_hz, RateMeter()
        self._core = Pedometer(to_core(params))
        self._resampler = array("i", [0] * resample.resample_size())
        resample.resample_calibrate(self._resampler, array("i", [0] * 3 + [RAW_ONE_G] * 3))
        self._scale: Scale | None = None
        self._signed = False  # whether a negative number has come
        self._window: list[Sample] = []  # for the next attempt to calibrate
        self._uncounted: list[Sample] = []
        self._sampled_at: float | None = None
        self._in_gap, self._restart = False, True
        self._next_start = self._steps_at_reset = 0
        super().__init__(opener, notify)
        self.title = "a sketch, counted on this computer"
        self.board = {"name": "plain"}
        self.params = from_core(to_core(params))
        try:
            self._await_scale(patience_s)
        except BaseException:
            self.close()
            raise

    def reset_count(self) -> None:
        """Set the total to 0."""
        self._steps_at_reset = self._core.steps
        self.notify("the count is reset.")

    def set_walk_threshold(self, threshold: float) -> None:
        """Use another threshold until the end of this run."""
        params = {**self.params, "walk_threshold": threshold}
        self._core.configure(to_core(params))
        self.params = params

    def _begin(self, transport: Transport) -> None:
        self._lines = LineSplitter()
        self._last_line: bytes | None = None
        self._in_gap = True

    def _await_scale(self, patience_s: float) -> None:
        self.notify("Lay the board flat and still for 3 s, to calibrate.")
        deadline = time.monotonic() + patience_s
        while not self._scale:
            if time.monotonic() > deadline:
                if self._sampled_at is not None:
                    raise PocketstepError(
                        f"{self.source} does not print its samples at a steady rate.",
                        "Print one every 10 ms or so. If they come in bursts, give --rate HZ.",
                    )
                heard = f" The last was {self._last_line[:60]!r}." if self._last_line else ""
                raise PocketstepError(
                    f"{self.source} printed no line of three numbers.{heard}",
                    "Make the sketch print x, y and z on one line, and give its --baud.\n"
                    "For a board that runs pocketstep, leave out --plain.",
                )
            self._take_samples()
        self.health.bad_lines = 0  # what a sketch prints as it starts is no fault

    def _read(self) -> list[Update]:
        self._take_samples()
        enough = len(self._uncounted) * RATE_HZ >= _UPDATE_SAMPLES * (self.health.rate_hz or 0)
        return self._count() if enough or self._in_gap else []

    def _finish(self) -> list[Update]:
        return self._count()

    def _take_samples(self) -> None:
        samples = self._parse(self._transport.read())
        now = time.monotonic()
        silent_s = 0.0 if self._sampled_at is None else now - self._sampled_at
        if not samples:
            self._in_gap |= silent_s > _GAP_S
            return
        if self._in_gap:
            self._end_gap(silent_s)
        self._sampled_at = now
        self._meter.add(len(samples), now)
        self._signed |= min(map(min, samples)) < 0
        self._uncounted += samples
        self._window += samples
        if rate_hz := self._given_hz or self._meter.rate_hz:
            _check_rate(rate_hz)
            self.health.rate_hz = round(rate_hz, 2)
            if len(self._window) >= (length := round(_CALIBRATION_S * rate_hz)):
                self._calibrate(self._window[:length])
                self._window = []

    def _parse(self, data: bytes) -> list[Sample]:
        samples = []
        dropped = self._lines.dropped
        for line in self._lines.split(data):
            first, self._last_line = self._last_line is None, line
            if first:
                continue  # its first digits may be missing
            if sample := parse_sample(line):
                samples.append(sample)
            else:
                self.health.bad_lines += 1
        self.health.bad_lines += self._lines.dropped - dropped
        return samples

    def _end_gap(self, silent_s: float) -> None:
        if self._next_start:
            missed = max(1, round(silent_s * RATE_HZ))
            self._next_start += missed
            self._count_gap(missed)
            self.notify(f"gap of {silent_s:.2f} s: no samples came.")
        self._window, self._uncounted = [], []
        self._meter.interrupt()
        self._core.restart()
        resample.resample_restart(self._resampler)
        self._in_gap, self._restart = False, True

    def _calibrate(self, window: list[Sample]) -> None:
        # What looked like an analogue sensor's zero was a tilt, if negative numbers follow.
        usable = self._scale and not (self._signed and self._scale.analogue)
        if usable and self.calibration["source"] == "flat":
            return
        scale, failed = find_scale(np.array(window), self._signed)
        if usable and failed:
            return
        figures = f"zeroG {scale.zero_g:.4g}, oneG {scale.zero_g + scale.range:.4g}"
        if failed:
            cause = failed.problem().splitlines()[0]
            self.notify(f"not calibrated: {cause} Counting with {figures} until it lies flat.")
        else:
            self.notify(f"calibrated: {figures}.")
        self._scale = scale
        self.calibration = {
            "source": "guessed" if failed else "flat",
            "zero_g": f"{scale.zero_g:.6g}",
            "one_g": f"{scale.zero_g + scale.range:.6g}",
        }

    def _count(self) -> list[Update]:
        if not (self._uncounted and self._scale and self.health.rate_hz):
            return []
        waiting, self._uncounted = self._uncounted, []
        out = array("i", bytes(12 * (int(len(waiting) * RATE_HZ / self.health.rate_hz) + 2)))
        resample.resample_rate(self._resampler, round(1000 * self.health.rate_hz))
        raw = self._scale.to_raw(np.array(waiting))
        del out[3 * resample.resample(self._resampler, raw, len(waiting), out) :]
        size = 3 * _UPDATE_SAMPLES
        return [self._update(out[at : at + size]) for at in range(0, len(out), size)]

    def _update(self, samples: "array[int]") -> Update:
        core = self._core
        block = Block(self._next_start, np.array(samples, np.int32).reshape(-1, 3), self._restart)
        credited = core.feed(samples, len(block.samples))
        self._next_start += len(block.samples)
        self._restart = False
        return Update(
            block,
            [block.start + core.step_offset(index) for index in range(credited)],
            STATE_NAMES[core.state()],
            core.steps - self._steps_at_reset,
            core.cadence(),
            core.energy_stddev() / 1000,
        )


def _check_rate(rate_hz: float) -> None:
    if limits.rate_too_low(rate_hz) or not rate_hz <= _MAX_RATE_HZ:
        raise PocketstepError(
            f"steps cannot be counted from {rate_hz:.4g} samples a second.",
            f"Make the sketch print {limits.MIN_RATE_HZ} to {_MAX_RATE_HZ}, best 100. "
            "If it does, give that as --rate.",
        )
