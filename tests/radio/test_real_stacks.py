"""The board's radio code on MicroPython's own `bluetooth` module, against bumble.

It needs a unix MicroPython with NimBLE or BTstack over a serial HCI line, named in
POCKETSTEP_NIMBLE_MICROPYTHON or POCKETSTEP_BTSTACK_MICROPYTHON. bumble plays the radio chip.
"""

import asyncio
import os
import subprocess
import tty
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from bumble import crypto
from bumble.controller import Controller
from bumble.core import AdvertisingData
from bumble.transport.common import PacketParser

from pocketstep.bundle.build import build_bundle
from pocketstep.device.board import ConnectedBoard
from pocketstep.device.history import read_history
from pocketstep.errors import PocketstepError
from pocketstep.live.radio.bthome import parse_service_data
from pocketstep.live.radio.proof import ProvingTransport
from tests.radio.bumble_air import Air

KEY = bytes(range(16))
STACKS = {
    "NIMBLE": ("rp2040-connect", "Rp2040Connect('rp2040-connect', 12, 13)"),
    "BTSTACK": ("pico-w", "PicoW('pico-w', 4, 5)"),
}
READ_ADDRESS = b"\x01\x09\xfc\x00"  # Zephyr's own command, which the unix BTstack sends
ENCRYPT = b"\x01\x17\x20"
PACKETS_COMPLETED = b"\x04\x13"  # the HCI event that frees the chip's buffers


class Pass(NamedTuple):
    state: str
    fault: str
    heap_bytes: int
    duration_ms: int


class Chip:
    """A bumble controller behind a pty. What starts with `withheld` never reaches the board."""

    def __init__(self, air):
        self.withheld = None
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        air.run(self._start(air.link))

    async def _start(self, link):
        controller = Controller("chip", None, self, link, "C1:C2:C3:C4:C5:C6")
        controller.random_address = controller.public_address  # its link sends from this one
        controller.total_num_le_acl_data_packets = 8
        controller.le_acl_data_packet_length = 251

        def from_board(packet):
            if packet == READ_ADDRESS:
                self._complete(packet, b"\x01" + b"\xc1" * 22)
            elif packet.startswith(ENCRYPT):
                self._complete(packet, crypto.e(packet[4:20], packet[20:]))
            else:
                controller.on_packet(packet)

        parser = PacketParser(SimpleNamespace(on_packet=from_board))
        loop = asyncio.get_running_loop()
        loop.add_reader(self.master, lambda: parser.feed_data(os.read(self.master, 4096)))

    def _complete(self, command, result):
        """Answer a command that bumble does not know."""
        self.on_packet(bytes([4, 0x0E, 4 + len(result), 1, *command[1:3], 0]) + result)

    def on_packet(self, packet):
        if self.withheld is None or not packet.startswith(self.withheld):
            os.write(self.master, packet)


class RealBoard:
    def __init__(self, stack, folder, cleanup):
        variable = f"POCKETSTEP_{stack}_MICROPYTHON"
        if not (interpreter := os.environ.get(variable)):
            pytest.skip(f"needs a unix MicroPython with that Bluetooth stack: set {variable}")
        target, board = STACKS[stack]
        for name, data in build_bundle(target).files.items():
            (folder / name).write_bytes(data)
        self.air = Air()
        self.chip = Chip(self.air)
        cleanup.callback(os.close, self.chip.master)
        cleanup.callback(os.close, self.chip.slave)
        cleanup.callback(self.air.runner.close)
        self._log = folder / "log.txt"
        process = subprocess.Popen(
            [interpreter, Path(__file__).with_name("real_stack_board.py"), board, KEY.hex()],
            cwd=folder,
            env={"MICROPYBTUART": os.ttyname(self.chip.slave)},
            stdin=subprocess.DEVNULL,
            stdout=cleanup.enter_context(self._log.open("w")),
        )
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)

    def passes(self):
        rows = [line.split() for line in self._log.read_text().split("\n")[:-1]]
        return [Pass(*row[:2], *map(int, row[2:])) for row in rows if row[-1].isdecimal()]

    def heap_bytes(self):
        seen = len(self.passes())
        return self.air.wait(lambda: self.passes()[seen + 10 :])[0].heap_bytes

    def steps(self, mtu=247, key=KEY):
        uart = self.air.connect(mtu)
        with ConnectedBoard(ProvingTransport(uart, key)) as board:
            steps = sum(entry.steps for entry in read_history(board).bins if entry.start)
        assert max(map(len, uart.packets)) == min(mtu - 3, 100)
        return steps


@pytest.fixture(params=STACKS)
def real(request, tmp_path):
    with ExitStack() as cleanup:
        yield RealBoard(request.param, tmp_path, cleanup)


def test_broadcast_and_history(real):
    data = real.air.wait(lambda: real.air.adverts)[0].data
    _, service_data = data.get(AdvertisingData.SERVICE_DATA_16_BIT_UUID)
    assert parse_service_data(service_data).steps == 200
    with pytest.raises(PocketstepError, match="refuses this user's key"):
        real.steps(key=bytes(16))
    assert real.steps(mtu=23) == real.steps(mtu=247) == 200


def test_a_peer_that_never_reads_is_dropped_at_little_cost(real):
    real.steps()
    before = real.heap_bytes()
    uart = real.air.connect(247)
    real.chip.withheld = PACKETS_COMPLETED
    uart.write(b"identify\n" * 25, with_response=False)
    real.air.wait(lambda: not uart.connected)
    real.chip.withheld = None
    assert real.heap_bytes() - before < 1024
    assert real.steps() == 200
    assert {row.fault for row in real.passes()} == {"none"}
