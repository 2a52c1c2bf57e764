"""Installing pocketstep on a board that runs MicroPython."""

import itertools
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from pocketstep.bundle import build as bundle
from pocketstep.bundle.boards import TARGETS, boards_called, target
from pocketstep.bundle.mpy import loads_bytecode, written_format
from pocketstep.bundle.versions import dotted, version_faults
from pocketstep.device import remote
from pocketstep.device.board import ConnectedBoard, Identity
from pocketstep.device.capture import capture_state
from pocketstep.device.drive import require_ejected
from pocketstep.device.opening import Notify, Opener, serial_opener
from pocketstep.device.remote import Survey
from pocketstep.device.room import make_room
from pocketstep.device.usb import find_port, install_advice, model_on
from pocketstep.errors import PocketstepError

_RESTART_S = 20.0  # for a port to come back, and again for the program to answer
_PORT_GOES_S = 2.0  # the longest that a port stays after its board has been reset
_GREETING_S = 3.0  # for a program that is already running to answer
_INTERRUPT = b"\x03"
_SOFT_RESET = b"\x02\x04"  # Ctrl-B leaves the raw REPL, where Ctrl-D would skip main.py
_Result = TypeVar("_Result")


class Flashed(NamedTuple):
    """The outcome of `flash`."""

    identity: Identity  # from the greeting of the program just installed
    port: str
    pins: tuple[int, int] | None  # a Pico's SDA and SCL
    backup: Path | None  # where somebody else's main.py was saved


def flash(
    port: str | None = None,
    *,
    board: str | None = None,
    pins: tuple[int, int] | None = None,
    may_replace: Callable[[str], bool] = lambda _: False,
    discard_capture: bool = False,
    backup_folder: Path = Path(),
    notify: Notify = lambda _: None,
    overwrite_flash: bool = False,
    progress: Callable[[int, int], None] = lambda _copied, _total: None,
) -> Flashed:
    """Install or upgrade pocketstep, restart the board and wait for its greeting.

    Settings, history and a Pico's `pins` (SDA, SCL) stay. Somebody else's main.py is replaced
    only if `may_replace`, which is given its start, agrees; a copy goes to `backup_folder`.
    Version 0.1.0 kept a Nano 33's capture in RAM: that stops the run unless `discard_capture` is
    given. So does somebody else's filesystem in its unused flash, unless `overwrite_flash` is.
    `progress` is told the bytes copied so far, and their total.
    """
    if board:
        target(board)
    if pins:
        bundle.check_pins(*pins)
    port = find_port(port)
    reopen = serial_opener(port)
    notify(f"Looking at the board on {port}.")
    _stop_old_program(reopen, discard_capture)
    try:
        found = remote.survey(port)
    except remote.NoReplError:
        raise PocketstepError(
            f"no MicroPython prompt answers on {port}.",
            "If the board has MicroPython, reset it and try again.\n"
            + install_advice(model_on(port)),
        ) from None

    try:
        _check_version(found)
        board = _which_board(found, board)
        notify(f"Found: {TARGETS[board].title}, MicroPython {dotted(found.version)}.")
        if faults := version_faults(board, found.version):
            notify("Note: " + "\n".join(faults))
        require_ejected(board, notify)
        pins = _which_pins(found, board, pins)
        viper = bundle.runs_viper(board, found.mpy, found.version)
        built = bundle.build_bundle(board, pins=pins, native=viper)
        files = {built.path(name): data for name, data in built.files.items()}
        if found.second and found.second.occupied and not overwrite_flash:
            raise PocketstepError(
                "another filesystem lies in the flash from 0x80000 to 0xB0000, where pocketstep "
                "keeps its program. Nothing was changed.",
                "Copy its files off the board, then pass --force to overwrite it.",
            )
        remove_first = make_room(found, files, notify)
        backup = _save_foreign_main(port, found, may_replace, backup_folder, notify)
    except BaseException:
        with suppress(PocketstepError):  # nothing has changed: let it run what it ran before
            _restart(port, reopen)
        raise

    total = sum(map(len, files.values()))
    make_second = bool(found.second and not found.second.block_bytes)
    if make_second and bundle.STARTER in found.files:
        notify("Its program and any capture were wiped. The total, history and settings are there.")
    notify(f"Copying and verifying {total:,} bytes.")
    remote.install(port, files, remove_first, make_second, lambda done: progress(done, total))
    notify("Restarting the board.")
    with _await_greeting(port, reopen, soft=TARGETS[board].usb_drive) as greeted:
        if greeted.identity.build != built.build:
            raise PocketstepError(
                f"the board runs build {greeted.identity.build}, not {built.build} as copied.",
                "Remove any pocketstep.py or pocketstep folder from it, and flash again.",
            )
        return Flashed(greeted.identity, greeted.link.transport.name, pins, backup)


def _stop_old_program(reopen: Opener, discard_capture: bool) -> None:
    """Greet a running pocketstep, which sets its time and so dates its steps, then stop it.

    mpremote would stop it too. But before MicroPython 1.26 a Nano 33 can lose its port if bytes
    come soon after the port is opened, unless it is waiting at its prompt.
    """
    try:
        running = ConnectedBoard(reopen(), _GREETING_S)
    except PocketstepError:
        return
    with running:
        require_ejected(running.identity.board)
        if _holds_capture_in_ram(running) and not discard_capture:
            raise PocketstepError(
                "the board holds a capture in RAM, which flashing would lose.",
                "Fetch it with `pocketstep capture download FILE` and erase it, or pass --force.",
            )
        with suppress(PocketstepError):
            running.link.transport.write(_INTERRUPT)
            heard, deadline = b"", time.monotonic() + _GREETING_S
            while not heard.endswith(b">>> ") and time.monotonic() < deadline:
                heard += running.link.transport.read()


def _holds_capture_in_ram(running: ConnectedBoard) -> bool:
    try:
        held = capture_state(running)
    except PocketstepError:
        return False
    return held.medium == "ram" and held.state != "empty"


def _check_version(found: Survey) -> None:
    model = next((TARGETS[name].title for name in boards_called(found.machine)), None)
    if found.version < bundle.MIN_MICROPYTHON:
        raise PocketstepError(
            f"the board has MicroPython {dotted(found.version)}, and pocketstep needs "
            f"{dotted(bundle.MIN_MICROPYTHON)} or later.",
            install_advice(model),
        )
    if not loads_bytecode(found.mpy):
        raise PocketstepError(
            f"MicroPython {dotted(found.version)} on the board loads .mpy files of version "
            f"{found.mpy & 0xFF}, and the mpy-cross on this computer writes version "
            f"{written_format()[0]}. Nothing was changed.",
            "Install the mpy-cross that matches the board: "
            f"pip install 'mpy-cross=={dotted(found.version[:2])}.*'",
        )


def _which_board(found: Survey, named: str | None) -> str:
    fitting = boards_called(found.machine)
    # Any Pico's program suits another maker's board with the same chip.
    as_a_pico = named is not None and TARGETS[named].wired and TARGETS[named].chip in found.machine
    if named and (named in fitting or (as_a_pico and not fitting)):
        return named
    if not fitting:
        raise PocketstepError(
            f"pocketstep does not support this board: {found.machine}.",
            f"It runs on: {', '.join(known.title for known in TARGETS.values())}.\n"
            "Another board may work with --board pico (RP2040) or --board pico2 (RP2350).",
        )
    if named and not (named == "pico" and TARGETS[fitting[0]].wired):  # "pico" covers every Pico
        raise PocketstepError(
            f"this board is {' or '.join(fitting)}, not {named}.", "Leave out --board."
        )
    return fitting[0]


def _which_pins(found: Survey, board: str, named: tuple[int, int] | None) -> tuple[int, int] | None:
    if TARGETS[board].wired:
        return named or bundle.pins_in(found.main or b"") or bundle.DEFAULT_PINS
    if named:
        raise PocketstepError(
            f"the {TARGETS[board].title} has its sensor on fixed pins.",
            "Leave out --sda and --scl.",
        )
    return None


def _save_foreign_main(
    port: str, found: Survey, may_replace: Callable[[str], bool], folder: Path, notify: Notify
) -> Path | None:
    if not found.main or bundle.is_ours(found.main):
        return None
    if not may_replace(found.main.decode(errors="replace")):
        raise PocketstepError(
            "the board has a main.py that is not pocketstep's. Nothing was changed.",
            "Pass --force to replace it. A copy is then kept in the current folder.",
        )
    names = (folder / f"main.backup-{number}.py" for number in itertools.count(1))
    backup = next(name for name in names if not name.exists())
    backup.touch(exist_ok=False)  # fail here, with a plain message, if the folder is read-only
    remote.mpremote(port, ["cp", ":main.py", str(backup.resolve())])
    notify(f"Saved the board's main.py as {backup}.")
    return backup


def _restart(port: str, reopen: Opener) -> None:
    """Reset the board, and wait until its port has gone and come back, maybe renamed.

    A soft reset would not do: after one, a Nano 33 may not notice being plugged in.
    """
    with suppress(PocketstepError):  # mpremote fails if the port goes before it has closed it
        remote.mpremote(port, ["reset"])
    deadline = time.monotonic() + _PORT_GOES_S
    with suppress(PocketstepError), closing(reopen()) as old_port:
        while time.monotonic() < deadline:
            old_port.read()
    _keep_trying(reopen).close()


def _await_greeting(port: str, reopen: Opener, soft: bool) -> ConnectedBoard:
    """Start the new program and greet it.

    After a `soft` reset an ejected USB drive stays ejected, while the program makes its files.
    """
    try:
        if soft:
            with closing(reopen()) as transport:
                transport.write(_SOFT_RESET)
        else:
            _restart(port, reopen)
        return _keep_trying(lambda: ConnectedBoard(reopen()))
    except PocketstepError as error:
        raise PocketstepError(
            f"the files are on the board, but at its restart {error.cause}",
            "Unplug it, plug it in again and run `pocketstep doctor`.",
        ) from None


def _keep_trying(attempt: Callable[[], _Result]) -> _Result:
    deadline = time.monotonic() + _RESTART_S
    while time.monotonic() < deadline:
        with suppress(PocketstepError):
            return attempt()
        time.sleep(0.1)
    return attempt()
