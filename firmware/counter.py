"""Turns raw samples into steps: calibration, resampling, the pedometer and the ledger."""

from array import array

from stepcore.calibration import RAW_ONE_G, empty, gather, new_window, self_calibration
from stepcore.pedometer import MAX_BLOCK, Pedometer
from stepcore.portable import const
from stepcore.resample import (
    resample,
    resample_calibrate,
    resample_rate,
    resample_restart,
    resample_size,
)
from stepcore.units import STILL
from stepcore.wire import SAMPLE_WRAP

from .drivers.imu import Imu
from .ledger import Ledger
from .sensor import CAPACITY, Sensor
from .settings import Settings, name_tag

_SLOWEST_MHZ = const(10_000)  # bounds the output of one raw sample, whatever the sensor does
_OUTPUT_MHZ = const(100_000)
_SAMPLE_MS = const(10)
_MOST_LOST = const(1 << 29)  # keeps the sum a small integer


class Counter:
    """Counts what the sensor holds, a block at a time, and keeps the calibration.

    After `count`, its attributes describe the block of 100 Hz samples just counted.
    """

    def __init__(self, sensor: Sensor, settings: Settings, ledger: Ledger) -> None:
        self.pedometer = Pedometer(settings.params)
        self.samples = array("i", bytearray(12 * MAX_BLOCK))
        self.size = 0  # samples in the block
        self.number = 0  # of the sample after the block
        self.credited = 0  # steps; the pedometer knows when each was taken
        self.restarted = False  # whether the pedometer restarted just before the block
        self.skipped = -1  # samples lost just before the block; -1 if there was no gap
        self.gaps = self.lost = 0
        self.window = new_window()
        self.measuring = self.measured = False
        self._sensor, self._settings, self._ledger = sensor, settings, ledger
        self._resampler = array("i", [0] * resample_size())
        self._restart = True
        self._imu: Imu | None = None  # the one that the calibration in use is for
        self._raw_size = 0  # raw samples that the block was made from

    def restart(self) -> None:
        """Make the pedometer forget the signal, before the next block."""
        self._restart = True

    def measure(self) -> None:
        """Start to fill `window`. `measured` turns true when it is full."""
        empty(self.window)
        self.measuring = True
        self.measured = False

    def calibrate(self, source: str, calibration: list[int] | None = None) -> None:
        """Use a calibration, or without one the datasheet's scale."""
        imu, settings = self._imu, self._settings
        settings.source = source
        settings.calibration = calibration or [0] * 3 + [imu.counts_per_g if imu else RAW_ONE_G] * 3
        if imu:
            settings.sensor_tag = name_tag(imu.name)
        resample_calibrate(self._resampler, array("i", settings.calibration))

    def count(self) -> None:
        """Count the raw samples that the sensor holds. Allocates nothing."""
        sensor = self._sensor
        self.size = self.credited = 0
        self.skipped = -1
        held = self._raw_size = sensor.held
        if not (held and self._imu):
            return

        rate_mhz = sensor.rate_mhz or 1000 * self._imu.nominal_hz
        if rate_mhz < _SLOWEST_MHZ:
            rate_mhz = _SLOWEST_MHZ
        room = (MAX_BLOCK - 1) * rate_mhz // _OUTPUT_MHZ
        sensor.room = room if room < CAPACITY else CAPACITY
        if held > room:  # the rate has fallen under samples already held: the block must still fit
            rate_mhz = held * _OUTPUT_MHZ // (MAX_BLOCK - 1) + 1
        resample_rate(self._resampler, rate_mhz)
        if sensor.gap_ms:
            resample_restart(self._resampler)
            empty(self.window)
            self._restart = True
        size = self.size = resample(self._resampler, sensor.raw, held, self.samples)
        if sensor.gap_ms:
            self.skipped = max(0, sensor.gap_ms // _SAMPLE_MS - size)
            self.lost = min(self.lost + self.skipped, _MOST_LOST)
            self.gaps += 1
            self.number += self.skipped
        self.number = (self.number + size) % SAMPLE_WRAP
        sensor.held = sensor.gap_ms = 0

        if size:
            self.restarted, self._restart = self._restart, False
            if self.restarted:
                self.pedometer.restart()
            self.credited = self.pedometer.feed(self.samples, size)
            for index in range(self.credited):
                self._ledger.add(_SAMPLE_MS * (size - self.pedometer.step_offset(index)))

    def update_calibration(self) -> None:
        """Choose the calibration for a new sensor, or measure the raw samples just counted."""
        imu = self._sensor.imu
        if imu and imu is not self._imu:
            self._use_sensor(imu)
        elif self.measuring:
            self.measured = gather(self.window, self._sensor.raw, self._raw_size)
        elif self._raw_size and self._settings.source == "datasheet":
            self._calibrate_if_at_rest()

    def _use_sensor(self, imu: Imu) -> None:
        self._imu, settings = imu, self._settings
        if settings.source != "datasheet" and settings.sensor_tag == name_tag(imu.name):
            self.calibrate(settings.source, settings.calibration)
        else:  # none was made, or it was made for another sensor on these pins
            self.calibrate("datasheet")

    def _calibrate_if_at_rest(self) -> None:
        """Calibrate an uncalibrated board when it has lain flat and still for a whole window."""
        raw = self._sensor.raw
        if not (_face_up(raw) and self.pedometer.state() == STILL):
            empty(self.window)
        elif gather(self.window, raw, self._raw_size):
            calibration = self_calibration(self.window, self._imu.offset_mg if self._imu else 0)
            if calibration:
                self.calibrate("auto", calibration)
                self._settings.save_calibration()
            empty(self.window)


def _face_up(raw: "array[int]") -> bool:
    """Tell whether the first raw sample is within half a g of lying flat."""
    half = RAW_ONE_G // 2
    return raw[2] > half and abs(raw[0]) + abs(raw[1]) + abs(raw[2] - RAW_ONE_G) < half
