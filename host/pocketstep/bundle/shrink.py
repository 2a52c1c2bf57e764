"""Shortens the names in linked code. Kept only because version 0.1.0 released it.

The bundler does not use it: it silently breaks keyword arguments, `getattr` and private class
attributes.
"""

import ast
from collections.abc import Collection, Iterator


def shrink(body: list[ast.stmt], seldom: Collection[str] = ()) -> None:
    """Number arguments and private attributes, and drop abstract methods and needless viper.

    `seldom` names viper functions that run too seldom to be worth their size.
    """
    _drop_needless_viper(body, seldom)
    slots: dict[str, dict[str, str]] = {}  # of each class, with those that it inherits
    for statement in body:
        if isinstance(statement, ast.FunctionDef):
            _number_arguments(statement)
        elif isinstance(statement, ast.ClassDef):
            bases = [slots.get(ast.unparse(base), {}) for base in statement.bases]
            slots[statement.name] = {old: new for base in bases for old, new in base.items()}
            _number_attributes(statement, slots[statement.name])
            statement.body = [item for item in statement.body if not _is_abstract(item)]
            for member in statement.body:
                if isinstance(member, ast.FunctionDef):
                    _number_arguments(member)


def _drop_needless_viper(body: list[ast.stmt], seldom: Collection[str]) -> None:
    """Make bytecode of the viper functions that are short or in `seldom`.

    Machine code is five times as long as bytecode, and gains nothing in a single statement.
    """
    viper = [item for item in body if isinstance(item, ast.FunctionDef) and item.decorator_list]
    # Viper passes its pointers on as bare addresses, which only viper understands.
    called = {node.id for item in viper for node in ast.walk(item) if isinstance(node, ast.Name)}
    for function in viper:
        if (len(function.body) == 1 or function.name in seldom) and function.name not in called:
            function.decorator_list = []


def _number_arguments(function: ast.FunctionDef) -> None:
    """Rename the arguments to _0, _1 and so on.

    Bytecode keeps the names of arguments. Calls within the firmware must go by position.
    """
    names = [argument.arg for argument in function.args.args if argument.arg != "self"]
    numbered = {name: f"_{place}" for place, name in enumerate(names)}
    for node in ast.walk(ast.Module(function.body, [])):
        if isinstance(node, ast.Name):
            node.id = numbered.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = numbered.get(node.arg, node.arg)
    for argument in function.args.args:
        argument.arg = numbered.get(argument.arg, argument.arg)


def _number_attributes(owner: ast.ClassDef, slots: dict[str, str]) -> None:
    for node in _private_attributes(owner):
        if isinstance(node.ctx, ast.Store):
            slots.setdefault(node.attr, f"_{len(slots)}")
    for node in _private_attributes(owner):
        node.attr = slots.get(node.attr, node.attr)


def _private_attributes(owner: ast.ClassDef) -> Iterator[ast.Attribute]:
    for node in ast.walk(owner):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), attr=name) if name.startswith("_"):
                yield node


def _is_abstract(member: ast.stmt) -> bool:
    match member:
        case ast.FunctionDef(body=[ast.Raise(exc=ast.Name(id="NotImplementedError"))]):
            return True
    return False
