"""Keeps the paths of released modules working after the modules have moved.

An old path gives the very same module as the new one. The `.pyi` files at some old paths are for
type checkers and editors, which do not run this hook.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "activity": "counting.activity",
    "blocks": "recording.resample",
    "convert": "readers.convert",
    "device.bundle": "bundle.build",
    "device.bundle_link": "bundle.linker",
    "device.bundle_shrink": "bundle.shrink",
    "device.bundle_split": "bundle.split",
    "device.feed": "live.feed",
    "device.monitor": "live.monitor",
    "device.plain": "live.sketch.feed",
    "device.plain_rate": "live.sketch.rate",
    "device.plain_scale": "live.sketch.scale",
    "device.record": "live.record",
    "device.scene": "live.scene",
    "device.simulated": "live.simulated",
    "device.stream": "live.stream",
    "exports": "counting.exports",
    "gravity": "recording.gravity",
    "output": "files.output",
    "parameters": "core.parameters",
    "readers.native": "readers.own_format",
    "recording_writer": "recording.writer",
    "replay": "core.replay",
    "sources": "files.sources",
    "synthetic": "recording.synthetic",
    "views.monitor_glyphs": "views.monitor.glyphs",
    "views.monitor_keys": "views.monitor.keys",
    "views.monitor_plots": "views.monitor.plots",
    "views.monitor_session": "views.monitor.display",
    "views.report_plots": "views.report.plots",
    "views.report_series": "views.report.series",
    "views.report_spectrum": "views.report.spectrum",
    "windows": "recording.windows",
}


class MovedModules:
    """An import finder and loader for the old paths in `MOVED`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Claim `name` if it is an old path."""
        package, _dot, old = name.partition(".")
        if package != "pocketstep" or old not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=f"pocketstep.{MOVED[old]}")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the module from the new path in the place of the empty one."""
        assert module.__spec__
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
