"""The radio's setting, kept across restarts. It loads the radio's code only while that is on."""

import sys

from stepcore.portable import const

from ..records import Record, Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..device import Device
    from .broadcast import Radio

KEY_BYTES = const(16)

# The record is this byte and the key, or as many zeros: FAT would keep the tail of a longer one.
_ON = b"\x01"


class RadioSwitch:
    """Keeps the radio's key, and starts and stops the radio to match.

    The radio is on while there is a key. `update` is due each pass while `needed` is true.
    """

    def __init__(self, store: Store) -> None:
        self._record = Record(store, "radio")
        self.key = self._stored_key()
        self.needed = self.changed = bool(self.key)  # changed: the radio has yet to follow the key
        self.radio: Radio | None = None
        # Does the main loop's work while the radio starts or stops. None once the loop has ended.
        self.make_pass: Callable[[], None] | None = None

    def set_key(self, key: bytes) -> int:
        """Turn the radio on with a key, or off with none; return 1 if that was stored, else 0."""
        self.key = key
        self.needed = self.changed = True
        stored = self._stored_key()  # a save needs a load that worked
        if self._record.loaded and not (key or stored or self._record.sequence):
            return 1  # a radio that was never on gets no files
        # Both copies are replaced, or damage to one would bring back a key that was withdrawn.
        payload = _ON + key if key else bytes(1 + KEY_BYTES)
        return self._record.save(payload) and self._record.save(payload)

    def update(self, device: "Device") -> None:
        """Make the radio follow the setting, and do its work for this pass."""
        if self.changed:
            self.changed = False
            if not self.key:
                self._unload()
            elif self.radio:
                self.radio.renew()
            else:
                try:
                    self.radio = device.board.open_radio(device)
                except Exception:
                    pass  # its file is gone or damaged; the `radio` command reports that
            self.needed = self.changed or self.radio is not None
        if self.radio:
            self.radio.update()

    def close(self) -> None:
        """Stop the radio as the program ends. The setting stays."""
        self.make_pass = None
        self._unload()

    def _stored_key(self) -> bytes:
        try:
            stored = self._record.load()
        except (OSError, MemoryError):  # the store reports it. In doubt, stay silent
            return b""
        return stored[1 : 1 + KEY_BYTES] if stored[:1] == _ON and stored[KEY_BYTES:] else b""

    def _unload(self) -> None:
        radio, self.radio = self.radio, None
        if radio:
            radio.close()
            sys.modules.pop(type(radio).__module__, None)
