"""The Nano 33's radio, which only advertises.

ubluepy runs a connection's handler inside an interrupt, where it can corrupt the heap. So no
handler is set and no connection is offered.
"""

import ble
from ubluepy import Peripheral

from ..device import Device
from .broadcast import Radio, RadioFault


class SoftDeviceRadio(Radio):
    """Nordic's SoftDevice, which powers the radio only while it sends."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._peripheral = Peripheral()

    def _start(self) -> None:
        # A soft reset turns the SoftDevice off. Advertising would turn it on again, under a USB
        # port that is running, which the port never does by itself.
        if not ble.enabled():
            raise RadioFault("reset")

    def _stop(self) -> None:
        self._peripheral.advertise_stop()

    def _advertise(self) -> None:
        self._peripheral.advertise_stop()  # the SoftDevice takes no new settings while it sends
        self._peripheral.advertise(data=self._packet, connectable=False)
