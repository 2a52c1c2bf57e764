"""A simulated board whose time passes only in `run`, and into which faults can be injected."""

import re
from binascii import b2a_base64
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pocketstep.bundle.build import SECOND_FILESYSTEM, build_bundle, is_program_file
from pocketstep.sim.base_board import REST_S as REST_S
from pocketstep.sim.base_board import START_S as START_S
from pocketstep.sim.base_board import BaseBoard
from pocketstep.sim.execution import Execution
from pocketstep.sim.hardware import Hardware
from pocketstep.sim.processor import NAMES, choose_interpreter
from pocketstep.sim.runtime import codes
from pocketstep.sim.setup import Setup

_PIECE_BYTES = 2048  # of a file, so that it fits beside the program in the board's heap


class SimulatedBoard(BaseBoard):
    """A board on a virtual clock. The same calls give the same run.

    It starts powered, at time 0, with the cable in and the port closed.
    `usb`, `bus`, `sensor`, `flash` and `radio` are the models, each with faults of its own.
    """

    def __init__(self, setup: Setup | None = None) -> None:
        self.setup = setup = setup or Setup()
        interpreter = choose_interpreter(setup.interpreter)
        self.interpreter = NAMES[interpreter]
        self._root = setup.profile.mount.rstrip("/") + "/"
        with ExitStack() as cleanup:
            self._hardware = hardware = Hardware(setup, interpreter, cleanup)
            self.usb, self.bus, self.flash = hardware.usb, hardware.bus, hardware.flash
            self.registers, self.radio = hardware.registers, hardware.radio
            self._sensor, self._motion = hardware.sensor, hardware.motion
            self._execution = Execution(setup, hardware)
            self.resets = self._execution.resets  # power, pin, hard, soft, watchdog, bootloader
            cleanup.callback(self._execution.power_off)
            self._execution.reset("power", round(setup.uptime_s * 1e6))
            self._execution.mount()
            self._install()
            self._cleanup = cleanup.pop_all()

    def _install(self) -> None:
        files = dict(self.setup.files)
        present = self.files()
        if not self.setup.blank:
            wired = None if self.setup.profile.sensor_pins else self.setup.sensor_pins
            bundle = build_bundle(self.setup.board, pins=wired)
            files = {bundle.path(name): data for name, data in (bundle.files | files).items()}
            for path in present.keys() - files.keys():
                if is_program_file(path.removeprefix(SECOND_FILESYSTEM)):  # of another version
                    self.remove_file(path)
        for path, data in files.items():
            if path in present:
                if self.read_file(path) == data:
                    continue
                self.remove_file(path)  # Two copies may not fit.
            self.write_file(path, data)

    def close(self) -> None:
        """Cut the power for good."""
        self._cleanup.close()

    @property
    def time_s(self) -> float:
        """The virtual time since the board was made."""
        return self._hardware.clock.now_us / 1e6

    def run(self, seconds: float, stop_if_blocked: bool = False) -> None:
        """Let virtual time pass; if so asked, only until the program waits for input."""
        end_us = self._hardware.clock.now_us + round(seconds * 1e6)
        self._execution.run_until(end_us, stop_if_blocked)

    def ask(self, command: str, seconds: float = 0.3) -> list[str]:
        """Open the port, type a line, and return the lines that have arrived `seconds` later."""
        self.usb.open()
        self.usb.send(command.encode() + b"\r\n")
        self.run(seconds)
        text = self.usb.receive().decode(errors="replace")
        return re.sub(r"\r+\n", "\n", text).splitlines()  # the firmware pads lines with CRs

    @property
    def pins(self) -> dict[int, int]:
        """The level of each output."""
        return self.bus.levels if self.powered else {}

    def lit_leds(self) -> set[str]:
        """Return the colours that shine. An RP2040's LED of one colour is "plain"."""
        leds = self.setup.profile.leds
        return {colour for colour, (pin, lit) in leds.items() if self.pins.get(pin) == lit}

    @property
    def powered(self) -> bool:
        """Whether MicroPython runs."""
        return self._execution.powered

    @property
    def at_repl(self) -> bool:
        """Whether main.py has ended, or was never run."""
        return self.powered and self._execution.stage == codes.REPL

    @property
    def blocked(self) -> bool:
        """Whether the program does nothing until it gets input."""
        return self.powered and self._execution.blocked

    def power_off(self) -> None:
        """Cut the power. Time goes on passing in `run`."""
        self._execution.power_off()

    def power_on(self) -> None:
        """Start, unless the board is running."""
        if not self.powered:
            self._execution.reset("power")

    def power_cycle(self) -> None:
        """Cut the power and bring it back."""
        self.power_off()
        self.power_on()

    def reset(self) -> None:
        """Press the reset button."""
        self._execution.reset("pin")

    def hang(self, hung: bool = True) -> None:
        """Stop the program where it is, as a fault, until Ctrl-C, the watchdog or a reset."""
        self._execution.hung = hung or self._execution.spun

    def evaluate(self, expression: str) -> Any:
        """Return the value, a literal, of an expression among main.py's names. Takes no time."""
        return self._execution.probe(expression)

    def heap_used(self) -> int:
        """Return the bytes that the interpreter holds after a collection, the simulator's too."""
        return int(self.evaluate("_probe.heap_used()"))

    def files(self) -> dict[str, int]:
        """Return the path and the size of every file, with or without power.

        Paths are relative, but for those on a Nano 33's second filesystem: /pocketstep/NAME.
        """
        sizes = self.evaluate(f"_probe.sizes({self._root!r})")
        if self.setup.profile.unused_flash[1]:
            with self._mounted(SECOND_FILESYSTEM):
                if SECOND_FILESYSTEM.strip("/") in self.evaluate("_os.listdir('/')"):
                    sizes |= self.evaluate(f"_probe.sizes({SECOND_FILESYSTEM!r})")
        return {path.removeprefix(self._root): size for path, size in sorted(sizes.items())}

    def read_file(self, path: str) -> bytes:
        """Return a file's content."""
        data = b""
        with self._mounted(path) as full:
            while piece := self.evaluate(f"_probe.read({full!r}, {len(data)}, {_PIECE_BYTES})"):
                data += piece
        return data

    def write_file(self, path: str, data: bytes) -> None:
        """Make or replace a file, and its folders. It costs no time and no wear."""
        with self._mounted(path, create=True) as full:
            self.evaluate(f"_probe.create({full!r})")
            for start in range(0, len(data), _PIECE_BYTES):
                self.evaluate(f"_probe.append({b2a_base64(data[start : start + _PIECE_BYTES])!r})")
            self.evaluate("_file.close()")

    def remove_file(self, path: str) -> None:
        """Delete a file."""
        with self._mounted(path) as full:
            self.evaluate(f"_os.remove({full!r})")

    def fill_storage(self, folder: str = "") -> None:
        """Take up all the free space there with files named filler..., as a fault."""
        with self._mounted(folder, create=True) as full:
            self.evaluate(f"_probe.fill({full!r})")

    @contextmanager
    def _mounted(self, path: str, create: bool = False) -> Iterator[str]:
        """Yield a path in full, with its filesystem mounted; then leave the mounts as they were."""
        if not (path.startswith(SECOND_FILESYSTEM) and self.setup.profile.unused_flash[1]):
            yield self._root + path
            return
        mount = SECOND_FILESYSTEM.rstrip("/")
        mounted_here = self.evaluate(f"_mount_second({mount!r}, {create})")
        try:
            yield path
        finally:
            if mounted_here:
                self.evaluate(f"_os.umount({mount!r})")

    def unmount_storage(self) -> None:
        """Take the filesystem away until the next reset, as a fault."""
        self.evaluate(f"_os.umount({self.setup.profile.mount!r})")


Board = SimulatedBoard  # the released name
