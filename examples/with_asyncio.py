"""Counts steps in one asyncio task while another shows them, on a Pico with an MPU-6050.

The sensor's FIFO keeps the rate even, so other tasks may hold this one up for over a second.
"""

import asyncio
from struct import unpack

from machine import I2C, Pin

from stepcore import StepCounter

ADDRESS = 0x68
FIFO_COUNT, FIFO_DATA = 0x72, 0x74
SET_UP = (
    (0x6B, 0x01),  # wake up
    (0x1A, 0x04),  # low-pass at 21 Hz
    (0x19, 19),  # 1 kHz / (1 + 19) = 50 samples a second
    (0x1C, 0x10),  # ±8 g, so 4096 counts per g
    (0x23, 0x08),  # only the acceleration goes into the FIFO
    (0x6A, 0x44),  # empty the FIFO, and start it
)

bus = I2C(0, sda=Pin(4), scl=Pin(5))
counter = StepCounter(rate_hz=50, one_g=4096)


async def count() -> None:
    """Empty the FIFO into the counter, five times a second."""
    await asyncio.sleep_ms(100)  # the sensor needs this long after power-on
    for register, value in SET_UP:
        bus.writeto_mem(ADDRESS, register, bytes([value]))
    while True:
        await asyncio.sleep_ms(200)
        samples = unpack(">H", bus.readfrom_mem(ADDRESS, FIFO_COUNT, 2))[0] // 6
        if samples:
            data = bus.readfrom_mem(ADDRESS, FIFO_DATA, 6 * samples)
            counter.update_block(unpack(f">{3 * samples}h", data))


async def show() -> None:
    """Print the total and the state once a second."""
    while True:
        print(counter.steps, "steps,", counter.state)
        await asyncio.sleep(1)


async def main() -> None:
    """Run both tasks."""
    await asyncio.gather(count(), show())


asyncio.run(main())
