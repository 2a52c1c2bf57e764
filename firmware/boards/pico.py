"""Raspberry Pi Pico and Pico 2, with a sensor wired to them."""

from ..app import run
from ..drivers.lsm6dsox import Lsm6dsox
from ..drivers.mpu6050 import Mpu6050
from .rp2 import Rp2, is_rp2350


class Pico(Rp2):
    """A Pico with either sensor, at either of its addresses."""

    drivers = (Lsm6dsox, Mpu6050)


def main(sda: int, scl: int) -> None:
    """Run the pedometer, with the sensor on these GPIO numbers."""
    run(Pico("pico2" if is_rp2350() else "pico", sda, scl))
