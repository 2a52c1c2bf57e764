"""A program written against the last release keeps working. `tools/surface.py` wrote the list."""

import importlib
from functools import reduce
from pathlib import Path

import pytest

from pocketstep._moved import MOVED
from tools.surface import arguments, flags

MODULES, COMMANDS = {}, {}
for line in (Path(__file__).parent / "fixtures" / "released.txt").read_text().splitlines():
    first, *rest = line.split()
    if line.startswith("module "):
        names = MODULES[rest[0]] = {}
    elif line.startswith("command "):
        COMMANDS[rest[0]] = rest[1:]
    else:
        names[first] = rest


def accepts(now, released):
    """Whether every call that fitted the released arguments fits the present ones."""
    by_name = {argument.strip("*="): argument for argument in now}
    old = {argument.strip("*="): argument for argument in released}
    positional = [name for name, argument in old.items() if not argument.startswith("*")]
    return (
        [name for name in by_name if not by_name[name].startswith("*")][: len(positional)]
        == positional
        and old.keys() <= by_name.keys()
        and all(
            argument.endswith("=") or not old.get(name, "=").endswith("=")
            for name, argument in by_name.items()
        )
    )


def test_a_renamed_reordered_or_newly_required_argument_is_noticed():
    assert accepts(["a", "b=", "c=", "*d="], ["a", "b", "*c="])
    for now in (["a", "x="], ["b", "a="], ["a", "b"], ["a", "*b="], ["a", "b=", "*c"], ["a"]):
        assert not accepts(now, ["a", "b="])


@pytest.mark.parametrize("name", MODULES)
def test_released_names_and_arguments_are_still_there(name):
    module = importlib.import_module(name)
    for path, released in MODULES[name].items():
        thing = reduce(getattr, path.split("."), module)
        if released:
            assert accepts(arguments(thing), released), f"{path}: {arguments(thing)}, {released}"


def test_released_flags_are_still_there():
    now = flags()
    assert [(c, flag) for c in COMMANDS for flag in COMMANDS[c] if flag not in now[c]] == []


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_same_module_as_the_new_one(old):
    module = importlib.import_module(f"pocketstep.{old}")
    assert module is importlib.import_module(f"pocketstep.{MOVED[old]}")
    assert module.__spec__.name == f"pocketstep.{MOVED[old]}"
