"""The radio of the Pico W and the Pico 2 W: BTstack, on a CYW43439."""

import network
from machine import Pin

from stepcore.portable import const

from .gatt import GattRadio

_WL_REG_ON = const(23)  # GPIO that feeds the chip


class Cyw43Radio(GattRadio):
    """BTstack on a CYW43439.

    Stopping Bluetooth leaves the chip powered, since it also serves Wi-Fi.
    """

    def _cut_power(self) -> None:
        # This makes the driver load the chip's firmware at the next start. It skips a chip that
        # never came up, hence the pin.
        network.WLAN(network.STA_IF).deinit()
        Pin(_WL_REG_ON, Pin.OUT).value(0)
