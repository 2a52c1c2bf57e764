"""Proves the key to a board, and checks that its answers come from a board that has the key.

docs/reference/bluetooth.md describes the exchange.
"""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass

from pocketstep.device.radio_keys import NEW_KEY_FIX
from pocketstep.device.transport import LineSplitter, Transport
from pocketstep.errors import PocketstepError
from stepcore.wire import Message, decode, encode

_PROTECTED = ("history", "time")
_CHALLENGE = re.compile(r"[0-9a-f]{32}")
_MAC_DIGITS = 32
_NONCE_BYTES = 8


@dataclass
class _Exchange:
    """A protected command that has yet to be answered."""

    command: Message
    digest: "hashlib._Hash | None" = None  # of the proof and the lines since; None before the proof


class ProvingTransport:
    """A Transport that answers the board's challenges, so that its user sees the cable's protocol.

    The answer to a protected command comes through only if its signature is right.
    """

    def __init__(self, transport: Transport, key: bytes) -> None:
        self.name = transport.name
        self._transport, self._key = transport, key
        self._lines = LineSplitter()
        self._exchange: _Exchange | None = None

    def write(self, data: bytes) -> None:
        """Send whole lines, each with a tag."""
        for line in filter(None, data.splitlines()):
            command = decode(line)
            if self._exchange and command == self._exchange.command:
                continue  # Bluetooth loses nothing, and a repeat would void the challenge
            self._exchange = _Exchange(command) if command.kind in _PROTECTED else None
            self._transport.write(line + b"\n")

    def read(self) -> bytes:
        """Return the lines that have arrived, without those of the challenge."""
        lines = self._lines.split(self._transport.read())
        return b"".join(line + b"\r\n" for line in lines if self._take_line(line))

    def close(self) -> None:
        """Disconnect."""
        self._transport.close()

    def _take_line(self, line: bytes) -> bool:
        """Advance the exchange by a line from the board; return whether the caller gets it."""
        if not (exchange := self._exchange):
            return True
        try:
            message = decode(line)
        except ValueError:
            return False
        fields = dict(message.fields)
        if fields.pop("tag", None) != exchange.command.fields.get("tag"):
            if exchange.digest:
                exchange.digest.update(line + b"\r\n")
            return exchange.digest is not None
        if message.kind == "error" and "challenge" in fields:
            self._answer_challenge(exchange, fields["challenge"])
            return False
        if message.kind != "error":
            self._check_signature(exchange, " ".join([message.kind, *message.words]), fields)
        self._exchange = None
        return True

    def _answer_challenge(self, exchange: _Exchange, challenge: str) -> None:
        if exchange.digest:
            raise PocketstepError(
                f"{self.name} refuses this user's key: `radio on` has made another since.",
                NEW_KEY_FIX,
            )
        if not _CHALLENGE.fullmatch(challenge):
            raise self._not_genuine()
        head = " ".join([exchange.command.kind, *exchange.command.words])
        # With the nonce in the proof, no recorded answer can have the right signature.
        fields = {**exchange.command.fields, "nonce": secrets.token_hex(_NONCE_BYTES)}
        tag = fields.pop("tag")
        proof = self._mac(b"command " + challenge.encode() + encode(head, fields))
        exchange.digest = hashlib.sha256(proof.encode())
        self._transport.write(encode(head, {**fields, "proof": proof, "tag": tag}))

    def _check_signature(self, exchange: _Exchange, head: str, fields: dict[str, str]) -> None:
        signature = fields.pop("signature", "")
        if not exchange.digest:
            raise self._not_genuine()
        exchange.digest.update(encode(head, dict(fields)))
        if not hmac.compare_digest(signature, self._mac(b"answer " + exchange.digest.digest())):
            raise self._not_genuine()

    def _mac(self, text: bytes) -> str:
        return hmac.new(self._key, text, "sha256").hexdigest()[:_MAC_DIGITS]

    def _not_genuine(self) -> PocketstepError:
        return PocketstepError(
            f"the answer from {self.name} is not signed with this user's key, and was not used.",
            "Try again. If it stays so, another device uses the board's name: use the cable.",
        )
