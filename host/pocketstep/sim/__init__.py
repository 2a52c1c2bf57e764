"""Simulated boards: the unchanged firmware on real MicroPython, amid models of the hardware."""

import importlib
from typing import TYPE_CHECKING

from pocketstep.sim.profiles import BOARDS
from pocketstep.sim.setup import Setup, parse_speed

if TYPE_CHECKING:
    from pocketstep.sim.board import Board, SimulatedBoard
    from pocketstep.sim.simulator import Simulator

__all__ = ["BOARDS", "Board", "Setup", "SimulatedBoard", "Simulator", "parse_speed"]


def __getattr__(name: str) -> object:
    """Import the classes that need NumPy only when they are asked for."""
    home = {"Board": "board", "SimulatedBoard": "board", "Simulator": "simulator"}.get(name)
    if home:
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
