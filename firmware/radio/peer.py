"""What a peer may ask by radio, and its proof of the key. See docs/reference/bluetooth.md."""

import os
from binascii import hexlify
from hashlib import sha256

from stepcore.portable import const
from stepcore.wire import encode

from ..commands import clock, identify, status
from ..device import Device
from ..history_command import history
from ..session import Refusal, Request, Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..session import Fields, Listing

_CHALLENGE_BYTES = const(16)
_MAC_BYTES = const(16)
_SHA256_BLOCK = const(64)


class Peer:
    """Answers a peer's commands, one at a time, so that it holds little whatever the peer does."""

    def __init__(self, device: Device) -> None:
        self.input = b""  # to be refilled only when it is empty
        self.has_proved = False  # set with each line of an answer that took proof of the key
        self._key = device.radio_switch.key
        self._output = self._challenge = b""
        self._session = Session(
            device,
            {"identify": identify, "status": status, "time": self._time, "history": self._history},
        )

    def take_command(self) -> None:
        """Take input up to the end of a command, unless the last answer has yet to be sent."""
        session, taken = self._session, 0
        if self.input and not (self._output or session.has_output()):
            for byte in self.input:
                taken += 1
                if session.receive(byte) and session.has_output():
                    break
            self.input = self.input[taken:]

    def output(self, size: int) -> bytes:
        """Return up to `size` bytes to send. They come again until `mark_sent` is called."""
        while len(self._output) < size and self._session.has_output():
            self._output += self._session.next_line()
        return self._output and self._output[:size]

    def mark_sent(self, size: int) -> None:
        """Drop so many bytes of the output."""
        self._output = self._output[size:]

    def _time(self, device: Device, request: Request) -> "Fields":
        proof = self._check_proof(request)
        return self._sign(sha256(proof), "time", clock(device, request))

    def _history(self, device: Device, request: Request) -> "Listing":
        proof = self._check_proof(request)
        return self._sign_history(sha256(proof), history(device, request))

    def _check_proof(self, request: Request) -> bytes:
        """Return the request's proof, or refuse the request with a new challenge."""
        proof = request.fields.pop("proof", "").encode()
        command = encode(" ".join([request.kind] + request.words), dict(request.fields))
        request.fields.pop("nonce", "")
        challenge, self._challenge = self._challenge, b""  # each is good for one attempt
        if challenge and proof == _mac(self._key, b"command " + challenge + command):
            return proof
        self._challenge = hexlify(os.urandom(_CHALLENGE_BYTES))
        reason = "key" if proof else "proof"
        raise Refusal({"reason": reason, "challenge": self._challenge.decode()})

    def _sign_history(self, digest: sha256, lines: "Listing") -> "Listing":
        while True:
            try:
                line = next(lines)
            except StopIteration as end:
                return self._sign(digest, "history", end.value)
            self.has_proved = True
            digest.update(line)
            yield line

    def _sign(self, digest: sha256, kind: str, fields: "Fields") -> "Fields":
        """Add to an answer's fields the signature of the proof, the lines so far, and them."""
        self.has_proved = True
        digest.update(encode("ok " + kind, fields))
        fields["signature"] = _mac(self._key, b"answer " + digest.digest()).decode()
        return fields


def _mac(key: bytes, text: bytes) -> bytes:
    """Return the first half of HMAC-SHA256 (RFC 2104), in hex. MicroPython has no hmac module."""
    key += bytes(_SHA256_BLOCK - len(key))
    inner = sha256(bytes([byte ^ 0x36 for byte in key]) + text).digest()
    return hexlify(sha256(bytes([byte ^ 0x5C for byte in key]) + inner).digest()[:_MAC_BYTES])
