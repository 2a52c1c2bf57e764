"""Divides linked modules among files: one that always runs, and others loaded on demand.

A module that is imported inside a function is loaded on demand, with whatever only it needs.
Modules that several of those need, and the first file does not, get a file of their own.
"""

import ast
from collections.abc import Collection, Mapping
from typing import NamedTuple

from pocketstep.bundle.linker import Module
from pocketstep.bundle.scopes import global_uses

# A module starts after a multiple of this, so that a traceback's line numbers end in the source's
# own digits. Not of 1000: each function takes a byte of heap for every thousand lines before it.
_MODULE_ALIGNMENT = 100

# MicroPython looks for a built-in among the globals first, and in a hash table as full as it lets
# them get, a miss tries every slot. So these are made globals, which its cache finds at once.
_HOT_BUILT_INS = {"abs", "bool", "bytes", "int", "isinstance", "len", "list", "max", "min", "tuple"}


class Part(NamedTuple):
    """The source of one file."""

    source: str
    modules: dict[str, int]  # in order, each with the number of lines before it


def divide_into_files(
    modules: Mapping[str, Module], entry: str, name: str, exports: Collection[str], stamp: str
) -> dict[str, Part]:
    """Return each file by the name to import it under; `name` holds the module `entry`.

    Functions and classes that nothing uses are left out, but for the linked names in `exports`.
    Only files with the same `stamp` load together: an interrupted upgrade can leave a mixture.
    """
    file_of = _file_of_each(modules, entry, name)
    for module in modules.values():
        for statement, source in module.on_demand:
            statement.module = file_of[source]
            exports = {*exports, *(alias.name for alias in statement.names)}
    code = _used_code(modules, set(exports))

    # An on-demand import may name something that its source has itself imported.
    wanted = {(s.module, a.name) for m in modules.values() for s, _ in m.on_demand for a in s.names}
    parts = {}
    for file in dict.fromkeys([name, *file_of.values()]):
        own = [module for module in modules if file_of[module] == file]
        uses = list(global_uses(item for module in own for item in code[module]))
        missing = {use.name for use in uses} | {item for source, item in wanted if source == file}
        missing -= {use.name for use in uses if use.binds}
        head = [f"{stamp} = 0" if file == name else f"from {name} import {stamp}"]
        head += [f"{word} = {word}" for word in sorted(missing & _HOT_BUILT_INS)]
        needed = {other for module in own for other in _imported_with(modules, module)}
        for other in (other for other in modules if other in needed and file_of[other] != file):
            found = missing & {use.name for use in global_uses(code[other]) if use.binds}
            missing -= found
            if found or file_of[other] != name:
                head.append(f"from {file_of[other]} import {', '.join(sorted(found) or [stamp])}")
        parts[file] = _part("; ".join(head), {each: code[each] for each in own if code[each]})
    return parts


def _imported_with(modules: Mapping[str, Module], module: str) -> set[str]:
    """Return a module and all that it imports at its top, directly or not."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += modules[name].imports
    return found


def _file_of_each(modules: Mapping[str, Module], entry: str, name: str) -> dict[str, str]:
    """Return the file of each module. Modules that are needed together share one."""
    sources = {source for module in modules.values() for _, source in module.on_demand}
    needs = {source: _imported_with(modules, source) for source in sources}
    always = _imported_with(modules, entry)
    files: dict[frozenset[str], str] = {}
    file_of = dict.fromkeys(always, name)
    for module in reversed([module for module in modules if module not in always]):
        users = frozenset(source for source in sources if module in needs[source])
        # Named after its last module, which is the one that imports the others.
        file_of[module] = files.setdefault(users, "_".join([name, *module.split(".")[1:]]))
    return file_of


def _used_code(modules: Mapping[str, Module], used: set[str]) -> dict[str, list[ast.stmt]]:
    """Return each module's code without the plain functions and classes that nothing names."""
    optional: dict[str, list[ast.stmt]] = {}
    waiting: list[ast.stmt] = []
    for statement in (statement for module in modules.values() for statement in module.code):
        plain = isinstance(statement, ast.FunctionDef | ast.ClassDef) and all(
            ast.unparse(item) == "micropython.viper" for item in statement.decorator_list
        )
        if plain and (name := getattr(statement, "name", "")) not in used:
            optional.setdefault(name, []).append(statement)
        else:
            waiting.append(statement)
    kept = set()
    while waiting:
        kept.add(statement := waiting.pop())
        for use in global_uses([statement]):
            waiting += optional.pop(use.name, [])
    return {name: [item for item in m.code if item in kept] for name, m in modules.items()}


def _part(head: str, bodies: Mapping[str, list[ast.stmt]]) -> Part:
    """Return a file, with each statement on the line that tells where it is from."""
    lines = [head]
    offsets: dict[str, int] = {}
    for name, body in bodies.items():
        offsets[name] = len(lines) + -len(lines) % _MODULE_ALIGNMENT
        module = ast.Module(body, [])
        text = ast.unparse(module)
        pairs = zip(_statements(ast.parse(text)), _statements(module), strict=True)
        starts = {written.lineno: (written, original.lineno) for written, original in pairs}
        for number, line in enumerate(text.split("\n"), 1):
            if number in starts:
                statement, origin = starts[number]
                lines += [""] * (offsets[name] + origin - len(lines) - 1)
                lines.append(_without_brackets(line, statement))
            elif line:
                lines.append(line)
    return Part("\n".join(lines) + "\n", offsets)


def _statements(tree: ast.AST) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]


def _without_brackets(line: str, statement: ast.stmt) -> str:
    """Return the line of a statement `a, b = (x, y)` without its brackets; others as they are.

    MicroPython runs `a, b = x, y` without allocating, but not as ast.unparse writes it.
    """
    match statement:
        case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple(elts=[_, _, *_]) as values):
            text = line.encode()  # the offset counts bytes
            return (text[: values.col_offset] + text[values.col_offset + 1 : -1]).decode()
    return line
