"""The `machine` module of each port, with no more in it than the port has."""

import errno
import io
import struct

from . import clock, codes
from .hardware import FLAGS, answer, call, config, feed_watchdog, last_answer, module

_RP2 = config["port"] == "rp2"
_MAX_WATCHDOG_MS = 8388
ERRORS = {
    codes.NO_ANSWER: errno.EIO if _RP2 else errno.ENODEV,
    codes.TIMED_OUT: config["etimedout"] or errno.ETIMEDOUT,
}
_UNKNOWN = 2
_levels = bytearray(128)  # last written to each pin, since writing it again changes nothing
_register = bytearray(1)
_words = bytearray(8)  # an address and a value
_sink = io.BytesIO(bytearray(512))


class Pin:
    """Stands in for machine.Pin."""

    IN, OUT = 0, 1
    PULL_UP, PULL_DOWN = (1, 2) if _RP2 else (3, 1)

    def __init__(
        self, id: "int | str | Pin", mode: int = -1, pull: int = -1, *, value: "int | None" = None
    ) -> None:
        if isinstance(id, Pin):
            self._number: int = id._number
        elif id in config["pin_names"]:
            self._number = config["pin_names"][id]
        elif isinstance(id, int) and 0 <= id < (30 if _RP2 else 48):
            self._number = id
        else:
            raise ValueError("invalid pin")
        self.init(mode, pull, value=value)

    def init(self, mode: int = -1, pull: int = -1, *, value: "int | None" = None) -> None:
        _levels[self._number] = _UNKNOWN
        call(codes.PIN, self._number, mode, codes.KEEP if value is None else 1 if value else 0)

    def value(self, level: object = None) -> "int | None":
        if level is None:
            return call(codes.PIN, self._number, codes.KEEP, codes.KEEP)
        level = 1 if level else 0
        if level == _levels[self._number]:
            last_answer(FLAGS)
        else:
            _levels[self._number] = level
            call(codes.PIN, self._number, codes.KEEP, level)
        return None

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    __call__, high, low = value, on, off

    if _RP2:
        OPEN_DRAIN = 2

        def toggle(self) -> None:
            self.value(not self.value())


class _Bus:
    """What every I2C class can do. Timing and errors come from the model of the bus."""

    _number = 0

    def _transfer(self, address: int, out: "bytes | bytearray", into: "bytearray | None") -> None:
        length = 0 if into is None else _byte_length(into)
        result = call(codes.I2C, address, self._number, length, out, into)
        if result < 0:
            raise OSError(ERRORS[result])

    def scan(self) -> "list[int]":
        return [a for a in range(0x08, 0x78) if call(codes.I2C, a, self._number) >= 0]

    def readfrom_into(self, address: int, buffer: bytearray, stop: bool = True) -> None:
        self._transfer(address, b"", buffer)

    def readfrom(self, address: int, length: int, stop: bool = True) -> bytes:
        buffer = bytearray(length)
        self._transfer(address, b"", buffer)
        return bytes(buffer)

    def writeto(self, address: int, data: bytes, stop: bool = True) -> int:
        self._transfer(address, data, None)
        return len(data)

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        _register[0] = register
        self._transfer(address, _register, buffer)

    def readfrom_mem(self, address: int, register: int, length: int) -> bytes:
        buffer = bytearray(length)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._transfer(address, bytes((register,)) + data, None)  # allocates, as on a board


def _byte_length(buffer: bytearray) -> int:
    """Return the size in bytes of an array or a view of any type, without allocating."""
    _sink.seek(0)
    return _sink.write(buffer)


class _SoftI2C(_Bus):
    def __init__(self, scl: Pin, sda: Pin, *, freq: int = 400000, timeout: int = 50000) -> None:
        self._number = call(codes.I2C_SETUP, Pin(sda)._number, Pin(scl)._number, freq)


class _Rp2I2C(_Bus):
    def __init__(
        self,
        id: int,
        *,
        freq: int = 400000,
        scl: "Pin | None" = None,
        sda: "Pin | None" = None,
        timeout: int = 50000,
    ) -> None:
        if id not in (0, 1):
            raise ValueError(f"I2C({id}) doesn't exist")
        default = config["default_sda"][id]
        sda_pin = default if sda is None else Pin(sda)._number
        scl_pin = default + 1 if scl is None else Pin(scl)._number
        # The pins repeat in fours: SDA and SCL of bus 0, then of bus 1.
        if scl_pin % 4 != 2 * id + 1:
            raise ValueError("bad SCL pin")
        if sda_pin % 4 != 2 * id:
            raise ValueError("bad SDA pin")
        self._number = call(codes.I2C_SETUP, sda_pin, scl_pin, freq)


class _NrfI2C(_Bus):
    def __init__(self, id: int, scl: Pin, sda: Pin, *, freq: int = 400000) -> None:
        if id not in (0, 1):
            raise ValueError("I2C doesn't exist")
        freq = 100000 if freq <= 150000 else 250000 if freq < 320000 else 400000
        self._number = call(codes.I2C_SETUP, Pin(sda)._number, Pin(scl)._number, freq)


class _Memory:
    """Stands in for machine.mem32."""

    def _access(self, address: int, value: int, write: int) -> int:
        struct.pack_into("<II", _words, 0, address, value)
        result = call(codes.REGISTER, write, 0, 0, _words)
        if answer[FLAGS] & codes.REFUSED:
            raise ValueError(f"the simulator has no register at {address:#x}")
        return result

    def __getitem__(self, address: int) -> int:
        return self._access(address, 0, 0)

    def __setitem__(self, address: int, value: int) -> None:
        self._access(address, value, 1)


class _Watchdog:
    """Stands in for machine.WDT."""

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id:
            raise ValueError(f"WDT({id}) doesn't exist")
        if timeout > _MAX_WATCHDOG_MS:
            raise ValueError(f"timeout exceeds {_MAX_WATCHDOG_MS}")
        call(codes.WATCHDOG, max(timeout, 1))

    def feed(self) -> None:
        feed_watchdog()


def _soft_reset() -> None:
    raise SystemExit


def _reset(_: int = 0) -> None:
    call(codes.RESET, codes.HARD)


def _next_tick(_: int = 0) -> None:
    clock.sleep_ms(1)


def _deepsleep(duration_ms: int) -> None:
    clock.sleep_ms(duration_ms)
    _reset()


def _no_frequency() -> None:
    raise NotImplementedError


def machine_module() -> object:
    """Return the port's `machine`."""
    shared = module(
        "machine",
        Pin=Pin,
        SoftI2C=_SoftI2C,
        mem32=_Memory(),
        reset=_reset,
        soft_reset=_soft_reset,
        bootloader=lambda: call(codes.RESET, codes.BOOTLOADER),
        reset_cause=lambda: config["reset_cause"],
        idle=_next_tick,
        disable_irq=lambda: 0,
        enable_irq=lambda state: None,
    )
    if not _RP2:
        return module(
            "machine",
            shared,
            I2C=_NrfI2C,
            Timer=clock.NrfTimer,
            lightsleep=_next_tick,
            deepsleep=_reset,
            unique_id=lambda: b"",
            freq=_no_frequency,
            HARD_RESET=0,
            WDT_RESET=1,
            SOFT_RESET=2,
            PWRON_RESET=16,
        )
    return module(
        "machine",
        shared,
        I2C=_Rp2I2C,
        Timer=clock.Rp2Timer,
        RTC=clock.RTC,
        WDT=_Watchdog,
        lightsleep=clock.sleep_ms,
        deepsleep=_deepsleep,
        unique_id=lambda: bytes(config["unique_id"]),
        freq=lambda: 125000000,
        PWRON_RESET=1,
        WDT_RESET=3,
    )
