"""bleak's two backends, for the simulated radios that server.py serves.

Pass them to bleak as `backend=`; the scanner also takes `ports=`. A board's address holds its port.
"""

import asyncio
import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

from bleak.args import SizedBuffer
from bleak.assigned_numbers import AdvertisementDataType, gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, AdvertisementDataCallback, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_16

from pocketstep.sim.radio.central import ATT_HEADER_BYTES, DEFAULT_MTU
from pocketstep.sim.radio.server import HOST

_RSSI_DBM = -60
_WANTED_MTU = 247  # as most adapters ask


class _Socket:
    """A connection to a server, which hands each message to `on_message`, and None at its end."""

    async def open(
        self, port: int, request: object, on_message: Callable[[dict[str, Any] | None], None]
    ) -> dict[str, Any]:
        """Send `request`, and return the server's first message."""
        try:
            reader, self._writer = await asyncio.open_connection(HOST, port)
        except OSError:
            raise BleakError(f"no simulator serves a radio on port {port}") from None
        try:
            self.send(request)
            first: dict[str, Any] = json.loads(await reader.readline())
        except BaseException as error:
            self._writer.close()
            if isinstance(error, ValueError | OSError):
                raise BleakError(f"no simulator serves a radio on port {port}") from None
            raise
        self._task = asyncio.create_task(self._read(reader, on_message))
        return first

    def send(self, message: object) -> None:
        self._writer.write(json.dumps(message).encode() + b"\n")

    def close(self) -> None:
        self._task.cancel()
        self._writer.close()

    async def _read(
        self, reader: asyncio.StreamReader, on_message: Callable[[dict[str, Any] | None], None]
    ) -> None:
        try:
            async for line in reader:
                on_message(json.loads(line))
        except (OSError, ValueError):
            pass
        self._writer.close()
        on_message(None)


class SimulatedScanner(BaseBleakScanner):
    """Hears the boards on `ports`. An advert's `platform_data` holds the board's time."""

    def __init__(
        self,
        detection_callback: AdvertisementDataCallback | None,
        service_uuids: list[str] | None,
        scanning_mode: str,
        *,
        ports: Iterable[int] = (),
        **_: Any,
    ) -> None:
        super().__init__(detection_callback, service_uuids)
        self._ports = ports
        self._sockets: list[_Socket] = []

    async def start(self) -> None:
        self.seen_devices = {}
        for port in self._ports:
            socket = _Socket()
            await socket.open(port, {"scan": True}, self._advert_handler(port))
            self._sockets.append(socket)

    async def stop(self) -> None:
        while self._sockets:
            self._sockets.pop().close()

    def _advert_handler(self, port: int) -> Callable[[dict[str, Any] | None], None]:
        address = f"C0:00:00:00:{port >> 8:02X}:{port & 0xFF:02X}"

        def hear(message: dict[str, Any] | None) -> None:
            if message and self.is_allowed_uuid([]):
                advert = parse_advert(bytes.fromhex(message["advert"]), message["time_s"])
                name = advert.local_name
                device = self.create_or_update_device(address, address, name, None, advert)
                self.call_detection_callbacks(device, advert)

        return hear


def parse_advert(packet: bytes, time_s: float) -> AdvertisementData:
    """Return a packet's name and service data, as an operating system would give them."""
    name, service_data = None, {}
    for kind, value in _fields(packet):
        if kind == AdvertisementDataType.COMPLETE_LOCAL_NAME:
            name = value.decode(errors="replace")
        elif kind == AdvertisementDataType.SERVICE_DATA_UUID16:
            service_data[normalize_uuid_16(int.from_bytes(value[:2], "little"))] = value[2:]
    return AdvertisementData(name, {}, service_data, [], None, _RSSI_DBM, (time_s,))


def _fields(packet: bytes) -> Iterator[tuple[int, bytes]]:
    while packet and 0 < packet[0] < len(packet):
        yield packet[1], packet[2 : 1 + packet[0]]
        packet = packet[1 + packet[0] :]


class SimulatedClient(BaseBleakClient):
    """A connection that can write and subscribe, which is all that Nordic UART needs."""

    def __init__(self, address_or_ble_device: BLEDevice | str, **options: Any) -> None:
        super().__init__(address_or_ble_device, **options)
        self._socket: _Socket | None = None
        self._mtu = DEFAULT_MTU
        self._on_notification: NotifyCallback | None = None

    @property
    def mtu_size(self) -> int:
        return self._mtu

    @property
    def is_connected(self) -> bool:
        return self._socket is not None

    async def connect(self, pair: bool, **_: Any) -> None:
        socket, port = _Socket(), int(self.address.replace(":", "")[-4:], 16)
        async with asyncio.timeout(self._timeout):
            answer = await socket.open(port, {"connect": _WANTED_MTU}, self._on_message)
        self._socket, self._mtu = socket, answer["mtu"]
        self.services = services = BleakGATTServiceCollection()
        for handle, service_uuid, uuid, flags in answer["characteristics"]:
            if not (service := services.get_service(service_uuid)):
                services.add_service(service := BleakGATTService(None, handle - 2, service_uuid))
            properties = list(gatt_char_props_to_strs(flags))
            services.add_characteristic(
                BleakGATTCharacteristic(None, handle, uuid, properties, self._max_write, service)
            )

    async def disconnect(self) -> None:
        if self._socket:
            self._socket.close()
            self._on_message(None)

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic, data: SizedBuffer, response: bool
    ) -> None:
        if not self._socket:
            raise BleakError("Not connected")
        if len(data) > self._max_write():
            raise BleakError(f"{len(data)} bytes do not fit an MTU of {self._mtu}")
        self._socket.send({"write": characteristic.handle, "data": bytes(data).hex()})

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any
    ) -> None:
        if "notify" not in characteristic.properties:
            raise BleakError(f"{characteristic.uuid} does not notify")
        self._on_notification = callback

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        self._on_notification = None

    async def _unsupported(self, *_: Any, **__: Any) -> NoReturn:
        raise BleakError("the simulated radio neither pairs nor has anything to read")

    pair = unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = _unsupported

    def _max_write(self) -> int:
        return self._mtu - ATT_HEADER_BYTES

    def _on_message(self, message: dict[str, Any] | None) -> None:
        if message is None:
            self._socket = None
            if self._disconnected_callback:
                self._disconnected_callback()
        elif self._on_notification:
            self._on_notification(bytearray.fromhex(message["notify"]))
