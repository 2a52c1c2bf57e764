"""Splits linked code in two, method by method. Kept only because version 0.1.0 released it.

The bundler uses parts.py: this pass silently drops a method that only `getattr` reaches.
"""

import ast
from collections.abc import Iterable
from copy import copy
from functools import lru_cache

from pocketstep.bundle.linker import defined, local_names


def split(body: list[ast.stmt], first: str, second: str) -> tuple[str, str]:
    """Return the sources of the two modules, which will be imported under those names.

    The first holds `main` and all that it needs; the second, what is imported from `second`.
    """
    early = _reach(body, {"main"})
    imports = (node for item in body for node in ast.walk(item) if isinstance(node, ast.ImportFrom))
    deferred = {alias.name for node in imports if node.module == second for alias in node.names}
    late = _reach(body, early | deferred)

    head: list[ast.stmt] = []
    tail: list[ast.stmt] = []
    for statement in body:
        if _needed(statement, early):
            head.append(_trimmed(statement, early))
            if isinstance(statement, ast.ClassDef):
                tail += _late_methods(statement, early, late)
        elif _needed(statement, late):
            tail.append(_trimmed(statement, late))
    shared = sorted({name for item in head for name in defined(item)} & _mentioned(tail))
    if shared:
        tail.insert(0, ast.ImportFrom(first, [ast.alias(name) for name in shared], 0))
    return _source(head), _source(tail)


def _reach(body: list[ast.stmt], used: set[str]) -> set[str]:
    """Return `used` and every name and .attribute that the code behind it mentions."""
    while True:
        found = used | _mentioned([_trimmed(item, used) for item in body if _needed(item, used)])
        if found == used:
            return used
        used = found


def _mentioned(body: Iterable[ast.AST]) -> set[str]:
    """Return the global names and the .attributes that code uses."""
    found: set[str] = set()
    for item in body:
        if isinstance(item, ast.ClassDef):  # made anew by each trimming, unlike its members
            found |= _mentioned([*item.bases, *item.body])
        else:
            found |= _mentioned_in(item)
    return found


@lru_cache(maxsize=1024)
def _mentioned_in(item: ast.AST) -> frozenset[str]:
    nodes = list(ast.walk(item))
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    if isinstance(item, ast.FunctionDef):
        names -= local_names(item)
    return frozenset(names | {"." + node.attr for node in nodes if isinstance(node, ast.Attribute)})


def _needed(statement: ast.stmt, used: set[str]) -> bool:
    names = defined(statement)
    return not names or not used.isdisjoint(names)


def _stays(member: ast.stmt, used: set[str]) -> bool:
    """Tell whether a member of a class is needed, or could not be added to it afterwards."""
    if not isinstance(member, ast.FunctionDef) or member.name.startswith("__"):
        return True
    return "." + member.name in used or "super" in _mentioned([member])


def _trimmed(statement: ast.stmt, used: set[str]) -> ast.stmt:
    if not isinstance(statement, ast.ClassDef):
        return statement
    trimmed = copy(statement)
    trimmed.body = [member for member in statement.body if _stays(member, used)] or [ast.Pass()]
    return trimmed


def _late_methods(owner: ast.ClassDef, early: set[str], late: set[str]) -> list[ast.stmt]:
    """Return code that adds to a class of the first module the methods that the second needs."""
    code: list[ast.stmt] = []
    for member in owner.body:
        if isinstance(member, ast.FunctionDef) and _stays(member, late) > _stays(member, early):
            function = copy(member)
            function.name = "method"
            code += [function, *ast.parse(f"{owner.name}.{member.name} = method").body]
    return code


def _source(body: list[ast.stmt]) -> str:
    for node in ast.walk(ast.Module(body, [])):
        match node:
            case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple(elts=[_, _, *_] as values)):
                # MicroPython runs `a, b = x, y` without allocating, but not with the brackets
                # that ast.unparse would add.
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(ast.fix_missing_locations(ast.Module(body, []))) + "\n"
