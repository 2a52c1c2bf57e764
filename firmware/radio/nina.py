"""The Nano RP2040 Connect's radio: NimBLE, and a NINA module at the end of a UART."""

import network
from machine import Pin

from stepcore.portable import const

from .broadcast import RadioFault
from .gatt import GattRadio

_NINA_RESET = const(3)  # GPIO; low holds the module in reset


class NinaRadio(GattRadio):
    """NimBLE on a NINA module.

    The module's own firmware must be 1.5.0 to 2.x. From 3.0 on it has no Bluetooth UART.
    """

    def _power_up(self) -> None:
        try:
            super()._power_up()
        except OSError:
            if _answers_as_wifi_module():
                raise RadioFault("firmware") from None
            raise

    def _cut_power(self) -> None:
        Pin(_NINA_RESET, Pin.OUT).value(0)


def _answers_as_wifi_module() -> bool:
    """Tell a module with the wrong firmware from a dead one: it answers on its SPI bus.

    MicroPython does not give the version, but reads it when Wi-Fi starts. No network is joined.
    """
    wlan = network.WLAN(network.STA_IF)
    try:
        wlan.active(True)
    except OSError as error:
        return "version mismatch" in str(error)
    wlan.active(False)
    return True
