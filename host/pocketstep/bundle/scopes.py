"""Finds the places where code names a global, by Python's rules of scope."""

import ast
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_FUNCTIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


class GlobalUse(NamedTuple):
    """A place where a global is read, bound or declared."""

    node: ast.AST
    name: str
    binds: bool
    hidden: frozenset[str]  # the names that mean something local in that place
    in_class: bool = False  # read in a class body that binds it too, so it may mean either


def global_uses(statements: Iterable[ast.stmt]) -> Iterator[GlobalUse]:
    """Yield every use of a global in statements at the top level of a module."""
    for statement in statements:
        yield from _uses(statement, frozenset(), frozenset())


def _uses(node: ast.AST, local: frozenset[str], members: frozenset[str]) -> Iterator[GlobalUse]:
    """Yield the uses of globals in `node`.

    `local` is what the enclosing functions bind; `members`, what the enclosing class does.
    """
    if isinstance(node, ast.Global):
        yield from (GlobalUse(node, name, True, local) for name in node.names)
    for name in _bound_by(node):
        if name not in local | members:
            yield GlobalUse(node, name, True, local | members)
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id not in local:
        yield GlobalUse(node, node.id, False, local | members, node.id in members)

    outside, inside = _children(node)
    for child in outside:
        yield from _uses(child, local, members)
    if inside:
        nodes = [item for child in inside for item in _same_scope(child)]
        bound = {name for item in nodes for name in _bound_by(item)}
        declared = {name for item in nodes if isinstance(item, ast.Global) for name in item.names}
        if isinstance(node, ast.ClassDef):  # its names hide nothing from its methods
            local, members = local - declared, frozenset(bound - declared)
        else:
            local, members = (local | bound) - declared, frozenset()
        for child in inside:
            yield from _uses(child, local, members)


def _children(node: ast.AST) -> tuple[list[ast.AST], list[ast.AST]]:
    """Return the parts of a node that belong to the scope around it, and those in its own."""
    children = list(ast.iter_child_nodes(node))
    inside: list[ast.AST] = []
    if isinstance(node, _FUNCTIONS):
        # Annotations are left out: MicroPython does not evaluate them.
        defaults = [value for value in (*node.args.defaults, *node.args.kw_defaults) if value]
        inside = [item for item in ast.iter_child_nodes(node.args) if isinstance(item, ast.arg)]
        if isinstance(node, ast.Lambda):
            return [*defaults], [*inside, node.body]
        return [*node.decorator_list, *defaults], [*inside, *node.body]
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases, *node.keywords], [*node.body]
    if isinstance(node, _COMPREHENSIONS):
        first = node.generators[0]
        return [first.iter], [first.target, *first.ifs, *(c for c in children if c is not first)]
    return ([] if isinstance(node, ast.arg) else children), inside


def _same_scope(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for child in _children(node)[0]:
        yield from _same_scope(child)


def _bound_by(node: ast.AST) -> list[str]:
    match node:
        case ast.Name(id=name, ctx=ast.Store() | ast.Del()) | ast.arg(arg=name):
            return [name]
        case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.ExceptHandler(name=str(name)):
            return [name]
        case ast.alias():
            return [node.asname or node.name.partition(".")[0]]
    return []
