"""A board by Bluetooth: listening to its broadcast, and connecting to it."""

from pocketstep.live.radio.connection import connect_by_radio

__all__ = ["connect_by_radio"]
