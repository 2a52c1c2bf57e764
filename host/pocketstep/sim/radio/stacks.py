"""How the three Bluetooth stacks differ, from MicroPython 1.28's source unless assumed."""

from typing import NamedTuple


class Wait(NamedTuple):
    """How long a call takes."""

    blocked_ms: int = 0  # while nothing else runs
    waiting_ms: int = 0  # while timers' callbacks run


class Stack(NamedTuple):
    """A stack, and the chip under it."""

    start: Wait = Wait()
    failed_start: Wait = Wait()
    stalled_stop: Wait = Wait()
    # How long a call waits for a silent chip; 0 if it does not. The stack's attempt to reset the
    # chip then takes as long again, before the program can go on.
    command_timeout_ms: int = 0
    max_mtu: int = 23
    buffers: int = 0  # notifications that can wait for the peer
    queues: bool = False  # whether more than those go to the heap, or are refused
    advertises_while_connected: bool = False
    power_pin: int | None = None  # low cuts the chip's power


STACKS = {
    "none": Stack(),
    "softdevice": Stack(),
    "nina": Stack(  # NimBLE
        start=Wait(0, 950),
        failed_start=Wait(4000, 3900),
        command_timeout_ms=2000,
        max_mtu=256,
        buffers=12,
        advertises_while_connected=True,
        power_pin=3,
    ),
    "cyw43": Stack(  # BTstack. The time to load the chip's firmware and its buffers are assumed
        start=Wait(600, 600),
        failed_start=Wait(600, 15_000),
        stalled_stop=Wait(0, 15_000),
        max_mtu=517,
        buffers=8,
        queues=True,
        power_pin=23,
    ),
}
