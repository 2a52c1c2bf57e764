"""The simulated modules refuse, cut and queue as MicroPython's do."""

import pytest

MAIN = """
import bluetooth, gc, time
ble = bluetooth.BLE()
began = time.ticks_ms()
ble.active(True)
start_ms = time.ticks_ms() - began
service = bluetooth.UUID(0x1234), ((bluetooth.UUID(2), 8), (bluetooth.UUID(3), 16))
((written, notified),) = ble.gatts_register_services([service])
ble.gap_advertise(100_000, bytes(31))
def errno(action):
    try:
        action()
    except OSError as error:
        return error.errno
while True:
    time.sleep_ms(100)
"""


@pytest.mark.parametrize(("name", "refusal"), [("rp2040-connect", 12), ("pico-w", None)])
def test_the_bluetooth_module(start, name, refusal):
    board = start(name, on=False, blank=True, files={"main.py": MAIN.encode()})
    assert board.evaluate("start_ms") >= 900
    assert board.evaluate("errno(lambda: ble.gap_advertise(100_000, bytes(32)))") == 22
    central = board.radio.connect(mtu=50)
    assert board.radio.connect() is None

    for data in (b"a" * 30, b"b" * 30):
        central.write(board.evaluate("written"), data)
    board.run(0.2)
    assert board.evaluate("ble.gatts_read(written)") == b"b" * 20

    central.reading = False
    notify = f"errno(lambda: ble.gatts_notify({central.handle}, notified, bytes(200)))"
    heap = board.heap_used()
    assert board.evaluate(f"[{notify} for _ in range(40)][-1]") == refusal
    assert (board.heap_used() - heap > 10_000) == (refusal is None)
    central.reading = True
    board.run(1)
    assert central.receive() == [bytes(47)] * (12 if refusal else 40)


def test_ubluepy(start):
    main = b"import ubluepy\nradio = ubluepy.Peripheral()\n" + MAIN[MAIN.index("def") :].encode()
    board = start("nano33", on=False, blank=True, files={"main.py": main})
    advertise = "errno(lambda: radio.advertise(data=bytes({}), connectable=False)) is None"
    assert [board.evaluate(advertise.format(size)) for size in (32, 31, 31)] == [False, True, False]
