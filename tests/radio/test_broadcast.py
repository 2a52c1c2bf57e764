"""What the boards advertise, as bumble and Home Assistant's parser read it."""

from itertools import pairwise

import pytest
from bthome_ble import BTHomeBluetoothDeviceData
from bumble.core import AdvertisingData
from habluetooth import BluetoothServiceInfoBleak

from pocketstep.live.radio.bthome import SERVICE_UUID, parse_service_data
from pocketstep.sim import Setup, terminal
from tests.radio.boards import KEY


def home_assistant(packets):
    """Yield Home Assistant's title and values after each packet, a second apart."""
    parser = BTHomeBluetoothDeviceData()
    for second, packet in enumerate(packets):
        fields = AdvertisingData.from_bytes(packet)
        assert len(packet) <= 31
        assert fields.get(AdvertisingData.FLAGS) == 6
        uuid, data = fields.get(AdvertisingData.SERVICE_DATA_16_BIT_UUID)
        assert uuid.to_bytes() == b"\xd2\xfc"
        info = BluetoothServiceInfoBleak(
            fields.get(AdvertisingData.COMPLETE_LOCAL_NAME),
            *("C1:C2:C3:C4:C5:C6", -60, {}, {SERVICE_UUID: data}, [], "", None, None, False),
            *(float(second), None),
        )
        update = parser.update(info)
        assert parser.supported(info)
        found = {**update.entity_values, **update.binary_entity_values}
        values = {key.key: value.native_value for key, value in found.items()}
        ours = parse_service_data(data)
        assert ours == (
            values["packet_id"],
            "walking" if values["generic"] else "moving" if values["motion"] else "still",
            values["count_2"],
            values["count_1"],
        )
        yield update.title, ours


def check_walk(packets, name):
    titles, readings = zip(*home_assistant(packets), strict=True)
    assert set(titles) == {f"{name} C5C6"}
    assert (readings[0].steps, readings[-1].steps) == (0, 30)
    assert {reading.state for reading in readings} == {"still", "moving", "walking"}
    assert 100 <= max(reading.cadence_spm for reading in readings) <= 125


@pytest.mark.parametrize("name", ["nano33", "nano33-rev2", "rp2040-connect", "pico-w", "pico2-w"])
def test_home_assistant_follows_a_walk(start, walk, name, caplog):
    board = start(name)
    board.walk(walk)
    board.run(2)
    adverts = list(board.radio.adverts)
    check_walk([advert.data for advert in adverts], board.request("radio")["name"])
    assert all(0.85 < b.time_s - a.time_s < 1.15 for a, b in pairwise(adverts))
    assert {advert.connectable for advert in adverts} == {not name.startswith("nano33")}
    assert not caplog.records  # the parser warns of values in the wrong order
    board.assert_unharmed(30)


def test_a_large_total_and_the_packet_ids_wrap_reach_home_assistant(start):
    board = start("nano33", runs=400)
    board.run(260)
    readings = [ours for _, ours in home_assistant([a.data for a in board.radio.adverts])]
    assert {reading.steps for reading in readings} == {1600}
    assert [reading.packet_id for reading in readings[253:257]] == [254, 255, 0, 1]


@pytest.mark.parametrize(
    "data",
    ["", "40", "4002ca0903bf13" * 2, "41000109000f0021003e00000000", "40000109000f0021003e00"],
)
def test_other_bthome_sensors_are_not_taken_for_a_board(data):
    assert parse_service_data(bytes.fromhex(data)) is None


def test_the_emulated_softdevice_sends_the_same_within_the_boards_budget(nano33_image, walk):
    from pocketstep.sim.emulator import EmulatedBoard

    with EmulatedBoard(Setup(board="nano33"), nano33_image) as board:
        board.settle()
        name = terminal.request(board, f"radio on key={KEY.hex()}")["name"]
        board.power_cycle()
        board.settle()
        board.usb.unplug()
        length_s = board.play(walk)
        board.run(5)
        busy_s = board.busy_s
        board.run(10)
        assert (board.busy_s - busy_s) / 10 < 0.09
        board.run(length_s - 10)
        adverts = board.bluetooth.advertisements
        check_walk([advert.data for advert in adverts], name)
        assert not any(advert.connectable for advert in adverts)

        board.usb.plug()
        board.run(1)
        assert terminal.request(board, "status")["gaps"] == "0"
        terminal.request(board, "radio off")
        board.run(0.5)
        assert board.bluetooth.advertising is None
