"""Each simulated board is as strict as the real one: small programs are run on blank ones."""

import ast
import textwrap

import pytest

from pocketstep.sim import BOARDS, Setup, SimulatedBoard

pytest.importorskip("micropython_run", reason="needs MicroPython's unix port")

NANO_BUS = "from machine import *; import time; bus = I2C(1, scl=Pin(15), sda=Pin(14))\n"


def program(board, source, **setup):
    files = {"main.py": textwrap.dedent(source).encode()}
    return SimulatedBoard(Setup(board, blank=True, files=files, **setup))


def printed(board, source, seconds=10, **setup):
    """Return what a main.py prints, up to the REPL's banner."""
    with program(board, source, **setup) as simulated:
        simulated.usb.open()
        simulated.run(seconds)
        return simulated.usb.receive().decode().split("MicroPython v")[0].strip()


def value(board, source, **options):
    return ast.literal_eval(printed(board, source, **options))


@pytest.mark.parametrize(
    ("board", "line", "error"),
    [
        ("nano33", "machine.WDT", "AttributeError"),
        ("nano33", "machine.Pin(13).toggle", "AttributeError"),
        ("nano33", "time.time", "AttributeError"),
        ("nano33", "machine.freq()", "NotImplementedError"),
        ("nano33", "machine.I2C(1, scl=15, sda=14, timeout=1)", "TypeError"),
        ("nano33", "machine.I2C(1, scl=15, sda=14).readfrom(0x50, 1)", "ENODEV"),
        ("nano33", "machine.I2C(1, scl='I2C_SCL', sda='I2C_SDA').readfrom(0x6B, 1)", "ENODEV"),
        ("nano33", "open('/main.py')", "ENODEV"),
        ("pico", "machine.I2C(0).readfrom(0x50, 1)", "EIO"),
        ("pico", "machine.I2C(0, scl=7, sda=4)", "bad SCL pin"),
        ("pico", "time.sleep(1); machine.I2C(0).readfrom(0x68, 2300)", "ETIMEDOUT"),
        ("pico", "machine.WDT(timeout=8389)", "ValueError"),
        ("pico", "import bmi270", "ImportError"),
        ("pico", "import socket", "ImportError"),
        ("pico", "import uos; uos.system", "AttributeError"),
    ],
)
def test_what_the_port_lacks_is_an_error(board, line, error):
    assert error in printed(board, f"import machine, time\n{line}").splitlines()[-1]


@pytest.mark.parametrize(
    ("board", "expected"),
    [
        ("nano33", ("nrf", "/flash", 16, 0)),
        ("rp2040-connect", ("rp2", "/", pytest.approx(3584, abs=10), 8)),
        ("pico", ("rp2", "/", 352, 8)),
    ],
)
def test_platform_mount_point_blocks_and_id(board, expected):
    source = """
        import machine, os, sys
        assert sys.implementation._mpy >> 10 == 0
        print((sys.platform, os.getcwd(), os.statvfs(".")[2], len(machine.unique_id())))"""
    assert value(board, source) == expected


def test_the_nano_holds_fourteen_blocks_of_files():
    with SimulatedBoard(Setup("nano33", blank=True)) as board:
        board.fill_storage()
        assert sum(board.files().values()) == pytest.approx(14 * 4096, rel=0.01)


@pytest.mark.parametrize(("board", "atomic"), [("pico", True), ("rp2040-connect", False)])
def test_a_cut_during_rename_loses_the_target_only_on_fat(board, atomic):
    found = set()
    for write in range(3):
        with SimulatedBoard(
            Setup(board, blank=True, files={"new": b"new", "old": b"old"})
        ) as simulated:
            simulated.run(1)
            simulated.flash.cut_at_write(write, 0)
            simulated.ask("import os; os.rename('new', 'old')", 2)
            simulated.power_cycle()
            simulated.run(1)
            found.add(bool({"b'old'", "b'new'"} & set(simulated.ask("open('old', 'rb').read()"))))
    assert found == ({True} if atomic else {True, False})


def test_a_flash_that_does_not_mount_is_formatted():
    with SimulatedBoard(Setup("nano33", blank=True, files={"a": b"a"})) as board:
        board.flash.image[:8192] = b"\x55" * 8192
        board.power_cycle()
        assert board.files() == {}


def test_a_save_that_erases_stalls_the_nano():
    source = """
        import time
        start = time.ticks_ms()
        with open("block", "wb") as file:
            file.write(bytes(4096))
        print(time.ticks_diff(time.ticks_ms(), start))"""
    assert 130 <= value("nano33", source) <= 300


def test_ticks_wrap_and_the_nano_counts_coarse_microseconds():
    source = """
        from time import *
        before, steps = ticks_ms(), set()
        for _ in range(100):
            start = ticks_us()
            sleep_us(5)
            steps.add(ticks_diff(ticks_us(), start))
        sleep_ms(2000)
        print((before, ticks_ms(), ticks_diff(ticks_ms(), before), sorted(steps)))"""
    before, after, passed, steps = value("nano33", source, uptime_s=2**30 / 1000 - 1)
    assert after < 2000 < before
    assert passed == pytest.approx(2000, abs=2)
    assert steps == [0, 30, 31]


@pytest.mark.parametrize(("board", "expected_ms"), [("nano33", 1), ("pico", 500)])
def test_only_the_rp2_port_times_a_light_sleep(board, expected_ms):
    source = "import machine, time; machine.lightsleep(500); print(time.ticks_ms())"
    assert value(board, source) == pytest.approx(expected_ms, abs=1)


@pytest.mark.parametrize(
    ("board", "start"),
    [
        ("nano33", "Timer(1, period=100_000, mode=Timer.PERIODIC, callback=tick).start()"),
        ("pico", "Timer(period=100, callback=tick)"),
    ],
)
def test_each_port_has_its_own_timer(board, start):
    source = f"""
        from machine import Timer
        import time
        calls = []
        tick = lambda timer: calls.append(1)
        {start}
        time.sleep_ms(1050)
        print(len(calls))"""
    assert value(board, source) == 10


def test_watching_the_clock_lets_time_pass():
    assert value("pico", "import time\nwhile time.ticks_ms() < 50: pass\nprint(1)") == 1


def test_an_unread_port_makes_each_write_wait_and_drop():
    source = """
        import sys, time
        counts = [sys.stdout.buffer.write(bytes(2000)) for _ in range(4)]
        start = time.ticks_ms()
        print("x")
        print_ms = time.ticks_ms() - start"""
    with program("pico", source) as board:
        board.usb.open()
        board.usb.reading = False
        board.run(3)
        assert board.evaluate("counts, start, print_ms") == ([2000, 2000, 352, 0], 1000, 1000)


def test_a_closed_port_keeps_the_newest_256_bytes():
    source = "import sys, time; sys.stdout.buffer.write(b'a' * 900 + b'b' * 200); time.sleep(9)"
    with program("pico", source) as board:
        board.run(1)
        board.usb.open()
        assert board.usb.receive() == b"a" * 56 + b"b" * 200


def test_a_loop_in_boot_py_keeps_usb_away():
    files = {"boot.py": b"import time\nwhile True: time.sleep(1)"}
    with SimulatedBoard(Setup("pico", blank=True, files=files)) as board:
        board.run(5)
        assert not board.usb.attached


@pytest.mark.parametrize(("char", "stops"), [(3, True), (-1, False)])
def test_ctrl_c_stops_a_program_unless_it_is_switched_off(char, stops):
    source = f"import micropython, time; micropython.kbd_intr({char}); time.sleep(100)"
    with program("pico", source) as board:
        board.run(1)
        assert ("KeyboardInterrupt: " in board.ask("\x03")) == board.at_repl == stops


def test_ctrl_c_gets_out_of_an_endless_loop(monkeypatch):
    with SimulatedBoard(Setup("pico", blank=True)) as board:
        monkeypatch.setattr("pocketstep.sim.processor.SPINNING_S", 0.5)
        board.ask("exec('while True: pass')")
        monkeypatch.undo()
        assert "KeyboardInterrupt: " in board.ask("\x03")
        assert "42" in board.ask("6 * 7")


def test_the_friendly_repl_takes_blocks_and_pastes():
    with SimulatedBoard(Setup("pico", blank=True)) as board:
        assert "... " in board.ask("for n in (41, 42):\r print(n)\r")
        assert "84" in board.ask("\x05n *= 2\rprint(n)\x04")


def test_a_soft_reset_runs_main_again_unless_it_is_made_in_the_raw_repl():
    with program("nano33", "print('main ran')") as board:
        board.ask("")
        assert {"MPY: soft reboot", "main ran"} <= set(board.ask("\x04"))
        assert "main ran" not in board.ask("\x01\x04")
        assert board.resets == ["power", "soft", "soft"]


@pytest.mark.parametrize(
    ("board", "start", "feed"),
    [
        ("pico", "dog = WDT(timeout=1000)", "dog.feed()"),
        ("nano33", "mem32[0x40010504] = 32767; mem32[0x40010000] = 1", "mem32[0x40010600] = key"),
    ],
)
def test_the_watchdog_fires_when_the_feeding_stops_even_in_the_repl(board, start, feed):
    source = f"""
        from machine import *
        import time
        key = 0x6E524635
        {start}
        for _ in range(10):
            time.sleep(0.5)
            {feed}"""
    with program(board, source) as simulated:
        simulated.run(5.9)
        assert simulated.at_repl
        simulated.run(0.2)
        assert simulated.resets == ["power", "watchdog"]
        assert simulated.evaluate("reset_cause() == WDT_RESET")


def test_the_frozen_bmi270_driver_takes_two_seconds_and_has_its_defect():
    source = NANO_BUS + "import bmi270; time.sleep(0.1); imu = bmi270.BMI270(bus)"
    with program("nano33-rev2", source + "; took = time.ticks_ms()") as board:
        board.run(3)
        assert 1800 < board.evaluate("took") < 2400
        assert board.evaluate("imu.accel()") == pytest.approx((0, 0, 1), abs=0.03)
        assert (board.sensor.rate_hz, board.sensor.range_g, board.sensor.gyro_on) == (400, 4, True)
        board.ask("\x01\x04")
        assert board.sensor.rate_hz == 400, "a soft reset leaves the sensor as it is"
        board.reset()
        assert board.sensor.rate_hz == 0


def test_the_nanos_sensor_needs_its_supply_pin():
    source = NANO_BUS + "time.sleep(1); on = bus.scan(); Pin(22, Pin.OUT).off()"
    assert value("nano33", source + "; print((on, bus.scan()))") == ([0x1E, 0x6B], [])


def test_leds_have_their_boards_polarity():
    with program("nano33", "from machine import Pin\nfor n in 16, 13: Pin(n, Pin.OUT).off()") as b:
        b.run(1)
        assert b.lit_leds() == {"green"}


@pytest.mark.parametrize("board", BOARDS[::3])
def test_calls_allocate_only_where_they_do_on_a_board(board):
    source = f"""
        import machine, micropython, select, sys, time
        def main():
            bus = machine.SoftI2C{(15, 14) if board == "nano33" else (5, 4)}
            time.sleep(1)
            address, view, poll = bus.scan()[-1], memoryview(bytearray(6)), select.poll()
            poll.register(sys.stdout, select.POLLOUT)
            micropython.heap_lock()
            bus.readfrom_mem_into(address, 0, view)
            bus.writeto(address, b"\\0")
            time.sleep_ms(time.ticks_diff(time.ticks_us(), time.ticks_us()))
            for _ in poll.ipoll(0):
                sys.stdout.buffer.write(b"so far")
            bus.writeto_mem(address, 0, b"\\0")
        main()"""
    output = printed(board, source)
    assert output.startswith("so far")
    assert "MemoryError" in output


@pytest.mark.parametrize(("board", "short"), [("nano33", True), ("pico", False)])
def test_the_nrf_ports_sleep_ends_at_a_tick_and_so_can_be_short(board, short):
    source = """
        from time import *
        sleep_ms(1); sleep_us(900)
        ms, us = ticks_ms(), ticks_us()
        sleep_ms(10)
        print((ticks_diff(ticks_ms(), ms), ticks_diff(ticks_us(), us)))
    """
    ticks, microseconds = value(board, source)
    assert (ticks, microseconds) == (10, pytest.approx(9100 if short else 10000, abs=62))


@pytest.mark.parametrize("interpreter", ["unix", "wasm"])
def test_a_missing_file_has_a_boards_error_number(interpreter):
    source = """
        import errno as numbers  # the compiler would fold errno.ENOENT
        try: open("nothing")
        except OSError as error: print((error.errno, numbers.ENOENT))
    """
    assert value("nano33", source, interpreter=interpreter) == (2, 2)
