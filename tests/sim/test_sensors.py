"""The sensor models, driven with the register values of their datasheets and no driver."""

from itertools import islice

import numpy as np
import pytest

from pocketstep.sim import Setup
from pocketstep.sim.clock import Clock
from pocketstep.sim.motion import Motion
from pocketstep.sim.sensors import CHIPS
from pocketstep.sim.sensors.bmi270 import CONFIGURATION

GRAVITY = (0.25, -0.5, 1.0)
# The writes that start a FIFO at ±8 g; the FIFO's register; counts per g; the true rate.
RECIPES = {
    "lsm9ds1": ({0x22: 0x44, 0x20: 0x78, 0x23: 0x02, 0x2E: 0xC0}, 0x28, 1000 / 0.244, 116.3),
    "lsm6dsox": ({0x12: 0x44, 0x10: 0x4C, 0x09: 0x04, 0x0A: 0x06}, 0x78, 1000 / 0.244, 104.17),
    "bmi270": (
        {0x40: 0xA8, 0x41: 0x02, 0x48: 0x00, 0x49: 0x40, 0x58: 0x01, 0x7D: 0x04},
        0x26,
        4096,
        100,
    ),
    "mpu6050": (
        {0x6B: 0x01, 0x1A: 0x03, 0x19: 9, 0x1C: 0x10, 0x38: 0x10, 0x23: 0x08, 0x6A: 0x40},
        0x74,
        4096,
        100,
    ),
}
every_chip = pytest.mark.parametrize("name", RECIPES)


class Bench:
    def __init__(self, name, gravity=GRAVITY, **errors):
        self.name, self.clock, self.motion = name, Clock("rp2"), Motion()
        self.motion.rest(np.array(gravity))
        self.chip = CHIPS[name](Setup(**{"noise": False} | errors), self.clock, self.motion)
        self.wait(0.2)

    def wait(self, seconds):
        self.clock.now_us += round(seconds * 1e6)

    def write(self, register, *values):
        self.chip.transfer(bytes((register, *values)), 0)
        self.wait(0.001)

    def read(self, register, length=1):
        return self.chip.transfer(bytes((register,)), length)

    def configure(self, blob=CONFIGURATION):
        for write in ((0x7C, 0), (0x59, 0), (0x5B, 0), (0x5C, 0), (0x5E, *blob), (0x59, 1)):
            self.write(*write)
        self.wait(0.02)

    def start(self, changes=()):
        if self.name == "bmi270":
            self.configure()
        for register, value in (RECIPES[self.name][0] | dict(changes)).items():
            self.write(register, value)
        return self

    def level(self):
        return {
            "lsm9ds1": lambda: self.read(0x2F)[0] & 63,
            "lsm6dsox": lambda: int.from_bytes(self.read(0x3A, 2), "little") & 1023,
            "bmi270": lambda: int.from_bytes(self.read(0x24, 2), "little") // 6,
            "mpu6050": lambda: int.from_bytes(self.read(0x72, 2), "big") // 6,
        }[self.name]()

    def counts(self, seconds):
        self.wait(seconds)
        size = 7 if self.name == "lsm6dsox" else 6
        data = self.read(RECIPES[self.name][1], size * self.level())
        frames = np.frombuffer(data, np.uint8).reshape(-1, size)[:, -6:].copy()
        return frames.view(">i2" if self.name == "mpu6050" else "<i2")

    def last_g(self, seconds=0.2):
        return self.counts(seconds)[-1] / RECIPES[self.name][2]


@pytest.mark.parametrize(
    ("name", "register", "identity"),
    [("lsm9ds1", 15, 0x68), ("lsm6dsox", 15, 0x6C), ("bmi270", 0, 0x24), ("mpu6050", 0x75, 0x68)],
)
def test_identity_cannot_be_overwritten(name, register, identity):
    bench = Bench(name)
    bench.write(register, 0)
    assert bench.read(register)[0] == identity


@every_chip
def test_nothing_comes_before_set_up_or_after_a_reset(name):
    bench = Bench(name)
    assert not len(bench.counts(0.2))
    assert bench.start().last_g() == pytest.approx(GRAVITY, abs=3e-4)
    bench.chip.reset()
    assert bench.read(0x0F) is None
    assert not len(bench.counts(0.2))


@every_chip
@pytest.mark.parametrize("error", [None, -0.05])
def test_rate_is_the_true_one(name, error):
    bench = Bench(name, rate_error=error).start()
    bench.counts(0.1)
    expected = RECIPES[name][3] if error is None else 0.95 * bench.chip.settings.rate_hz
    assert sum(len(bench.counts(0.2)) for _ in range(100)) == pytest.approx(20 * expected, abs=1.5)


@every_chip
def test_offset_gain_and_clipping(name):
    bench = Bench(name, (1, 20, -20), offset_g=(0.09, 0, 0), gain=(1.03, 1, 1)).start()
    assert bench.last_g() == pytest.approx((1.12, 8, -8), abs=0.006)


@every_chip
def test_a_recording_is_sampled_at_the_sensors_own_times(name):
    bench = Bench(name).start()
    bench.counts(0.1)
    bench.chip.motion_changes()
    ramp = np.array([0.0, 4.0]), np.array([[0, 0, 1], [4.0, 0, 1]])
    bench.motion.play(ramp, bench.clock.now_us / 1e6)
    x_g = np.concatenate([bench.counts(0.2)[:, 0] for _ in range(10)]) / RECIPES[name][2]
    assert np.diff(x_g[3:]) == pytest.approx(1 / RECIPES[name][3], abs=3e-4)


@every_chip
def test_noise_is_seeded(name):
    first, again, other = (Bench(name, noise=True, seed=s).start().counts(0.2) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "depth", "register", "bit"),
    [
        ("lsm9ds1", 32, 0x2F, 6),
        ("lsm6dsox", 512, 0x3B, 6),
        ("bmi270", 336, 0x1D, 0),
        ("mpu6050", 170, 0x3A, 4),
    ],
)
def test_a_full_fifo_reports_an_overrun(name, depth, register, bit):
    bench = Bench(name).start()
    bench.wait(0.2)
    assert not bench.read(register)[0] >> bit & 1
    bench.wait(60)
    assert bench.read(register)[0] >> bit & 1
    assert bench.level() == depth
    assert bench.chip.lost == pytest.approx(60.2 * RECIPES[name][3] - depth, abs=3)


@pytest.mark.parametrize("name", ["lsm9ds1", "lsm6dsox", "bmi270"])
def test_the_first_frame_is_no_measurement(name):
    assert np.abs(Bench(name).start().counts(0.1)[0] / 4096 - GRAVITY).max() > 1


@pytest.mark.parametrize(
    ("name", "change"), [("lsm9ds1", {0x20: 0x68}), ("lsm6dsox", {0x10: 0x44})]
)
def test_the_second_range_code_of_st_is_16_g(name, change):
    assert Bench(name).start(change).chip.range_g == 16


def test_lsm9ds1_burst_takes_in_the_gyroscope_while_that_runs():
    bench = Bench("lsm9ds1").start({0x10: 0x60})
    assert bench.counts(0.2)[6:10].any(axis=1).tolist() == [True, False, True, False]


def test_lsm9ds1_without_auto_increment_repeats_one_byte():
    bench = Bench("lsm9ds1").start({0x22: 0x40})
    bench.wait(0.1)
    assert len(set(bench.read(0x28, 12))) == 1


def test_lsm9ds1_ignores_writes_during_its_reset():
    bench = Bench("lsm9ds1")
    bench.write(0x22, 0x05)
    bench.write(0x20, 0x78)
    assert bench.read(0x20) == b"\0"


def test_lsm6dsox_tags_its_words_and_shows_its_rate_error():
    bench = Bench("lsm6dsox", rate_error=-0.03).start()
    bench.wait(0.1)
    assert {tag >> 3 for tag in bench.read(0x78, 35)[::7]} == {2}
    assert int.from_bytes(bench.read(0x63), signed=True) == -20


def test_lsm6dsox_fifo_has_a_rate_of_its_own():
    assert len(Bench("lsm6dsox").start({0x09: 0x03}).counts(1)) == 52


@pytest.mark.parametrize("blob", [b"", CONFIGURATION[:-2], CONFIGURATION[::-1]], ids=len)
def test_bmi270_gives_nothing_without_its_whole_configuration(blob):
    bench = Bench("bmi270")
    bench.configure(blob)
    for write in RECIPES["bmi270"][0].items():
        bench.write(*write)
    assert bench.read(0x21) != b"\1"
    assert not len(bench.counts(0.2))


def test_bmi270_headers_skipped_frames_and_the_empty_mark():
    bench = Bench("bmi270").start({0x49: 0x50})
    bench.wait(3)
    data = bench.read(0x26, 2 + 7 * 288 + 1)
    assert (data[0], set(data[2:-1:7]), data[-1]) == (0x40, {0x84}, 0x80)


def test_bmi270_repeats_a_frame_that_was_read_in_part():
    bench = Bench("bmi270").start()
    bench.counts(0.1)
    bench.wait(0.01)
    start = bench.read(0x26, 4)
    data = bench.read(0x26, 12)
    assert (data[:4], data[6:]) == (start, b"\x00\x80" * 3)


def test_mpu6050_overflow_shifts_the_axes():
    x, y, z = GRAVITY
    assert Bench("mpu6050").start().last_g(5) == pytest.approx((y, z, x))


def test_mpu6050_without_its_filter_runs_eight_times_as_fast():
    assert len(Bench("mpu6050").start({0x1A: 0}).counts(0.1)) == pytest.approx(80, abs=2)


def test_mpu6050_read_empty_repeats_the_last_byte():
    bench = Bench("mpu6050", (0, 0, 0x1234 / 4096)).start()
    bench.counts(0.1)
    assert bench.read(0x74, 3) == b"\x34" * 3


def test_bmi270_sets_its_full_flag_only_if_that_is_mapped_to_a_pin():
    bench = Bench("bmi270").start({0x58: 0})
    bench.wait(5)
    assert bench.read(0x1D) == b"\0"
    assert bench.chip.lost


def test_a_later_mpu_has_a_smaller_fifo_and_a_filter_register_for_the_accelerometer():
    assert Bench("mpu6050", identity=0x70).start().chip.settings.bandwidth_hz == 0
    bench = Bench("mpu6050", identity=0x70).start({0x1D: 3})
    assert bench.chip.settings.bandwidth_hz == 45
    bench.wait(2)
    assert bench.level() == 512 // 6


@every_chip
def test_a_read_byte_by_byte_gives_what_a_burst_gives(name):
    burst, bytewise = (Bench(name, noise=True).start() for _ in range(2))
    for bench in (burst, bytewise):
        bench.wait(0.2)
    bytewise.read(RECIPES[name][1], 0)
    assert bytes(islice(bytewise.chip.read_bytes(), 84)) == burst.read(RECIPES[name][1], 84)
    assert bytewise.level() == burst.level()
