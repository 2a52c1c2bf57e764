"""The step counters: the board's own, and six classic ones to compare it with.

Importing this package is cheap. A method's module, and with it NumPy and SciPy, loads on first use.
"""

import difflib
import importlib
from typing import TYPE_CHECKING

from pocketstep.errors import PocketstepError

if TYPE_CHECKING:
    from pocketstep.methods.interface import Method

__all__ = ["NAMES", "choice", "get_method", "signal"]

NAMES = ("core", "axis-threshold", "bandpass", "peak-rhythm", "peaks", "zscore", "gravity-integral")


def get_method(name: str) -> "Method":
    """Return the method called `name`."""
    if name not in NAMES:
        close = difflib.get_close_matches(name, NAMES, n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise PocketstepError(f"there is no method {name!r}.", f"{hint}Use: {', '.join(NAMES)}.")
    method: Method = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return method
