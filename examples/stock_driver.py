"""Counts steps with micropython-lib's own LSM6DSOX driver, on an Arduino Nano RP2040 Connect.

Any driver will do: read it at an even rate, and tell the counter that rate and the unit.
"""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

from lsm6dsox import LSM6DSOX
from machine import I2C, Pin

from stepcore import StepCounter

PERIOD_MS = 20

imu = LSM6DSOX(I2C(0, scl=Pin(13), sda=Pin(12)))
counter = StepCounter(rate_hz=1000 / PERIOD_MS, one_g=1)  # this driver gives g

due = ticks_ms()
while True:
    x, y, z = imu.accel()
    if counter.update(x, y, z):
        print(counter.steps, "steps,", counter.cadence, "a minute")
    # Sleeping until a fixed time keeps the rate, however long the lines above took.
    due = ticks_add(due, PERIOD_MS)
    sleep_ms(max(0, ticks_diff(due, ticks_ms())))
