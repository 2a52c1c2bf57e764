"""Runs the processor against the hardware, on the virtual clock, through resets and power cuts."""

import ast
from typing import Any

from pocketstep.errors import PocketstepError
from pocketstep.sim.clock import NEVER_US
from pocketstep.sim.flash import PowerCut
from pocketstep.sim.hardware import Answer, Hardware
from pocketstep.sim.processor import Processor, Request
from pocketstep.sim.runtime import codes
from pocketstep.sim.setup import Setup

# Computing takes no time, so a loop that never waits would stop the clock. After this many
# requests in no time, a millisecond passes.
_MAX_INSTANT_REQUESTS = 2000
# Ctrl-C is raised between bytecodes, never inside the filesystem's C code.
_INTERRUPTIBLE = (codes.WAIT, codes.I2C, codes.PIN, codes.USB_READ)


class Execution:
    """Passes the interpreter's requests to the hardware, and delays each answer as it would be.

    Whenever `run_until` is not running, the program is waiting for an answer.
    """

    def __init__(self, setup: Setup, hardware: Hardware) -> None:
        self._setup, self._hardware = setup, hardware
        self._processor: Processor | None = None
        self.powered = False
        self.resets: list[str] = []
        self.stage = codes.STARTED
        self.hung = False
        self._raw_repl = False
        self._instant_requests = 0
        self._set_pending(codes.STAGE, Answer())

    @property
    def blocked(self) -> bool:
        """Whether only input can make the program go on."""
        return self._ready_us >= NEVER_US and not self._woken()

    @property
    def spun(self) -> bool:
        """Whether the interpreter was ended because it was in an endless loop."""
        return self.powered and not self._processor

    def power_off(self) -> None:
        """Stop at once."""
        self._stop_processor()
        self.powered = False
        self._hardware.usb.stop()
        self._hardware.radio.power_off()

    def reset(self, cause: str, uptime_us: int = 0) -> None:
        """Start anew after a "soft" reset, or any of the hard ones that Registers knows."""
        self.resets.append(cause)
        self.powered = True
        self._hardware.radio.reset(hard=cause != "soft")
        if cause != "soft":
            self._hardware.hard_reset(cause, uptime_us)
            self._raw_repl = False
        self._start_processor()

    def _start_processor(self, interrupted: bool = False) -> None:
        self._stop_processor()
        hardware = self._hardware
        config = hardware.description() | {"raw_repl": self._raw_repl, "interrupted": interrupted}
        self._processor = Processor(config, self._setup.profile.heap_bytes, hardware.flash.folder)
        hardware.usb.interrupt_char, hardware.usb.interrupted = -1, False
        self.stage, self.hung = codes.STARTED, False
        self._receive()

    def _stop_processor(self) -> None:
        if self._processor:
            self._processor.stop()
        self._processor = None

    def run_until(self, end_us: int, stop_if_blocked: bool = False) -> None:
        """Move the clock to `end_us`, and the program with it."""
        clock, registers, usb = self._hardware.clock, self._hardware.registers, self._hardware.usb
        while self.powered:
            if self.hung and usb.interrupted:
                self.hung = False
                if not self._processor:
                    self._start_processor(interrupted=True)
            ready_us = NEVER_US if self.hung else clock.now_us if self._woken() else self._ready_us
            if stop_if_blocked and self.blocked:
                return
            if registers.watchdog_fires_us <= min(ready_us, end_us):
                clock.now_us = registers.watchdog_fires_us
                self.reset("watchdog")
            elif ready_us > end_us:
                break
            else:
                clock.now_us = max(ready_us, clock.now_us)
                self._answer()
                self._receive()
        clock.now_us = max(end_us, clock.now_us)

    def _woken(self) -> bool:
        usb, wake = self._hardware.usb, self._pending.wake
        return bool(wake and wake & (usb.flags() | usb.interrupted * codes.INTERRUPTED))

    def _set_pending(self, operation: int, answer: Answer) -> None:
        self._instant_requests = 0 if answer.duration_us else self._instant_requests + 1
        delay_us = (
            1000
            if self._instant_requests % _MAX_INSTANT_REQUESTS == _MAX_INSTANT_REQUESTS - 1
            else 0
        )
        self._operation, self._pending = operation, answer
        self._ready_us = self._hardware.clock.now_us + answer.duration_us + delay_us

    def _answer(self) -> None:
        usb, flags = self._hardware.usb, self._pending.flags
        if usb.interrupted and self._operation in _INTERRUPTIBLE:
            usb.interrupted = False
            flags |= codes.INTERRUPTED
        self._send(self._pending.result, flags, self._pending.data)

    def _send(self, result: int, flags: int, data: bytes) -> None:
        assert self._processor
        usb = self._hardware.usb
        ticks = self._hardware.clock.ticks()
        self._processor.answer(result, ticks, flags | usb.flags(), usb.room(), data)

    def _next_request(self) -> Request | None:
        assert self._processor
        request = self._processor.receive()
        if request is None:
            self._stop_processor()
            self.hung = True
            return None
        if request.fed:
            self._hardware.registers.feed_watchdog()
        if request.output:
            self._hardware.usb.write(request.output)
        return request

    def _receive(self, counted: bool = True) -> None:
        request = self._next_request()
        if request is None:
            return
        if request.operation == codes.RESET:
            self._reset_as_asked(request.a)
            return
        if request.operation == codes.STAGE:
            self.stage = request.a
            if self.stage == codes.USB_STARTED:
                self._hardware.usb.start()
        try:
            answer = self._hardware.serve(request, counted)
        except PowerCut:
            self.power_off()
        else:
            self._set_pending(
                request.operation, answer if counted else answer._replace(duration_us=0)
            )

    def _reset_as_asked(self, kind: int) -> None:
        if kind == codes.BOOTLOADER:
            self.resets.append("bootloader")
            self.power_off()  # MicroPython is gone until the next reset.
        else:
            self._raw_repl = kind == codes.SOFT_RAW
            self.reset("hard" if kind == codes.HARD else "soft")

    def mount(self) -> None:
        """Start the interpreter if need be, and let it mount its filesystem in no time."""
        if not self._processor:
            self._start_processor()
        while self.stage < codes.MOUNTED:
            self._answer()
            self._receive(counted=False)

    def probe(self, expression: str) -> Any:
        """Evaluate an expression in the interpreter, between two operations on its files."""
        while self._processor and self._operation not in (codes.WAIT, codes.STAGE):
            self._hardware.clock.now_us = max(self._ready_us, self._hardware.clock.now_us)
            self._answer()
            self._receive()
        if self.spun:
            raise PocketstepError("The simulated board is in an endless loop.", "Reset it first.")
        self.mount()
        self._send(0, codes.PROBE, expression.encode())
        while (request := self._next_request()) and request.operation != codes.PROBED:
            answer = self._hardware.serve(request, counted=False)
            self._send(answer.result, answer.flags, answer.data)
        text = request.payload.decode() if request else "It is in an endless loop."
        if not request or request.a:
            raise PocketstepError(
                f"On the simulated board, {expression[:60]} failed.", text.strip()
            )
        return ast.literal_eval(text)
