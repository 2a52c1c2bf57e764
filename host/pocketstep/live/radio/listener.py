"""Finds a board by its broadcast, and follows it in and out of range."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, Self

from pocketstep.device.radio_keys import BOARD_NAME
from pocketstep.errors import PocketstepError
from pocketstep.live.radio.adapter import Adapter
from pocketstep.live.radio.bthome import SERVICE_UUID, Packet, parse_service_data

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

SEARCH_S = 10.0
OTHERS_S = 2.0  # after the first board is heard, so long for a second one
OUT_OF_RANGE_S = 8.0  # a body shields a pocket, so a few lost packets in a row are normal
_POLL_S = 0.05
_MAX_WAITING = 1 << 14  # packets; a simulator at full speed sends them in bursts
_MAX_BOARDS = 32


class Sighting(NamedTuple):
    """A packet from a board, with how and when it was heard."""

    name: str
    device: "BLEDevice"
    packet: Packet
    rssi_dbm: int
    time_s: float  # by this computer's clock, or a simulated board's own


class RadioScene(NamedTuple):
    """What `monitor --ble` shows at one moment. The fields are the keys of its JSON."""

    time_s: float
    state: str
    steps: int
    cadence_spm: int
    connected: bool  # whether the board is in range; if not, the rest is the last that was heard
    name: str
    rssi_dbm: int


# Listener.follow for a board that has been found: it takes `notify` and `stop`.
Follow = Callable[[Callable[[str], None], Callable[[], bool]], Iterator[RadioScene]]


class Listener:
    """Scans for boards' broadcasts during a `with` block."""

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._waiting: deque[Sighting] = deque(maxlen=_MAX_WAITING)

    def __enter__(self) -> Self:
        self._scanner = self._adapter.start_scan(self._on_advert)
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):  # the adapter may have been pulled out or turned off
            self._adapter.run(self._scanner.stop())

    def find(self, name: str | None = None) -> Sighting:
        """Return the board with this name or address, or the only one in range."""
        boards: dict[str, Sighting] = {}
        deadline = time.monotonic() + SEARCH_S
        while time.monotonic() < deadline:
            self._adapter.wait(_POLL_S)
            for sighting in self._waiting:
                address = sighting.device.address
                if name and name.lower() in (sighting.name, address.lower()):
                    return sighting
                if not (boards or name):
                    deadline = time.monotonic() + OTHERS_S
                if address in boards or len(boards) < _MAX_BOARDS:
                    boards[address] = sighting
        if len(boards) == 1 and not name:
            return next(iter(boards.values()))
        raise _no_single_board(name, list(boards.values()))

    def follow(
        self,
        board: Sighting,
        notify: Callable[[str], None],
        stop: Callable[[], bool],
        end_s: float = math.inf,
    ) -> Iterator[RadioScene]:
        """Yield a scene for each new packet of `board`, and one a second while it is out of range.

        It ends when `stop` says so, or with the first packet from `end_s` on.
        """
        last, heard_at = board, time.monotonic()
        start_s = next((s for s in self._waiting if s.name == board.name), board).time_s
        shown: Packet | None = None
        missing_s = 0
        while not stop():
            self._adapter.wait(_POLL_S)
            while self._waiting:
                sighting = self._waiting.popleft()
                if sighting.device.address != board.device.address or sighting.packet == shown:
                    continue
                if missing_s:
                    notify(f"{board.name} is back.")
                last, shown, heard_at, missing_s = sighting, sighting.packet, time.monotonic(), 0
                yield _scene(last, last.time_s - start_s, True)
                if last.time_s >= end_s:
                    return
            silent_s = time.monotonic() - heard_at
            if silent_s >= OUT_OF_RANGE_S + missing_s:
                if not missing_s:
                    notify(f"{board.name} is out of range, or off. Waiting for it.")
                missing_s = int(silent_s - OUT_OF_RANGE_S) + 1
                yield _scene(last, last.time_s - start_s + silent_s, False)

    def _on_advert(self, device: "BLEDevice", advert: "AdvertisementData") -> None:
        name = advert.local_name or device.name or ""
        packet = parse_service_data(advert.service_data.get(SERVICE_UUID, b""))
        if packet and BOARD_NAME.fullmatch(name):
            time_s = advert.platform_data[0] if self._adapter.simulated else time.monotonic()
            self._waiting.append(Sighting(name, device, packet, advert.rssi, time_s))


def _scene(sighting: Sighting, time_s: float, in_range: bool) -> RadioScene:
    _, state, steps, cadence_spm = sighting.packet
    return RadioScene(
        round(time_s, 2), state, steps, cadence_spm, in_range, sighting.name, sighting.rssi_dbm
    )


def _no_single_board(name: str | None, boards: list[Sighting]) -> PocketstepError:
    boards.sort(key=lambda board: -board.rssi_dbm)
    listing = "".join(
        f"\n  {board.name}  {board.packet.steps} steps  {board.rssi_dbm} dBm  "
        f"{board.device.address}"
        for board in boards
    )
    if not boards:
        return PocketstepError(
            f"no board{f' called {name}' if name else ''} is in range.",
            "Bring it closer. Its radio is off until you run `pocketstep radio on` over the cable.",
        )
    cause = f"no board called {name} is in range, only:" if name else "several boards are in range:"
    return PocketstepError(cause + listing, f"Choose one, as in --name {boards[0].name}")
