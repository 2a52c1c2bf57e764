"""The parts of the pedometer, put together."""

import gc

from stepcore.portable import const
from stepcore.units import STATE_NAMES

from .boards.board import Board
from .capture import Capture
from .counter import Counter
from .ledger import Ledger
from .radio.switch import RadioSwitch
from .records import Store
from .sensor import Sensor
from .settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FREE_HEAP_KEPT_S = const(60)


class Device:
    """What the main loop drives and the commands act on."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.sensor = Sensor(board)
        # Each call on this path takes 200 bytes at the deepest point of a Nano 33's small stack.
        self.store = Store(board.fat, self._keep_alive if board.watchdog else self.sensor.poll)
        board.poll_around_erases(self.store.keep_alive_without_raising)
        self.settings = Settings(self.store)
        self.ledger = Ledger(self.store)
        self.counter = Counter(self.sensor, self.settings, self.ledger)
        self.capture = Capture(self.store, board.capture_folder, board.capture_spare_blocks)
        self.radio_switch = RadioSwitch(self.store)
        # Each is called once a pass, after the counter, with the milliseconds since the last pass.
        self.tasks: list[Callable[[int], None]] = [self._update_capture]
        self.busy_us = 0  # time awake per sample
        self.dropped = 0  # lines that a host did not take
        self.streaming = False
        self._free_bytes = self._free_until_s = 0

    def sensor_name(self) -> str:
        """Return the name of the sensor in use, or "none"."""
        return self.sensor.imu.name if self.sensor.imu else "none"

    def free_heap(self) -> int:
        """Return the free bytes; during a stream, as they were at most a minute ago.

        A streaming host asks every 2 s, and collecting so often would add a third to the work.
        """
        if not self.streaming or self.ledger.uptime_s >= self._free_until_s:
            gc.collect()
            self._free_bytes = gc.mem_free()
            self._free_until_s = self.ledger.uptime_s + _FREE_HEAP_KEPT_S
        return self._free_bytes

    def reading(self) -> dict[str, object]:
        """Return what the pedometer shows now, named as on the wire."""
        pedometer = self.counter.pedometer
        return {
            "n": self.counter.number,
            "state": STATE_NAMES[pedometer.state()],
            "steps": self.ledger.total,
            "cadence": pedometer.cadence(),
            "stddev": pedometer.energy_stddev(),
            "signal": pedometer.signal(),
        }

    def _update_capture(self, elapsed_ms: int) -> None:
        if self.counter.size and self.capture.active():
            self.capture.take(self.counter)

    def _keep_alive(self) -> None:
        """Feed the watchdog and empty the FIFO, between two stalls of the flash."""
        self.board.feed_watchdog()
        self.sensor.poll()
