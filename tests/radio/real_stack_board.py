"""Runs the bundled radio code on a unix MicroPython that has the real `bluetooth` module.

The arguments are the board's class and the key. All but Bluetooth is stubbed, and there is no
sensor. It prints the radio's state, its fault and the heap in use after each pass.
"""

import gc
import os
import sys
import time

import micropython


class Anything:
    """Stands in for pins, timers, the watchdog and Wi-Fi."""

    IN = OUT = STA_IF = 0
    machine = release = "unix"

    def __call__(self, *_, **__):
        return self

    def __getattr__(self, name):
        return self

    def __setitem__(self, *_):
        pass


class Machine(Anything):
    def unique_id(self):
        return b"unique"


class Filled:
    """A module of the unix port, with stand-ins for what only a board's has."""

    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        return getattr(self._module, name, Anything())


sys.modules.update(
    machine=Machine(), network=Anything(), os=Filled(os), micropython=Filled(micropython)
)
sys.path.insert(0, "")
pocketstep = __import__("pocketstep")
board = eval("pocketstep." + sys.argv[1])
board.start_watchdog()
device = pocketstep.Device(board)
for _ in range(200):  # each a run of its own in the history
    device.ledger.add(0)
    device.ledger.advance(2 * 3600 * 1000)
    device.ledger.save()
switch = device.radio_switch
switch.set_key(bytes.fromhex(sys.argv[2]))
while True:
    began = time.ticks_ms()
    switch.update(device)
    gc.collect()
    time.sleep_ms(20)
    print(switch.radio.state, switch.radio.fault, gc.mem_alloc(), time.ticks_ms() - began)
