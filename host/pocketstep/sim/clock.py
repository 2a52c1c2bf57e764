"""The virtual clock."""

from dataclasses import dataclass

from pocketstep.sim.runtime.codes import TICKS_PERIOD

NEVER_US = 1 << 62
_NRF_TICK_HZ = 32768


@dataclass
class Clock:
    """Microseconds since the board was made, and the tick counters that MicroPython shows."""

    port: str
    now_us: int = 0
    started_us: int = 0  # when the counters were 0

    def sleep_us(self, duration_ms: int) -> int:
        """Return how long sleep_ms takes from now.

        The nrf port waits until ticks_ms has moved by that much, which can be up to 1 ms sooner.
        """
        if self.port != "nrf" or not duration_ms:
            return 1000 * duration_ms
        uptime_us = self.now_us - self.started_us
        end_ms = _nrf_us(uptime_us) // 1000 + duration_ms
        end_count = -(-end_ms * _NRF_TICK_HZ // 1000)
        return -(-end_count * 1_000_000 // _NRF_TICK_HZ) - uptime_us

    def ticks(self) -> tuple[int, int]:
        """Return ticks_ms and ticks_us. The nrf port counts in steps of 30.5 µs."""
        uptime_us = self.now_us - self.started_us
        if self.port == "nrf":
            uptime_us = _nrf_us(uptime_us)
        return uptime_us // 1000 % TICKS_PERIOD, uptime_us % TICKS_PERIOD


def _nrf_us(uptime_us: int) -> int:
    return uptime_us * _NRF_TICK_HZ // 1_000_000 * 1_000_000 // _NRF_TICK_HZ
