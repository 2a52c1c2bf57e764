"""Installing pocketstep on a board that runs MicroPython."""

import itertools
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from pocketstep.bundle import build as bundle
from pocketstep.device import remote
from pocketstep.device.board import MODELS, Board, Identity
from pocketstep.device.capture import capture_state
from pocketstep.device.opening import Notify, Opener, serial_opener
from pocketstep.device.remote import Survey
from pocketstep.device.room import make_room
from pocketstep.device.usb import CONNECT, NANO_33, PICO, find_port, install_advice, model_on
from pocketstep.errors import PocketstepError

_RESTART_S = 20.0
_LINGER_S = 2.0
_GREETING_S = 3.0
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
) -> Flashed:
    """Install or upgrade pocketstep, restart the board and wait for its greeting.

    Settings, history and a Pico's `pins` (SDA, SCL) stay. Somebody else's main.py is replaced
    only if `may_replace`, which is given its start, agrees; a copy goes to `backup_folder`.
    A capture in RAM cannot stay, so it stops the run unless `discard_capture` is given.
    """
    if board and board not in MODELS:
        raise PocketstepError(f"there is no board {board!r}.", f"Use: {', '.join(MODELS)}.")
    if pins:
        bundle.check_pins(*pins)
    port = find_port(port)
    reopen = serial_opener(port)
    notify(f"Looking at the board on {port}.")
    _take_leave(reopen, discard_capture)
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
        notify(f"Found: {MODELS[board]}, MicroPython {_dotted(found.version)}.")
        pins = _which_pins(found, board, pins)
        built = bundle.build_bundle(board, pins=pins, native=bundle.runs_native(board, found.mpy))
        remove_first = make_room(found, built.files, notify)
        backup = _save_foreign_main(port, found, may_replace, backup_folder, notify)
    except BaseException:
        with suppress(PocketstepError):  # nothing has changed: let it run what it ran before
            _restart(port, reopen)
        raise

    notify(f"Copying and verifying {sum(map(len, built.files.values())):,} bytes.")
    remote.install(port, built.files, remove_first)
    notify("Restarting the board.")
    with _await_greeting(port, reopen) as greeted:
        if greeted.identity.build != built.build:
            raise PocketstepError(
                f"the board runs build {greeted.identity.build}, not {built.build} as copied.",
                "Remove any pocketstep.py or pocketstep folder from it, and flash again.",
            )
        return Flashed(greeted.identity, greeted.link.transport.name, pins, backup)


def _take_leave(reopen: Opener, discard_capture: bool) -> None:
    """Greet a running pocketstep first. That sets its time, and so dates the steps it has taken."""
    try:
        with Board(reopen(), _GREETING_S) as running:
            held = capture_state(running)
    except PocketstepError:
        return
    if held.medium == "ram" and held.state != "empty" and not discard_capture:
        raise PocketstepError(
            "the board holds a capture in RAM, which flashing would lose.",
            "Fetch it with `pocketstep capture download FILE` and erase it, or pass --force.",
        )


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _model(machine: str) -> str | None:
    """The RP2350 of a Pico 2 has other registers, so the chip must match as well."""
    if "Nano 33 BLE" in machine:
        return NANO_33
    return next((m for m in (CONNECT, PICO) if m in machine and "RP2040" in machine), None)


def _check_version(found: Survey) -> None:
    if found.version < bundle.MIN_MICROPYTHON:
        raise PocketstepError(
            f"the board has MicroPython {_dotted(found.version)}, and pocketstep needs "
            f"{_dotted(bundle.MIN_MICROPYTHON)} or later.",
            install_advice(_model(found.machine)),
        )


def _which_board(found: Survey, named: str | None) -> str:
    model = _model(found.machine)
    # Both revisions of the Nano 33 BLE get the same program, which tells them apart.
    fitting = [name for name in MODELS if model and MODELS[name].startswith(model)]
    if named in fitting or (named == "pico" and not model and "RP2040" in found.machine):
        return named
    if not fitting:
        raise PocketstepError(
            f"pocketstep does not support this board: {found.machine}.",
            f"It runs on: {', '.join(MODELS.values())}.\n"
            "Another RP2040 board with a pin named LED may work with --board pico.",
        )
    if named:
        raise PocketstepError(
            f"this board is {' or '.join(fitting)}, not {named}.", "Leave out --board."
        )
    return fitting[0]


def _which_pins(found: Survey, board: str, named: tuple[int, int] | None) -> tuple[int, int] | None:
    if board == "pico":
        return named or bundle.pins_in(found.main or b"") or bundle.DEFAULT_PINS
    if named:
        raise PocketstepError(
            f"the {MODELS[board]} has its sensor on fixed pins.", "Leave out --sda and --scl."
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
    """Reset the board, and wait while its port lingers, goes, and comes back, maybe renamed.

    A soft reset would not do: after one, a Nano 33 may not notice being plugged in.
    """
    with suppress(PocketstepError):  # mpremote fails if the port goes before it has closed it
        remote.mpremote(port, ["reset"])
    deadline = time.monotonic() + _LINGER_S
    with suppress(PocketstepError), closing(reopen()) as lingering:
        while time.monotonic() < deadline:
            lingering.read()
    _keep_trying(reopen).close()


def _await_greeting(port: str, reopen: Opener) -> Board:
    try:
        _restart(port, reopen)
        return _keep_trying(lambda: Board(reopen()))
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
