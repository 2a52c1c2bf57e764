"""The processor's own registers that a program reaches through machine.mem32, and the watchdog."""

from pocketstep.sim.clock import NEVER_US, Clock

UNIQUE_ID = bytes.fromhex("e6614103e7452d2f")

_NRF_DEVICE_ID, _NRF_RESETREAS, _NRF_GPREGRET = 0x10000060, 0x40000400, 0x4000051C
_NRF_WDT_START, _NRF_WDT_RUNNING, _NRF_WDT_CRV = 0x40010000, 0x40010400, 0x40010504
_NRF_WDT_RREN, _NRF_WDT_CONFIG, _NRF_WDT_RELOAD = 0x40010508, 0x4001050C, 0x40010600
_NRF_WDT_KEY = 0x6E524635
NRF_PIN_22_CNF = 0x50000758
_NRF_CAUSES = {"power": (0, 0), "pin": (0x1, 0), "watchdog": (0x2, 1), "hard": (0x4, 2)}

_RP2040_WDT = 0x40058000  # CTRL; the others are offsets from it
_RP2_WDT_REASON = 0x08
_RP2_WDT_SCRATCH = range(0x0C, 0x2C, 4)
_RP2_WDT_ENABLE = 1 << 30
_RP2_ALIASES = 0x3000  # 0x1000 inverts the bits that are written, 0x2000 sets, 0x3000 clears them
# machine.reset() goes through the watchdog, so MicroPython reports it as WDT_RESET.
_RP2_CAUSES = {"power": (0, 1), "pin": (0, 1), "watchdog": (0x1, 3), "hard": (0x2, 3)}


class Registers:
    """The few registers of an nRF52840, an RP2040 or an RP2350 that are modelled."""

    def __init__(self, clock: Clock, rp2_watchdog: int = _RP2040_WDT) -> None:
        self._clock, self._rp2_watchdog = clock, rp2_watchdog
        self.words: dict[int, int] = {}
        self.watchdog_fires_us = NEVER_US
        self.reset_cause = 0  # as machine.reset_cause() gives it
        self._timeout_us = 0

    def reset(self, cause: str) -> None:
        """Go through a reset: by "power", the reset "pin", the "watchdog", or a "hard" one."""
        nrf = self._clock.port == "nrf"
        lasting = [_NRF_GPREGRET] if nrf else [self._rp2_watchdog + at for at in _RP2_WDT_SCRATCH]
        keeps = cause == "hard" or (cause == "watchdog" and not nrf)
        kept = {address: self.words.get(address, 0) if keeps else 0 for address in lasting}
        reason, self.reset_cause = (_NRF_CAUSES if nrf else _RP2_CAUSES)[cause]
        if not (nrf and cause == "hard"):  # The nRF52's watchdog runs on through machine.reset().
            self.watchdog_fires_us = NEVER_US
        if nrf:
            self.words = kept | {
                _NRF_DEVICE_ID: int.from_bytes(UNIQUE_ID[:4]),
                _NRF_DEVICE_ID + 4: int.from_bytes(UNIQUE_ID[4:]),
                _NRF_RESETREAS: reason,
                NRF_PIN_22_CNF: 0x003,
                _NRF_WDT_CRV: 0xFFFFFFFF,
                _NRF_WDT_RREN: 1,
                **dict.fromkeys((_NRF_WDT_START, _NRF_WDT_CONFIG, _NRF_WDT_RELOAD), 0),
                _NRF_WDT_RUNNING: int(self.watchdog_running),
            }
        else:
            self.words = kept | {
                self._rp2_watchdog: 0,
                self._rp2_watchdog + _RP2_WDT_REASON: reason,
            }

    @property
    def watchdog_running(self) -> bool:
        """Whether the board will reset unless it is fed."""
        return self.watchdog_fires_us != NEVER_US

    def start_watchdog(self, timeout_us: int) -> None:
        """Start it, or give it another timeout."""
        self._timeout_us = timeout_us
        self.watchdog_fires_us = self._clock.now_us + timeout_us
        if self._clock.port == "nrf":
            self.words[_NRF_WDT_RUNNING] = 1
        else:
            self.words[self._rp2_watchdog] |= _RP2_WDT_ENABLE

    def feed_watchdog(self) -> None:
        """Give a running watchdog its whole timeout again."""
        if self.watchdog_running:
            self.watchdog_fires_us = self._clock.now_us + self._timeout_us

    def write(self, address: int, value: int) -> bool:
        """Write a word, and return whether there is such a register."""
        if self._clock.port == "rp2":
            address, alias = address & ~_RP2_ALIASES, (address & _RP2_ALIASES) >> 12
            old = self.words.get(address, 0)
            value = (value, old ^ value, old | value, old & ~value)[alias]
        if address not in self.words:
            return False
        self.words[address] = value
        if address == self._rp2_watchdog and not value & _RP2_WDT_ENABLE:
            self.watchdog_fires_us = NEVER_US
        elif address == _NRF_WDT_START and value & 1 and not self.watchdog_running:
            self.start_watchdog((self.words[_NRF_WDT_CRV] + 1) * 1_000_000 // 32768)
        elif address == _NRF_WDT_RELOAD and value == _NRF_WDT_KEY:
            self.feed_watchdog()
        return True
