"""Host tools for the pocketstep pedometer. docs/reference/api.md lists what is public."""

import importlib
import sys
from typing import TYPE_CHECKING

from pocketstep._moved import MovedModules
from pocketstep.errors import PocketstepError

if TYPE_CHECKING:
    from pocketstep.counting import count
    from pocketstep.device.board import connect
    from pocketstep.readers import read
    from pocketstep.recording import PocketstepWarning, Recording

__all__ = ["PocketstepError", "PocketstepWarning", "Recording", "connect", "count", "read"]
__version__ = "0.1.0"

# Imported at first use, since they need NumPy and `pocketstep --help` does not.
_HOMES = {
    "PocketstepWarning": "recording",
    "Recording": "recording",
    "connect": "device.board",
    "count": "counting",
    "read": "readers",
}

sys.meta_path.append(MovedModules())


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
