"""Connects to a board by radio."""

from collections.abc import Iterator
from contextlib import contextmanager

from pocketstep.device.board import ConnectedBoard
from pocketstep.device.link import NoAnswerError
from pocketstep.device.radio_keys import NEW_KEY_FIX, load_key
from pocketstep.errors import PocketstepError
from pocketstep.live.radio.adapter import Adapter
from pocketstep.live.radio.listener import Listener
from pocketstep.live.radio.proof import ProvingTransport
from pocketstep.live.radio.uart import UartTransport


@contextmanager
def connect_by_radio(name: str | None = None) -> Iterator[ConnectedBoard]:
    """Yield the board called `name`, or the only one in range, with its time set.

    By radio a board gives its status and its history, and refuses everything else.
    """
    with Adapter() as adapter:
        with Listener(adapter) as listener:
            found = listener.find(name)
        key = load_key(found.name)
        if key is None:
            raise PocketstepError(f"this user has no key for {found.name}.", NEW_KEY_FIX)
        if not key.connects:
            raise PocketstepError(
                f"{found.name} is a Nano 33 BLE, which only broadcasts.",
                "Plug it in, and leave out --ble.",
            )
        transport = ProvingTransport(UartTransport(adapter, found.device, found.name), key.secret)
        try:
            with ConnectedBoard(transport) as board:
                yield board
        except NoAnswerError:
            raise NoAnswerError(
                f"{found.name} is connected, but does not answer.",
                "Bring it closer, and try again. Or plug it in and run `pocketstep doctor`.",
            ) from None
