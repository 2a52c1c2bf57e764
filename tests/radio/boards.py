"""A simulated board with a radio, and a peer that speaks to it on the board's own clock."""

import hmac
import struct
from binascii import crc32

from pocketstep.sim import SimulatedBoard, terminal
from stepcore.wire import decode, encode

KEY = bytes(range(16))
CONNECTING_BOARDS = ("rp2040-connect", "pico-w")  # one for each stack
RADIO_BOARDS = ("nano33", *CONNECTING_BOARDS)


def history_file(runs):
    """Return a history record, of version 1, with four steps in each of so many dated runs."""
    payload = struct.pack("<IHI", 4 * runs, 1, 0)
    for run in range(runs):
        payload += struct.pack("<IHBH", 1_700_000_100 + 7200 * run, 1, 1, 4)
    body = struct.pack("<BHI", 1, len(payload), 1) + payload
    return struct.pack("<I", crc32(body)) + body


class RadioBoard(SimulatedBoard):
    def request(self, command):
        return terminal.request(self, command)

    def turn_on(self, key=KEY):
        self.request(f"radio on key={key.hex()}")
        self.run(2)

    def radio_state(self):
        fields = self.request("radio")
        return fields["state"], fields["fault"]

    def peer(self, mtu=23):
        """Connect, as soon as the board offers it."""
        for _ in range(20):
            if central := self.radio.connect(mtu):
                return Peer(self, central)
            self.run(0.1)
        raise AssertionError("the board offers no connection")

    def assert_unharmed(self, steps):
        status = self.request("status")
        assert (status["steps"], status["gaps"], status["lost"]) == (str(steps), "0", "0")
        assert "watchdog" not in self.resets
        assert "hard" not in self.resets


class Peer:
    """Also a Transport, for the host's own code."""

    name = "the board"

    def __init__(self, board, central):
        self.board, self.central = board, central
        self._handle = next(n for n, c in central.characteristics.items() if "0002-" in c.uuid)

    def write(self, data):
        for start in range(0, len(data), 20):
            self.central.write(self._handle, data[start : start + 20])

    def read(self):
        self.board.run(0.1)
        return b"".join(self.central.receive())

    def close(self):
        self.central.disconnect()

    def ask(self, line):
        """Return the `ok` or `error` line that answers."""
        self.write(line if isinstance(line, bytes) else line.encode() + b"\n")
        heard = b""
        for _ in range(600):
            heard += self.read()
            if heard.endswith(b"\n") and (last := decode(heard.splitlines()[-1])).kind != "bins":
                return last
        raise AssertionError(f"no answer to {line}: {heard}")

    def proved(self, head, fields=None, key=KEY):
        """Return the line for a protected command, made as the reference page says."""
        challenge = self.ask(head).fields["challenge"].encode()
        proof = hmac.digest(key, b"command " + challenge + encode(head, fields), "sha256")
        return encode(head, {**(fields or {}), "proof": proof[:16].hex()})
