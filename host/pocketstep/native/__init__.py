"""The core for replay: compiled to C where that was possible, else interpreted. Internal."""

import importlib
import os
from functools import cache
from types import ModuleType
from typing import NamedTuple

from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.native import batch
from pocketstep.native.translate import digest, kernel_paths

__all__: list[str] = []


class Engine(NamedTuple):
    """A module with the functions of batch.py, and why it is the slow one, if it is."""

    module: ModuleType
    why_interpreted: str = ""

    @property
    def compiled(self) -> bool:
        """Whether this is the compiled form."""
        return not self.why_interpreted


INTERPRETED = Engine(batch, "it was asked for")


@cache
def fastest() -> Engine:
    """Return the compiled kernels, unless they are missing or were built from other source."""
    if os.environ.get("POCKETSTEP_INTERPRET"):
        return Engine(batch, "POCKETSTEP_INTERPRET is set")
    try:
        module = importlib.import_module("pocketstep.native._core")
    except ImportError:
        return Engine(batch, "it was installed without a working C compiler")
    if digest(kernel_paths(STEPCORE_DIR)) != module.DIGEST:
        return Engine(batch, "its source has changed since it was installed")
    return Engine(module)
