"""The main loop: ten times a second, empty the FIFO, count, serve the host, and sleep."""

import sys
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

import machine
from micropython import alloc_emergency_exception_buf, heap_lock, heap_unlock

from stepcore.portable import const

from .boards.board import Board
from .capture_command import capture
from .commands import COMMANDS
from .device import Device
from .history_command import history
from .link import Link, usb_serving_sleep
from .measurement import Measurement
from .radio.command import radio_command
from .session import Session
from .stream import Stream

_PERIOD_MS = const(100)  # well under half of the smallest FIFO, the LSM9DS1's 269 ms
_FIRST_WAIT_MS = const(2)  # for the host to take output. It doubles while the host takes none
_CRASH_PAUSE_MS = const(2000)  # lets Ctrl-C in, should the crash come at every start
_EXCEPTION_BYTES = const(256)  # for a message and a traceback while the heap is locked

# A function with more than 11 words of variables takes them from the heap, after a search of it,
# unless the heap is locked: then they go on the stack. That saves a quarter of the time at rest.
# It cannot be locked beside an RP2040's Bluetooth stack, which allocates between any two bytecodes.
_RADIO_ALLOCATES = sys.platform != "nrf"

_NO_SENSOR = const(3)  # shown beside the pedometer's states 0 to 2
# A bit for each of 16 passes: a blip when still, two blinks when moving, steady when walking,
# and a flicker without a sensor.
_BLINKS = (0x0001, 0x0303, 0xFFFF, 0x5555)


class Loop:
    """Drives the device and the link. Allocates only to save, to capture and to answer a host."""

    def __init__(self, board: Board) -> None:
        device = self.device = Device(board)
        stream, measurement = Stream(device), Measurement(device)
        device.tasks += [stream.update, measurement.update]
        commands = dict(COMMANDS)
        commands.update(
            history=history,
            capture=capture,
            radio=radio_command,
            stream=stream.command,
            measure=measurement.command,
            calibrate=measurement.command,
        )
        self.link = Link(Session(device, commands), self._sleep)
        device.radio_switch.make_pass = self._pass_without_sleep
        self._sleep_ms = usb_serving_sleep()
        self._began = ticks_ms()
        self._woke_us = ticks_us()
        self._passes = self._awake_us = self._samples = 0
        self._shown = -1

    def turn(self) -> None:
        """Make one pass, and serve the host or sleep until the next is due."""
        self.count()
        if self.device.radio_switch.needed:
            self.device.radio_switch.update(self.device)
        wait_ms = _FIRST_WAIT_MS
        while True:
            busy = self.link.serve()
            left_ms = _PERIOD_MS - ticks_diff(ticks_ms(), self._began)
            if left_ms <= 0 or self.device.sensor.behind:
                return
            if busy:
                wait_ms = _FIRST_WAIT_MS
            elif wait_ms < left_ms and self.link.has_output():
                self._sleep(wait_ms)
                wait_ms *= 2
            else:
                self._sleep(left_ms)
                return

    def _pass_without_sleep(self) -> None:
        """Stand in for `turn`, from a timer, while the radio takes seconds to start or stop."""
        self.count()
        while self.device.sensor.behind:
            self.count()
        while self.link.serve() and ticks_diff(ticks_ms(), self._began) < _PERIOD_MS // 2:
            pass

    def _sleep(self, ms: int) -> None:
        self._awake_us += ticks_diff(ticks_us(), self._woke_us)
        self._sleep_ms(ms)
        self._woke_us = ticks_us()

    def count(self) -> None:
        """Empty the FIFO, count, run the tasks and save if that is due. It never sleeps."""
        device = self.device
        if _RADIO_ALLOCATES and device.radio_switch.needed:
            elapsed_ms = self._count_samples()
        else:
            heap_lock()
            elapsed_ms = self._count_samples()
            heap_unlock()
        if not device.sensor.imu:
            device.sensor.search()
        device.counter.update_calibration()
        for task in device.tasks:
            task(elapsed_ms)
        if device.ledger.uptime_s >= device.ledger.due_s:
            device.ledger.save()

    def _count_samples(self) -> int:
        """Do the part of a pass that allocates nothing; return the time since the last pass."""
        device = self.device
        counter = device.counter
        now = ticks_ms()
        elapsed_ms = ticks_diff(now, self._began)
        self._began = now
        device.board.feed_watchdog()
        device.ledger.advance(elapsed_ms)
        device.sensor.poll()
        counter.count()

        passes = self._passes = (self._passes + 1) & 15
        state = counter.pedometer.state() if device.sensor.imu else _NO_SENSOR
        lit = _BLINKS[state] >> passes & 1
        if state << 1 | lit != self._shown:
            self._shown = state << 1 | lit
            device.board.show_state(state, lit)
        self._samples += counter.size
        if not passes:
            self._sleep(0)  # brings _awake_us up to date in a loop too busy to sleep
            device.busy_us = self._awake_us // self._samples if self._samples else 0
            self._awake_us = self._samples = 0
        return elapsed_ms


def run(board: Board) -> None:
    """Count steps until Ctrl-C. Anything else that ends the loop restarts the board."""
    loop = None
    alloc_emergency_exception_buf(_EXCEPTION_BYTES)
    try:
        try:
            board.start_watchdog()
            loop = Loop(board)
            while True:
                loop.turn()
        finally:
            _unlock_heap()
            board.stop_watchdog()
            board.show_state(0, 0)
            if loop and loop.device.ledger.unsaved:
                loop.device.ledger.save()
            if loop:
                loop.device.radio_switch.close()
    except KeyboardInterrupt:
        pass
    except Exception as error:
        board.start_watchdog()  # on a suspended bus, printing can wait for ever (link.py)
        try:
            sys.print_exception(error)
            sleep_ms(_CRASH_PAUSE_MS)
        finally:
            board.stop_watchdog()
        machine.reset()


def _unlock_heap() -> None:
    heap_lock()  # to unlock a heap that is not locked would lock it
    while heap_unlock():
        pass
