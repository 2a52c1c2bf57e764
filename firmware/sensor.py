"""Finds the IMU, reads it, measures its rate, and brings it back when it fails."""

import gc
from array import array
from time import ticks_diff, ticks_ms

from stepcore.portable import const

from .boards.board import Board
from .drivers.imu import OVERRUN, Imu

CAPACITY = const(72)  # raw samples that can wait to be counted: 0.6 s, longer than a save

_UNSETTLED = const(2)  # samples to drop when a FIFO starts
_SILENT_MS = const(500)  # without a sample: fifty are overdue
_FROZEN_MS = const(2000)  # noise never leaves all three axes unchanged for so long
_RETRY_MS = const(1000)
_SHORTEST_RATE_SPAN_MS = const(1000)
_HEALTHY_MS = const(5000)  # a sensor that has run for so long has recovered
_RATE_SPAN_MS = const(60_000)  # the rate is an average over at most this
_LONGEST_GAP_MS = const(1 << 29)


class Sensor:
    """Collects raw samples in `raw`. Whoever uses them sets `held` back to 0."""

    def __init__(self, board: Board) -> None:
        self.raw = array("i", bytearray(12 * CAPACITY))
        self.held = 0
        self.room = CAPACITY  # how many to hold at most
        self.behind = False  # whether the last read had to leave samples in the FIFO
        self.imu: Imu | None = None
        self.chip = -1  # what the identity register read; -1 if nothing answered
        self.rate_mhz = 0  # as measured; 0 for the first second
        self.fault = "none"  # the cause of the last gap
        self.overruns = 0
        self.gap_ms = 0  # from the last sample before a fault to the last of those held
        self._board = board
        self._read_at = ticks_ms()
        self._quiet_ms = 0  # since the last sample
        self._same_ms = 0  # since the last sample that differed from `_fingerprint`
        self._fingerprint = 0
        self._retry_ms = 0  # until the next search
        self._failures = 0  # in a row
        self._span_ms = self._span_frames = 0  # over which the rate is measured
        self._unsettled = 0  # samples still to drop
        self._in_gap = False

    def poll(self) -> None:
        """Fetch what the FIFO holds, if there is a sensor. Allocates nothing."""
        if self.held and self._in_gap:
            return  # samples from both sides of a gap must not mix
        now = ticks_ms()
        elapsed_ms = ticks_diff(now, self._read_at)
        self._read_at = now
        if self._quiet_ms < _LONGEST_GAP_MS:
            self._quiet_ms += elapsed_ms
        self.behind = False
        if not self.imu:
            self._retry_ms -= elapsed_ms
            return
        try:
            self._read(self.imu, elapsed_ms)
        except OSError:
            self._fail("bus")

    def search(self) -> None:
        """Try to get a sensor going, unless the last try was too recent."""
        if self._retry_ms <= 0:
            self._retry_ms = _RETRY_MS
            try:
                self._start()
            except OSError:
                self._fail("bus")

    def _start(self) -> None:
        self._failures += 1  # until it has run well for a while
        bus = self._board.open_bus(self._failures - 1)
        self.chip = -1
        for driver in self._board.drivers:
            for address in driver.addresses:
                imu = driver(bus, address)
                try:
                    self.chip = imu.get(driver.identity_register)
                except OSError:
                    continue
                if self.chip in driver.identities:
                    imu.start(self.fault in ("silent", "frozen"))
                    self._board.note_sensor(imu)
                    self.imu = imu
                    self._fifo_started()
                    gc.collect()  # the BMI270's start leaves garbage that slows every allocation
                    return

    def _fifo_started(self) -> None:
        """Note that the FIFO has just started, empty."""
        now = ticks_ms()
        self._quiet_ms += ticks_diff(now, self._read_at)
        self._read_at = now
        self._unsettled = _UNSETTLED
        self._same_ms = self._span_ms = self._span_frames = 0

    def _read(self, imu: Imu, elapsed_ms: int) -> None:
        level = imu.level()
        if level == OVERRUN and self._in_gap and self.fault == "overrun":
            self._fail("silent")  # emptying the FIFO did not help
            return
        if level == OVERRUN:
            self.overruns += 1
            self.fault = "overrun"
            self._in_gap = True
            imu.clear()
            self._fifo_started()
            return
        self._same_ms += elapsed_ms
        self._span_ms += elapsed_ms
        while level and self._unsettled:
            imu.read(1, self.raw, self.held)
            self._span_frames += 1
            self._unsettled -= 1
            level -= 1
        count = self.room - self.held
        if count > level:
            count = level
        elif count < 0:
            count = 0
        self.behind = count < level
        held = imu.read(count, self.raw, self.held)
        if held > self.held:
            self._span_frames += held - self.held
            self.held = held
            self._samples_arrived(level - count)
        elif self._same_ms > _SILENT_MS and self._quiet_ms > _SILENT_MS and not self.behind:
            self._fail("silent")

    def _samples_arrived(self, left: int) -> None:
        """Note that samples came, and that `left` more are still in the FIFO."""
        if self._in_gap:
            self._in_gap = False
            self.gap_ms = max(1, self._quiet_ms - 10 * left)
        self._quiet_ms = 0

        raw, last = self.raw, 3 * self.held - 3
        fingerprint = raw[last] + 127 * raw[last + 1] + 16127 * raw[last + 2]  # below 2**30
        if fingerprint != self._fingerprint:
            self._fingerprint = fingerprint
            self._same_ms = 0
        elif self._same_ms > _FROZEN_MS:
            self._fail("frozen")

        span_ms = self._span_ms
        if span_ms >= _SHORTEST_RATE_SPAN_MS:
            # frames * 10**6 / ms, in two stages to stay a small integer.
            frames = (self._span_frames + left) * 1000
            self.rate_mhz = frames // span_ms * 1000 + frames % span_ms * 1000 // span_ms
            if span_ms > _HEALTHY_MS:
                self._failures = self._retry_ms = 0
            if span_ms > _RATE_SPAN_MS:  # forget the older half: the rate drifts with temperature
                self._span_ms >>= 1
                self._span_frames >>= 1

    def _fail(self, cause: str) -> None:
        if self.imu:
            self.fault = cause
            self._in_gap = True
            self._failures = max(self._failures, 1)
        self.imu = None
