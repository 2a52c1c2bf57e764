"""A connection over bumble's GATT, which we did not write, to the simulated board's own table."""

from contextlib import closing

from bumble.gatt import Characteristic, CharacteristicValue, Service

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.history import read_history
from pocketstep.live.radio.proof import ProvingTransport
from tests.radio.boards import KEY
from tests.radio.bumble_air import Air


def test_history_crosses_bumbles_gatt_at_the_least_mtu(start):
    board = start("pico-w", runs=20)
    packet = board.radio.advertising.data
    central = board.peer(mtu=23).central
    table = {
        flags: Characteristic(
            uuid,
            Characteristic.Properties(flags),
            Characteristic.WRITEABLE,
            CharacteristicValue(write=lambda _, data, handle=handle: central.write(handle, data)),
        )
        for handle, uuid, flags in (
            (n, c.uuid, c.flags) for n, c in central.characteristics.items()
        )
    }
    (service,) = {entry.service for entry in central.characteristics.values()}
    air = Air()
    with closing(air.runner):
        peripheral = air.run(air.new_device("F1:F1:F1:F1:F1:F1"))
        peripheral.add_service(Service(service, list(table.values())))
        air.run(peripheral.start_advertising(advertising_data=packet, advertising_interval_min=50))
        uart = air.connect(mtu=23)
        read = uart.read

        def pass_on_and_read():
            board.run(0.1)
            for data in central.receive():
                air.run(
                    peripheral.notify_subscribers(table[Characteristic.Properties.NOTIFY], data)
                )
            return read()

        uart.read = pass_on_and_read
        with ConnectedBoard(ProvingTransport(uart, KEY)) as connected:
            assert sum(entry.steps for entry in read_history(connected).bins) == 80
