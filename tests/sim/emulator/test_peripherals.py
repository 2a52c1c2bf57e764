"""I2C, USB and the SoftDevice, driven through their registers and calls as Nordic's drivers do."""

import struct

import pytest

pytest.importorskip("unicorn")

from pocketstep.sim import Setup
from pocketstep.sim.emulator.flash import Flash
from pocketstep.sim.emulator.gpio import Gpio
from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.softdevice import SoftDevice
from pocketstep.sim.emulator.state import RAM, USBD_IRQ
from pocketstep.sim.emulator.twi import Twi
from pocketstep.sim.emulator.usb_host import UsbHost
from pocketstep.sim.motion import Motion
from pocketstep.sim.sensors import CHIPS


@pytest.fixture
def processor():
    """Halted: only its clock, its memory and its events are used."""
    return Processor()


@pytest.fixture
def softdevice(processor):
    softdevice = SoftDevice(processor, Flash(processor.flash, b""))
    softdevice.call(0x10, 0, 0, 0)
    return softdevice


@pytest.fixture
def twi(processor):
    setup = Setup("nano33")
    twi = Twi(processor, setup, CHIPS["lsm9ds1"](setup, processor, Motion()))
    twi.supply(True, True)
    processor.run(0.02)
    for register, value in {0x508: 15, 0x50C: 14, 0x524: 0x06400000, 0x588: 0x6B}.items():
        twi.write(register, value)
    return twi


def wait(twi, event):
    for _ in range(10):
        if twi.read(0x124):
            raise OSError(f"error source {twi.read(0x4C4)}")
        if twi.read(event):
            return twi.write(event, 0)
    raise TimeoutError


def transfer(twi, written, length=0):
    twi.write(0x200, 0)
    twi.write(0x008, 1)
    for byte in written:
        twi.write(0x51C, byte)
        wait(twi, 0x11C)
    data = bytearray()
    for index in range(length):
        twi.write(0x200, 2 if index == length - 1 else 1)
        twi.write(0x020 if index else 0x000, 1)
        wait(twi, 0x108)
        data.append(twi.read(0x518))
    if not length:
        twi.write(0x014, 1)
    wait(twi, 0x104)
    return data


def test_i2c_reads_a_register_in_the_time_of_its_39_clocks(twi, processor):
    assert transfer(twi, [0x0F], 1) == b"\x68"
    assert processor.stalls["i2c"] == 39 * 64_000_000 // 400_000


def test_the_longest_pause_is_between_reads_that_take_samples(twi, processor):
    for write in ([0x20, 0x78], [0x23, 0x02], [0x2E, 0xC0]):
        transfer(twi, write)
    for register in (0x28, 0x2F, 0x28, 0x28):
        processor.run(0.1)
        transfer(twi, [register], 6)
    assert twi.longest_pause_us == pytest.approx(200_000, abs=1000)


def test_a_sensor_without_power_does_not_answer_and_a_bus_without_pull_ups_hangs(twi):
    twi.supply(True, False)
    with pytest.raises(TimeoutError):
        transfer(twi, [0x0F], 1)
    twi.supply(False, True)
    with pytest.raises(OSError, match="error source 2"):
        transfer(twi, [0x0F], 1)


def test_pins_of_both_ports_follow_their_registers():
    gpio = Gpio((14,), lambda: None)
    for register, value in ((0x758, 1), (0xA00, 1), (0x508, 1 << 22), (0x808, 3), (0x80C, 1)):
        gpio.write(register, value)
    assert gpio.levels() == {22: 1, 32: 0}
    assert gpio.read(0x510) == 1 << 22 | 1 << 14


@pytest.fixture
def usb(processor, softdevice):
    """A host that has configured the device and opened the port."""
    usb = UsbHost(processor, softdevice)
    usb.open()
    usb.controller.write(0x504, 1)
    processor.run(0.2)
    for request in (0x09, 0x22):
        assert usb.controller.read(0x484) == request
        usb.controller.write(0x050, 1)
        processor.run(0.01)
    assert usb.attached and usb.is_open
    return usb


def offer(usb, processor, packet):
    processor.write(RAM, packet)
    for register, value in ((0x628, RAM), (0x62C, len(packet)), (0x00C, 1)):
        usb.controller.write(register, value)
    processor.run(0.001)


def test_input_comes_in_packets_and_each_waits_for_the_driver(usb, processor):
    usb.controller.write(0x304, 1 << 24)
    usb.send(bytes(range(100)))
    processor.run(1)
    assert processor.state.asserted == 1 << USBD_IRQ
    assert (usb.controller.read(0x4A8), usb.waiting) == (64, 36)
    for register, value in ((0x728, RAM), (0x72C, 64), (0x030, 1)):
        usb.controller.write(register, value)
    processor.run(0.001)
    assert processor.read(RAM, 64) == bytes(range(64))
    assert usb.controller.read(0x4A8) == 36


def test_a_suspended_bus_has_no_frames_and_takes_no_output(usb, processor):
    def frames_in_10_ms():
        before = usb.controller.read(0x520)
        processor.run(0.01)
        return usb.controller.read(0x520) - before

    assert frames_in_10_ms() == 10
    usb.suspend()
    offer(usb, processor, b"hello")
    assert (frames_in_10_ms(), usb.receive(), usb.is_open) == (0, b"", True)
    usb.resume()
    assert (frames_in_10_ms(), usb.receive()) == (10, b"hello")


def test_a_pulled_cable_is_an_event_for_a_driver_that_asked(usb, processor, softdevice):
    softdevice.call(0x4F, 1, 0, 0)
    usb.unplug()
    usb.plug()
    assert softdevice.call(0x4B, RAM, 0, 0) == 0 and processor.unpack("<I", RAM) == (11,)
    assert softdevice.call(0x4B, RAM, 0, 0) == 5
    assert (usb.attached, usb.detachments) == (False, 1)


def test_advertising_is_recorded_and_must_stop_before_it_changes(processor, softdevice):
    def configure(data):
        processor.write(RAM + 4, struct.pack("<IH", RAM + 64, len(data)))
        processor.write(RAM + 32, struct.pack("<B7xI", 4, 160))
        processor.write(RAM + 64, data)
        return softdevice.call(0x72, RAM, RAM + 4, RAM + 32)

    processor.write(RAM, b"\xff")
    assert configure(b"\x05\x01\x06") == 9
    assert (configure(b"\x02\x01\x06"), softdevice.call(0x73, 0, 1, 0)) == (0, 0)
    assert configure(b"\x02\x01\x04") == 8
    processor.run(2)
    softdevice.call(0x11, 0, 0, 0)
    (sent,) = softdevice.bluetooth.advertisements
    assert (sent.data, sent.interval_ms, sent.connectable) == (b"\x02\x01\x06", 100, False)
    assert (sent.start_s, sent.end_s) == (0, 2)
