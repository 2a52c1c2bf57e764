"""The drivers on CPython, on a bus to the register models, where every wait is at its shortest."""

import importlib
import sys
from array import array
from types import SimpleNamespace

import numpy as np
import pytest

from pocketstep.sim import Setup
from pocketstep.sim.motion import Motion
from pocketstep.sim.sensors import CHIPS
from pocketstep.sim.sensors.bmi270 import CONFIGURATION

GRAVITY_G = (0.25, -0.5, 1.0)
every_chip = pytest.mark.parametrize("name", CHIPS)


class Bus:
    """Stands for machine.I2C, and for the time."""

    def __init__(self, name, **setup):
        self.now_us = 0
        motion = Motion()
        motion.rest(np.array(GRAVITY_G))
        self.chip = CHIPS[name](Setup(noise=False, **setup), self, motion)
        self.now_us = 200_000

    def sleep_ms(self, ms):
        # The nrf port waits for its millisecond counter, which steps at a tick of 30.5 µs.
        self.now_us += 1000 * (ms - 1) - 30

    def writeto(self, address, data):
        self.chip.transfer(bytes(data), 0)

    def readfrom_mem_into(self, address, register, buffer):
        buffer[:] = self.chip.transfer(bytes([register]), len(buffer))

    def load_bmi270(self, *_, **__):
        """Configure the chip as the frozen driver does, and leave it saving power."""
        for write in ((0x7C, 0), (0x5B, 0, 0), (0x5E, *CONFIGURATION), (0x59, 1), (0x7C, 1)):
            self.writeto(0, write)
            self.now_us += 20_000


@pytest.fixture
def driver(monkeypatch):
    """Return a function that makes a chip's driver, not yet started."""

    def forget():
        for module in [name for name in sys.modules if name.startswith("firmware.drivers")]:
            del sys.modules[module]

    def make(name, **setup):
        bus = Bus(name, **setup)
        monkeypatch.setattr("time.sleep_ms", bus.sleep_ms, raising=False)
        monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(I2C=Bus))
        monkeypatch.setitem(sys.modules, "bmi270", SimpleNamespace(BMI270=bus.load_bmi270))
        forget()
        return getattr(importlib.import_module(f"firmware.drivers.{name}"), name.capitalize())(
            bus, 0
        )

    yield make
    forget()


def read_g(imu, count):
    raw = array("i", [0] * 3 * count)
    held = imu.read(count, raw, 0)
    return np.reshape(raw, (-1, 3))[:held] / imu.counts_per_g


@every_chip
def test_the_chip_measures_although_every_sleep_is_short(driver, name):
    imu = driver(name)
    imu.start(False)
    imu.bus.now_us += 250_000
    count = imu.level()
    assert count == pytest.approx(imu.nominal_hz / 4, abs=1.5)
    assert read_g(imu, count)[2:] == pytest.approx(np.tile(GRAVITY_G, (count - 2, 1)), abs=1e-3)


@every_chip
def test_samples_are_never_lost_unreported(driver, name):
    imu = driver(name)
    imu.start(False)
    reported = 0
    for stall_ms in range(100, 6000, 110):
        imu.clear()
        lost = imu.bus.chip.lost
        imu.bus.now_us += 1000 * stall_ms
        overrun = imu.level() < 0
        assert overrun or imu.bus.chip.lost == lost, stall_ms
        reported += overrun
    assert 0 < reported < 53


@pytest.mark.parametrize("identity", [0x68, 0x70, 0x71, 0x73, 0x98])
def test_every_mpu_filters_its_accelerometer_below_half_the_rate(driver, identity):
    imu = driver("mpu6050", identity=identity)
    imu.start(False)
    assert identity in imu.identities
    assert 40 < imu.bus.chip.settings.bandwidth_hz < 50


def test_an_lsm6dsox_that_does_not_finish_its_reset_is_an_error(driver):
    imu = driver("lsm6dsox")
    imu.bus.chip.reset_us = 10**6
    with pytest.raises(OSError):
        imu.start(False)


def test_lsm6dsox_words_of_the_gyroscope_are_left_out(driver):
    imu = driver("lsm6dsox")
    imu.start(False)
    imu.put(0x11, 0x40)
    imu.put(0x09, 0x44)
    imu.bus.now_us += 100_000
    assert imu.level() == 20
    assert read_g(imu, 20) == pytest.approx(np.tile(GRAVITY_G, (10, 1)), abs=1e-3)


def test_bmi270_filler_and_empty_frames_are_left_out(driver):
    imu = driver("bmi270")
    imu.start(False)
    imu.put(0x40, 0xA7)  # A new rate puts a filler frame first.
    imu.bus.now_us += 100_000
    assert imu.level() == 6
    assert read_g(imu, 9) == pytest.approx(np.tile(GRAVITY_G, (5, 1)), abs=1e-3)
