"""Serves a running simulator's radio on a port of this computer, for backend.py.

Both sides send one JSON object a line. A client starts with {"scan": true} and then gets adverts,
or with {"connect": MTU} and then gets the board's characteristics and notifications. Closing the
socket ends the connection.
"""

import json
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from socketserver import BaseRequestHandler, ThreadingTCPServer
from typing import Any, Self

from pocketstep.errors import PocketstepError
from pocketstep.sim.board import SimulatedBoard
from pocketstep.sim.radio.central import DEFAULT_MTU, Central
from pocketstep.sim.radio.chip import Advert
from pocketstep.sim.simulator import Simulator

HOST = "127.0.0.1"
_POLL_S = 0.02
_REPEATED_S = 1.2  # a packet younger than this is still on the air
_SEND_TIMEOUT_S = 10.0
_MAX_LINE_BYTES = 4096

Json = dict[str, Any]


class RadioServer:
    """Serves a simulator's radio to clients on this computer.

    Use it in a `with` block, inside the simulator's. `port` is where it listens.
    """

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        serve = self._serve

        class Handler(BaseRequestHandler):
            def handle(self) -> None:
                # A client that leaves or sends a bad line ends its own connection, nothing else.
                with suppress(OSError, ValueError, LookupError, TypeError, PocketstepError):
                    serve(self.request)

        self._server = ThreadingTCPServer((HOST, 0), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(_POLL_S,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, client: socket.socket) -> None:
        client.settimeout(_SEND_TIMEOUT_S)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        batches = self._batches(client)
        for batch in batches:
            if batch and "scan" in batch[0]:
                self._scan(client, batches)
            elif batch:
                self._connect(client, batches, max(int(batch[0]["connect"]), DEFAULT_MTU))
                return

    def _batches(self, client: socket.socket) -> Iterator[list[Json]]:
        """Yield what the client has sent, often nothing, until it leaves or the server stops."""
        rest = b""
        while not self._stopping.is_set() and len(rest) <= _MAX_LINE_BYTES:
            lines: list[bytes] = []
            if select.select([client], [], [], _POLL_S)[0]:
                if not (data := client.recv(_MAX_LINE_BYTES)):
                    return
                *lines, rest = (rest + data).split(b"\n")
            yield [json.loads(line) for line in lines]

    def _scan(self, client: socket.socket, batches: Iterator[list[Json]]) -> None:
        simulator = self._simulator
        with simulator.paused() as board:
            heard_s = board.time_s
            fresh = _adverts_after(board, heard_s - _REPEATED_S)[-1:]
            if simulator.start == "host" and simulator.duration_s and not simulator.started_at_s:
                simulator.play()
        _send(client, {"scanning": True})
        for _ in batches:
            for advert in fresh:
                _send(client, {"time_s": advert.time_s, "advert": advert.data.hex()})
            with simulator.paused() as board:
                fresh = _adverts_after(board, heard_s)
            heard_s = fresh[-1].time_s if fresh else heard_s

    def _connect(self, client: socket.socket, batches: Iterator[list[Json]], mtu: int) -> None:
        for _ in batches:  # as a real central does, wait until a connection is offered
            with self._simulator.paused() as board:
                central = board.radio.connect(mtu) if hasattr(board, "radio") else None
            if central:
                try:
                    self._carry(client, batches, central)
                finally:
                    with self._simulator.paused():
                        central.disconnect()
                return

    def _carry(
        self, client: socket.socket, batches: Iterator[list[Json]], central: Central
    ) -> None:
        table = [(n, c.service, c.uuid, c.flags) for n, c in central.characteristics.items()]
        _send(client, {"mtu": central.mtu, "characteristics": table})
        for batch in batches:
            with self._simulator.paused() as board:
                if not board.radio.in_range:
                    central.leave()
                for message in batch:
                    central.write(message["write"], bytes.fromhex(message["data"]))
                packets, connected = central.receive(), central.connected
            for packet in packets:
                _send(client, {"notify": packet.hex()})
            if not connected:
                return


def _adverts_after(board: SimulatedBoard, time_s: float) -> list[Advert]:
    if emulated := getattr(board, "bluetooth", None):
        periods = takewhile(
            lambda period: period.start_s > time_s, reversed(emulated.advertisements)
        )
        return [Advert(period.start_s, period.data, period.connectable) for period in periods][::-1]
    adverts = takewhile(lambda advert: advert.time_s > time_s, reversed(board.radio.adverts))
    return list(adverts)[::-1]


def _send(client: socket.socket, message: Json) -> None:
    client.sendall(json.dumps(message).encode() + b"\n")
