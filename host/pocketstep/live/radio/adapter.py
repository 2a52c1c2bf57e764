"""This computer's Bluetooth, through bleak, for a program that is not asynchronous."""

import asyncio
import importlib.util
import os
import sys
from collections.abc import Callable, Coroutine, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pocketstep.errors import PocketstepError
from pocketstep.files.extras import missing_package

if TYPE_CHECKING:
    from bleak import BleakClient, BleakScanner
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

SIMULATOR_VARIABLE = "POCKETSTEP_SIM_RADIO"
_CALL_TIMEOUT_S = 30.0
_BY_CABLE = "Or use the cable, without --ble."
_PERMISSION_FIXES = {
    "darwin": "Allow your terminal in System Settings, Privacy & Security, Bluetooth.",
    "win32": "Allow it in Settings, Privacy & security, Radios.",
    "linux": "Run `sudo usermod -aG bluetooth $USER`, then log out and in again.",
}
_Result = TypeVar("_Result")


class Adapter:
    """This computer's Bluetooth adapter, with an event loop for bleak.

    Use it in a `with` block. bleak's callbacks run only during `run` and `wait`.

    With `simulated_ports`, or ports in POCKETSTEP_SIM_RADIO, it reaches those simulated radios in
    place of the real ones.
    """

    def __init__(self, simulated_ports: Sequence[int] | None = None) -> None:
        require_bleak()
        self._ports = _ports_from_environment() if simulated_ports is None else simulated_ports
        self.simulated = self._ports is not None
        self._runner = asyncio.Runner()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._runner.close()

    def run(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        """Return the result of one of bleak's calls; raise TimeoutError if it never ends."""
        return self._runner.run(asyncio.wait_for(work, _CALL_TIMEOUT_S))

    def wait(self, seconds: float) -> None:
        """Let the callbacks run for so long."""
        self._runner.run(asyncio.sleep(seconds))

    def start_scan(
        self, on_advert: Callable[["BLEDevice", "AdvertisementData"], None]
    ) -> "BleakScanner":
        """Return a scanner that runs, or say why this computer cannot scan."""
        from bleak import BleakScanner

        options: dict[str, Any] = {}
        if self.simulated:
            from pocketstep.sim.radio.backend import SimulatedScanner

            options = {"backend": SimulatedScanner, "ports": self._ports}

        async def start() -> BleakScanner:
            scanner = BleakScanner(on_advert, **options)  # on macOS, only inside the event loop
            await scanner.start()
            return scanner

        try:
            return self.run(start())
        except Exception as error:  # D-Bus and WinRT raise errors of their own through bleak
            if self.simulated:
                fix = f"Start `pocketstep sim`, or unset {SIMULATOR_VARIABLE}."
                raise PocketstepError(f"{error}.", fix) from None
            raise explain_scan_failure(error) from None

    async def connect(self, device: "BLEDevice", timeout_s: float) -> "BleakClient":
        """Return a client that is connected to `device`."""
        from bleak import BleakClient

        options: dict[str, Any] = {}
        if self.simulated:
            from pocketstep.sim.radio.backend import SimulatedClient

            options = {"backend": SimulatedClient}
        client = BleakClient(device, timeout=timeout_s, **options)
        await client.connect()
        return client


def require_bleak() -> None:
    """Raise the advice on installing bleak if it is missing."""
    if not importlib.util.find_spec("bleak"):
        raise missing_package("--ble", "bleak", "It is pocketstep's `ble` extra.")


def explain_scan_failure(error: Exception) -> PocketstepError:
    """Return the cause and the fix for a scan that would not start."""
    reason = getattr(getattr(error, "reason", None), "name", "")  # bleak's own diagnosis
    dbus_error = getattr(error, "dbus_error", "").rpartition(".")[2]
    if (
        reason.startswith("DENIED")
        or dbus_error in ("AccessDenied", "NotAuthorized", "NotPermitted")
        or isinstance(error, PermissionError)
    ):
        fix = _PERMISSION_FIXES.get(sys.platform, _PERMISSION_FIXES["linux"])
        return PocketstepError("you have no permission to use Bluetooth.", fix)
    if reason == "POWERED_OFF" or dbus_error == "NotReady":
        return PocketstepError("this computer's Bluetooth is turned off.", "Turn it on.")
    if reason in ("NO_BLUETOOTH", "NO_BLE_CENTRAL_ROLE"):
        return PocketstepError(
            "this computer has no Bluetooth Low Energy adapter.", f"Plug one in. {_BY_CABLE}"
        )
    no_service = dbus_error in ("ServiceUnknown", "NameHasNoOwner", "NoSuchUnit", "TimedOut")
    if no_service or isinstance(error, FileNotFoundError | ConnectionError):  # no D-Bus at all
        return PocketstepError(
            "this computer has no Bluetooth, or its Bluetooth service is not running.",
            f"On Linux, install BlueZ and run `sudo systemctl start bluetooth`. {_BY_CABLE}",
        )
    return PocketstepError(
        f"this computer's Bluetooth does not work: {str(error) or type(error).__name__}",
        f"Check that it has an adapter, and turn that off and on. {_BY_CABLE}",
    )


def _ports_from_environment() -> list[int] | None:
    text = os.environ.get(SIMULATOR_VARIABLE, "")
    if not text:
        return None
    ports = [] if text == "none" else text.split(",")
    if not all(port.isdecimal() and len(port) < 6 and 0 < int(port) < 1 << 16 for port in ports):
        raise PocketstepError(
            f"{SIMULATOR_VARIABLE} is {text!r}, which is no list of ports.",
            "Set it as `pocketstep sim` says, or unset it to use real Bluetooth.",
        )
    return [int(port) for port in ports]
