"""The firmware's load, pauses and memory on the emulated Nano 33 BLE."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path

from pocketstep.device.link import NoAnswerError
from pocketstep.errors import PocketstepError
from pocketstep.sim import Setup
from pocketstep.sim.emulator import EmulatedBoard
from pocketstep.sim.emulator.state import CLOCK_HZ
from pocketstep.sim.motion import Signal
from pocketstep.sim.terminal import request
from tools.bench.board_figures import (
    WALK_S,
    Line,
    load_during,
    show,
    show_allocation,
    show_heap,
    stream,
)
from tools.bench.board_profile import Profile

_FIND_RHYTHM_S = 5  # of the walk, which are not timed
_REST_S = 10
_SAVE_S = 65  # steps are saved within a minute
_UNIX = 1_800_000_000
_BLOCK_BYTES = 4096
_STACK_BYTES = 8192 - 1536 - 660  # less the SoftDevice's share, and three nested interrupts


def run(image: Path, name: str, walk: Signal, parts: list[str], elf: Path | None) -> bool:
    """Print one board's figures; return whether it counted as the host does and lost nothing."""
    with EmulatedBoard(Setup(board=name, files=_full_history()), image) as board:
        print(f"{name}: {board.interpreter}")
        profile = Profile(board.processor, elf)
        sound = True
        if "load" in parts:
            _load(board, walk, profile)
        if "stream" in parts:
            sound &= _stream(board, walk, profile)
        if "pause" in parts:
            sound &= _pauses(board, walk)
        return sound


def _start(board: EmulatedBoard) -> None:
    """Start afresh, with no host."""
    board.power_cycle()
    board.settle()
    board.run(3)  # past the self-calibration
    board.bus.longest_pause_us = 0


def _load(board: EmulatedBoard, walk: Signal, profile: Profile) -> None:
    def measure(what: str, seconds: float, most: float) -> None:
        with profile.shown():
            show(what, 100 * load_during(board, lambda: board.run(seconds)), "% of 64 MHz", most)

    _start(board)
    waited = board.processor.stalls["i2c"]
    measure("at rest", _REST_S, 4)
    waited = board.processor.stalls["i2c"] - waited
    board.play(walk)
    board.run(_FIND_RHYTHM_S)
    measure("walking", WALK_S - _FIND_RHYTHM_S, 7)
    show("and always, waiting for I2C", 100 * waited / CLOCK_HZ / _REST_S, "%")
    repl = show_heap("counting", board)
    board.play(walk)
    show_allocation(repl)

    _start(board)
    request(board, f"radio on key={'00' * 16}")
    board.usb.close()
    board.play(walk)
    board.run(_FIND_RHYTHM_S)
    measure("walking, radio on", WALK_S - _FIND_RHYTHM_S, 9)
    if not board.bluetooth.advertising:
        raise PocketstepError("the radio is on, but the board does not advertise.")
    show_heap("radio on", board)
    board.power_cycle()
    board.settle()
    request(board, "radio off")


def _stream(board: EmulatedBoard, walk: Signal, profile: Profile) -> bool:
    _start(board)
    line = Line(board, board.usb.receive)
    with profile.shown():
        once = stream(board, line, lambda: board.play(walk))
        show(f"streaming a walk ({once.steps} steps)", 100 * once.load, "% of 64 MHz", 20)
    show_heap("after streaming", board)

    board.cycle_scale = 2
    _start(board)
    try:
        twice = stream(board, line, lambda: board.play(walk))
        show("streaming with twice the cycles", 100 * twice.load, "% of 64 MHz")
        show("samples lost, from the first line on", max(twice.lost, _lost(board)), "", 0)
    except NoAnswerError as error:
        print(f"  With twice the cycles the stream FAILS: {error.cause}")
        return False
    finally:
        board.cycle_scale = 1
    return once.sound and twice.sound


def _pauses(board: EmulatedBoard, walk: Signal) -> bool:
    def measure(what: str, action: Callable[[], object]) -> None:
        board.bus.longest_pause_us = 0
        action()
        board.run(0.5)
        show(f"longest pause: {what}", board.bus.longest_pause_us / 1000, "ms", 200)

    def first_lines() -> None:
        for phase in range(5):  # of the loop's pass, at which the line comes
            longest_us = board.bus.longest_pause_us
            _start(board)
            board.bus.longest_pause_us = longest_us
            board.run(0.021 * phase)
            request(board, "identify")
            request(board, "status")

    def walk_and_save() -> None:
        board.play(walk)
        board.run(_SAVE_S)

    def saves() -> None:
        erases = board.flash.erases.total()
        for day in range(4):  # each of a record's files is replaced twice
            board.walk(walk)
            request(board, f"time unix={_UNIX + 86400 * day}")  # which saves the history
            board.run(2)
        if board.flash.erases.total() < erases + 4:
            raise PocketstepError("setting the time no longer makes the board save its history.")

    measure("a host's first line", first_lines)
    measure("a walk and its save", walk_and_save)
    measure("saves into a full history", saves)
    measure("listing that history", lambda: request(board, "history"))
    show("deepest stack in all that", board.processor.stack_used(), "bytes", _STACK_BYTES)
    lost = _lost(board)
    show("samples lost in all that", lost, "", 0)
    return not lost


def _lost(board: EmulatedBoard) -> int:
    return int(request(board, "status")["lost"])


def _full_history() -> dict[str, bytes]:
    """Return a history of version 1 that is full of the shortest runs, which are the most work."""
    head, runs = struct.pack("<IHI", 0, 1, 0), b""
    for index in range((_BLOCK_BYTES - 11 - len(head)) // 9):
        runs += struct.pack("<IHBH", _UNIX - 7200 * (500 - index), 1, 1, 100)
    body = struct.pack("<BHI", 1, len(head + runs), 1) + head + runs
    record = struct.pack("<I", zlib.crc32(body)) + body
    return {"history.a": record, "history.b": record}
