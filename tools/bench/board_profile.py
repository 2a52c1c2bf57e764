"""Says in which of MicroPython's C functions the emulated Nano 33 BLE spends its cycles."""

import subprocess
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pocketstep.errors import PocketstepError
from pocketstep.sim.emulator.processor import Processor
from pocketstep.sim.emulator.state import CODE_RAM

_ROWS = 14


class Profile:
    """Takes its names from the ELF file that the image was made from. Without one it is silent."""

    def __init__(self, processor: Processor, elf: Path | None) -> None:
        self._processor = processor
        self._functions = [*_functions(elf), (CODE_RAM, "(viper code)")] if elf else []

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Print where the cycles of the `with` block went."""
        before = self._processor.profile()
        yield
        if not self._functions:
            return
        spent: Counter[str] = Counter()
        for address, cycles in (self._processor.profile() - before).items():
            index = bisect_right(self._functions, address, key=lambda function: function[0])
            spent[self._functions[index - 1][1]] += cycles
        for name, cycles in spent.most_common(_ROWS):
            print(f"      {cycles / spent.total():6.1%} {name}")


def _functions(elf: Path) -> list[tuple[int, str]]:
    """Return the address and the name of each function, in rising order."""
    try:
        listing = subprocess.check_output(["nm", "--defined-only", "--", elf], text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise PocketstepError(f"nm cannot list {elf}: {error}", "Name the image's .elf.") from None
    symbols = (line.split() for line in listing.splitlines())
    return sorted(
        (int(address, 16) & ~1, name)
        for address, kind, name in symbols
        if kind in "tTW" and not name.startswith("$") and int(address, 16) < CODE_RAM
    )
