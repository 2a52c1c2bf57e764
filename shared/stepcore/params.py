"""Every parameter, declared once. The board's checks, the CLI, the tuner and the docs read this.

A parameter set is a list of integers in the order of PARAMS. An integer is the user's value
times 10**decimals: a walk_threshold of 0.6 is held as 600.
"""

from collections import namedtuple

Param = namedtuple("Param", ("name", "unit", "decimals", "default", "low", "high", "meaning"))

PARAMS = (
    Param("walk_threshold", "g^2", 3, 30, 0, 1000, "energy deviation that counts as motion"),
    Param("energy_only", "flag", 0, 0, 0, 1, "1: walk_threshold alone decides on walking"),
    Param("peak_floor", "g", 3, 8, 5, 500, "lowest peak that can be a step"),
    Param("shortest_step", "s", 2, 20, 16, 50, "least time between two steps"),
    Param("pause", "s", 2, 200, 80, 300, "time without a step that ends a walk"),
    Param("confirm_steps", "steps", 0, 4, 2, 12, "steps in rhythm before any is counted"),
    Param("gait_threshold", "log-odds", 1, 15, -80, 80, "higher: surer of gait before counting"),
)

PRESETS = {"default": {}, "classic": {"walk_threshold": 600, "energy_only": 1}}


def index_of(name: str) -> int:
    """Return a parameter's place in a set; raise KeyError for an unknown name."""
    for index, param in enumerate(PARAMS):
        if param.name == name:
            return index
    raise KeyError(name)


def preset(name: str = "default") -> list[int]:
    """Return a new parameter set; raise KeyError for an unknown preset."""
    changes = PRESETS[name]
    return [changes.get(param.name, param.default) for param in PARAMS]


def in_range(index: int, value: int) -> bool:
    """Tell whether the parameter at `index` may take `value`."""
    return bool(PARAMS[index].low <= value <= PARAMS[index].high)
