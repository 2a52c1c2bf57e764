"""Lists every name, argument and flag of the installed pocketstep that a program can depend on.

At a release: python -m tools.surface > tests/fixtures/released.txt
`tests/test_released.py` then checks that each of them keeps working.
"""

import ast
import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import pocketstep
import stepcore
from pocketstep.cli import build_app

# These run on MicroPython or as a script, so CPython cannot import them.
_NOT_IMPORTABLE = ("pocketstep.sim.runtime.", "pocketstep.parity.runner", "pocketstep.sim.wasm")


def arguments(thing: Any) -> list[str] | None:
    """Return a callable's arguments: `*` before a keyword-only one, `=` after an optional one."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def flags() -> dict[str, list[str]]:
    """Return the flags of each command."""
    commands = typer.main.get_command(build_app()).commands  # type: ignore[attr-defined]
    return {
        name: [o for p in command.params for o in p.opts + p.secondary_opts if o.startswith("-")]
        for name, command in commands.items()
    }


def _defined(body: list[ast.stmt]) -> Iterator[tuple[str, ast.stmt]]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for name in ast.walk(node):
                if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store):
                    yield name.id, node


def _lines(owner: Any, body: list[ast.stmt], prefix: str) -> Iterator[str]:
    for name, node in _defined(body):
        if name.startswith("_") or name == "TYPE_CHECKING" or not hasattr(owner, name):
            continue
        thing = getattr(owner, name)
        defined_here = isinstance(node, ast.FunctionDef | ast.ClassDef)
        yield " ".join([prefix + name, *((defined_here and arguments(thing)) or [])])
        if isinstance(node, ast.ClassDef):
            yield from _lines(thing, node.body, f"{prefix}{name}.")


def main() -> None:
    """Print a line for each module, each name in it and each command."""
    for package in (pocketstep, stepcore):
        root = Path(str(package.__file__)).parent
        for path in sorted(root.rglob("*.py")):
            parts = path.relative_to(root.parent).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            if "._" in name or name.startswith(_NOT_IMPORTABLE):
                continue
            module = importlib.import_module(name)
            print(f"module {name}")
            own = list(_lines(module, ast.parse(path.read_bytes()).body, ""))
            exported = set(getattr(module, "__all__", ())) - {line.split()[0] for line in own}
            for line in own + sorted(exported):
                print(f"  {line}")
    for name, options in flags().items():
        print("command", name, *options)


if __name__ == "__main__":
    main()
