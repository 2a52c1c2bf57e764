"""The radio's modules: `bluetooth` and `network` on the rp2 port, `ubluepy` and `ble` on nrf.

They hold what a peripheral needs. The limits and the timing come from the hardware's side.
"""

import struct

from . import clock, codes, radio_codes
from .hardware import call, config, module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_UBLUEPY_INTERVAL_US = 100_000
_QUEUE_ENTRY_BYTES = 32  # what BTstack's binding allocates beside a queued notification
_event = bytearray(4)
_value = bytearray(radio_codes.MAX_VALUE_BYTES)


def _ask(
    request: int, b: int = 0, c: int = 0, payload: bytes = b"", into: "bytearray | None" = None
) -> int:
    result = call(codes.RADIO, request, b, c, payload, into)
    if result < 0:
        timed_out = result == -radio_codes.ETIMEDOUT
        raise OSError((timed_out and config["etimedout"]) or -result)
    return result


class _Uuid:
    def __init__(self, value: "str | int") -> None:
        if isinstance(value, int):
            value = f"0000{value:04x}-0000-1000-8000-00805f9b34fb"
        if len(value) != 36:
            raise ValueError("invalid UUID")
        self.text = value.lower()


class _Ble:
    """Stands in for bluetooth.BLE."""

    def __init__(self) -> None:
        self._handler: Callable[[int, Any], object] | None = None
        self._active = False
        self._settings: dict[str, object] = {}
        self._queued: list[bytearray] = []
        self._leaked: list[bytearray] = []  # BTstack never frees those of a connection that ends

    def active(self, on: "bool | None" = None) -> bool:
        if on:
            clock.sleep_ms(_ask(radio_codes.START))
            _ask(radio_codes.FINISH_START)
            self._active = True
            clock.after_sleep[:] = [self._run_events]
        elif on is not None:
            self._active = False
            clock.after_sleep.clear()
            self._leak_queue()
            clock.sleep_ms(_ask(radio_codes.STOP))
        return self._active

    def config(self, name: str = "", **settings: object) -> object:
        self._settings.update(settings)
        return self._settings[name] if name else None

    def irq(self, handler: "Callable[[int, Any], object] | None") -> None:
        self._handler = handler

    def gap_advertise(
        self, interval_us: "int | None", adv_data: bytes = b"", *, connectable: bool = True
    ) -> None:
        if interval_us:
            _ask(radio_codes.ADVERTISE, interval_us, connectable, adv_data)
        else:
            _ask(radio_codes.STOP_ADVERTISING)

    def gap_disconnect(self, connection: int) -> bool:
        return bool(_ask(radio_codes.DISCONNECT, connection))

    def gatts_register_services(self, services: "Any") -> "tuple[tuple[int, ...], ...]":
        _ask(radio_codes.CLEAR_SERVICES)
        return tuple(
            tuple(
                _ask(
                    radio_codes.ADD_CHARACTERISTIC, flags, 0, f"{service.text} {uuid.text}".encode()
                )
                for uuid, flags in characteristics
            )
            for service, characteristics in services
        )

    def gatts_set_buffer(self, handle: int, size: int, append: bool = False) -> None:
        _ask(radio_codes.SET_BUFFER, handle, -size if append else size)

    def gatts_read(self, handle: int) -> bytes:
        return bytes(_value[: _ask(radio_codes.READ, handle, 0, b"", _value)])

    def gatts_notify(self, connection: int, handle: int, data: bytes) -> None:
        if _ask(radio_codes.NOTIFY, connection, handle, data) == radio_codes.QUEUED:
            # Twice the size, since the simulator's heap counts half.
            self._queued.append(bytearray(2 * (_QUEUE_ENTRY_BYTES + len(data))))

    def _run_events(self) -> None:
        while self._active:
            event = call(codes.RADIO, radio_codes.NEXT_EVENT, 0, 0, b"", _event)
            if not event:
                return
            if event == radio_codes.DEQUEUED:
                self._queued.pop(0)
                continue
            connection, detail = struct.unpack("<HH", _event)
            if event == radio_codes.DISCONNECTED:
                self._leak_queue()
            if self._handler and event in (radio_codes.CONNECTED, radio_codes.DISCONNECTED):
                self._handler(event, (connection, 0, memoryview(bytes(6))))
            elif self._handler:
                self._handler(event, (connection, detail))

    def _leak_queue(self) -> None:
        self._leaked += self._queued
        self._queued = []


class _NinaWlan:
    def __init__(self, interface: int = 0) -> None:
        pass

    def active(self, on: bool) -> None:
        if on:
            clock.sleep_ms(_ask(radio_codes.WIFI_START))
            if not _ask(radio_codes.IS_ENABLED):
                raise OSError("failed to read firmware version, error: 0")
        else:
            _ask(radio_codes.WIFI_STOP)


class _Cyw43Wlan:
    def __init__(self, interface: int = 0) -> None:
        pass

    def deinit(self) -> None:
        _ask(radio_codes.WIFI_STOP)


class _Peripheral:
    """Stands in for ubluepy.Peripheral."""

    def advertise(self, *, data: bytes, connectable: bool = True) -> None:
        if call(codes.RADIO, radio_codes.ADVERTISE, _UBLUEPY_INTERVAL_US, connectable, data) < 0:
            raise OSError("Can not apply advertisement data")

    def advertise_stop(self) -> None:
        _ask(radio_codes.STOP_ADVERTISING)


def radio_modules() -> "dict[str, object]":
    """Return the modules that the board's image has for its radio, by name."""
    if config["radio"] == "none":
        return {}
    if config["radio"] == "softdevice":
        return {
            "ble": module("ble", enabled=lambda: _ask(radio_codes.IS_ENABLED)),
            "ubluepy": module("ubluepy", Peripheral=_Peripheral),
        }
    ble = _Ble()
    wlan = _NinaWlan if config["radio"] == "nina" else _Cyw43Wlan
    return {
        "bluetooth": module("bluetooth", BLE=lambda: ble, UUID=_Uuid),
        "network": module("network", WLAN=wlan, STA_IF=0),
    }
