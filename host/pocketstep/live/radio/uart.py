"""Carries bytes to and from a board over Nordic UART, the serial service of Bluetooth LE."""

from contextlib import suppress
from typing import TYPE_CHECKING

from pocketstep.device.transport import LinkLostError
from pocketstep.live.radio.adapter import Adapter

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice

TO_BOARD_UUID = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
FROM_BOARD_UUID = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
CONNECT_S = 15.0
_WRITE_BYTES = 20  # fits the least MTU. BTstack's binding would garble a longer, split write
_POLL_S = 0.05
_MAX_HELD_BYTES = 1 << 16


class UartTransport:
    """A Transport over a connection to `device`."""

    def __init__(self, adapter: Adapter, device: "BLEDevice", name: str) -> None:
        self.name = name
        self._adapter = adapter
        self._received = bytearray()
        try:
            self._client = adapter.run(adapter.connect(device, CONNECT_S))
        except Exception as error:  # each operating system raises its own
            raise _not_connected(name, error) from None
        try:
            adapter.run(self._client.start_notify(FROM_BOARD_UUID, self._on_notification))
        except Exception as error:
            self.close()
            raise _not_connected(name, error) from None

    def read(self) -> bytes:
        """Return what has arrived, after waiting up to 50 ms."""
        if not self._received:
            self._adapter.wait(_POLL_S)
        if not (self._received or self._client.is_connected):
            raise self._lost()
        data = bytes(self._received)
        self._received.clear()
        return data

    def write(self, data: bytes) -> None:
        """Send all of `data`."""
        for start in range(0, len(data), _WRITE_BYTES):
            piece = data[start : start + _WRITE_BYTES]
            try:
                self._adapter.run(self._client.write_gatt_char(TO_BOARD_UUID, piece, response=True))
            except Exception:
                raise self._lost() from None

    def close(self) -> None:
        """Disconnect, so that the board can take the next connection."""
        with suppress(Exception):  # it has ended already
            self._adapter.run(self._client.disconnect())

    def _on_notification(self, _characteristic: object, data: bytearray) -> None:
        self._received += data[: _MAX_HELD_BYTES - len(self._received)]

    def _lost(self) -> LinkLostError:
        return LinkLostError(
            f"the connection to {self.name} broke. Nothing on the board is lost.",
            "Bring it closer, and try again.",
        )


def _not_connected(name: str, error: Exception) -> LinkLostError:
    return LinkLostError(
        f"{name} takes no connection ({str(error) or 'timed out'}).",
        "Bring it closer, and try again. It takes one at a time: close any app that is connected.",
    )
