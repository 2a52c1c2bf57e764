"""bumble's virtual link, with a central on it that serves the host's code as a Transport."""

import asyncio

from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from pocketstep.live.radio.uart import FROM_BOARD_UUID, TO_BOARD_UUID

NORDIC_UART = "6E400001-B5A3-F393-E0A9-E50E24DCCA9E"


class Air:
    """bumble runs only while `run` or `wait` does."""

    def __init__(self):
        self.runner = asyncio.Runner()
        self.link = LocalLink()
        self.adverts = []
        self.central = self.run(self.new_device("F0:F0:F0:F0:F0:F0"))
        self.central.on("advertisement", self.adverts.append)
        self.run(self.central.start_scanning(active=False))

    def run(self, work):
        return self.runner.run(asyncio.wait_for(work, 60))

    def wait(self, until):
        async def poll():
            while not (found := until()):
                await asyncio.sleep(0.01)
            return found

        return self.run(poll())

    async def new_device(self, address):
        controller = Controller(address, link=self.link)
        device = Device(address=Address(address), host=Host(controller, AsyncPipeSink(controller)))
        await device.power_on()
        return device

    def connect(self, mtu):
        self.adverts.clear()
        advert = self.wait(lambda: next((a for a in self.adverts if a.is_connectable), None))
        return Uart(self, self.run(self.central.connect(advert.address)), mtu)


class Uart:
    name = "the board"

    def __init__(self, air, connection, mtu):
        self.packets, self.connected = [], True
        self._air, self._connection, self._taken = air, connection, 0
        connection.on("disconnection", lambda _: setattr(self, "connected", False))
        air.run(self._discover(Peer(connection), mtu))

    async def _discover(self, peer, mtu):
        if mtu > 23:
            await peer.request_mtu(mtu)
        (service,) = await peer.discover_service(NORDIC_UART)
        found = {str(c.uuid).lower()[:36]: c for c in await service.discover_characteristics()}
        self._to_board = found[TO_BOARD_UUID]
        await found[FROM_BOARD_UUID].subscribe(self.packets.append)

    def read(self):
        self._air.run(asyncio.sleep(0.02))
        taken, self._taken = self._taken, len(self.packets)
        return b"".join(self.packets[taken:])

    def write(self, data, with_response=True):
        for start in range(0, len(data), 20):
            self._air.run(self._to_board.write_value(data[start : start + 20], with_response))

    def close(self):
        if self.connected:
            self._air.run(self._connection.disconnect())
