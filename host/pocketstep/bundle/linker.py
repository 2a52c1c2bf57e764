"""Joins the firmware's many small modules into one body of code.

On the Nano 33 every file costs whole 4 KiB blocks, and on any board every module and every named
constant costs heap. So the linker puts each const() in place, and leaves out docstrings and
annotations. It changes no logic.
"""

import ast
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

# What a name at the top of a module stands for: a constant, or its name in the linked module.
_Meaning = int | str
_Edit = Callable[[str, ast.Module], None]

_FOR_OTHER_PYTHONS = "stepcore.portable"  # stands in for names that MicroPython has built in
_VIPER_TYPES = ("int", "uint", "bool", "ptr8", "ptr16", "ptr32")


class Linker:
    """Gathers modules in `body`.

    `roots` gives the folder of each package to link in. An import of one inside a function becomes
    an import from the module `deferred`. The functions of the modules in `viper` are marked for
    the viper compiler. `edit` may change each module's tree first.
    """

    def __init__(
        self,
        roots: Mapping[str, Path],
        deferred: str,
        viper: Collection[str] = (),
        edit: _Edit | None = None,
    ) -> None:
        self.body: list[ast.stmt] = []
        self._roots, self._deferred, self._viper, self._edit = roots, deferred, viper, edit
        self._modules: dict[str, dict[str, _Meaning]] = {_FOR_OTHER_PYTHONS: {}}
        self._owners: dict[str, str] = {}  # linked name -> the dotted name that it stands for

    def load(self, module: str) -> dict[str, _Meaning]:
        """Append a module, after those that it imports; return what its names stand for."""
        if module in self._modules:
            return self._modules[module]
        names = self._modules[module] = {}
        package, *rest = module.split(".")
        path = self._roots[package].joinpath(*rest).with_suffix(".py")
        tree = ast.parse(path.read_text(encoding="utf-8"), str(path))
        if self._edit:
            self._edit(module, tree)
        code = []
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                self._import(statement, module, names)
            elif (expression := _const_expression(statement, names)) is not None:
                folded = ast.Expression(_Rewriter(names, False).visit(expression))
                value = eval(compile(ast.fix_missing_locations(folded), path, "eval"), {})
                names[defined(statement)[0]] = int(value)
            elif not (isinstance(statement, ast.If) and _is_type_checking(statement.test)):
                for name in defined(statement):
                    names[name] = self._claim(name, f"{module}.{name}")
                code.append(statement)
        for node in ast.walk(ast.Module(code, [])):
            if isinstance(node, ast.ImportFrom) and node.level:
                linked = self.load(_absolute(node, module))
                node.names = [ast.alias(str(linked[item.name]), item.name) for item in node.names]
                node.module, node.level = self._deferred, 0
        rewritten = _Rewriter(names, module in self._viper).visit(ast.Module(code, []))
        self.body += ast.fix_missing_locations(rewritten).body
        return names

    def _import(
        self, statement: ast.Import | ast.ImportFrom, module: str, names: dict[str, _Meaning]
    ) -> None:
        source = _absolute(statement, module) if isinstance(statement, ast.ImportFrom) else ""
        for alias in statement.names:
            local = alias.asname or alias.name
            if source.split(".")[0] in self._roots:
                if source != _FOR_OTHER_PYTHONS:
                    names[local] = self.load(source)[alias.name]
                continue
            dotted = f"{source}.{alias.name}"
            known = dotted in self._owners.values()
            linked = names[local] = self._claim(alias.name, dotted)
            if not known:
                aliases = [ast.alias(alias.name, None if linked == alias.name else linked)]
                self.body.append(
                    ast.ImportFrom(source, aliases, 0) if source else ast.Import(aliases)
                )

    def _claim(self, name: str, dotted: str) -> str:
        """Return a name for the linked module: the same one, unless something else has it."""
        if self._owners.setdefault(name, dotted) != dotted:
            name = "_".join(dotted.split(".")[-2:])
            if self._owners.setdefault(name, dotted) != dotted:
                raise ValueError(f"{dotted} and {self._owners[name]} would both be called {name}")
        return name


class _Rewriter(ast.NodeTransformer):
    """Puts in constants and linked names, and takes out what a board has no use for."""

    def __init__(self, names: Mapping[str, _Meaning], viper: bool) -> None:
        self._names, self._viper = dict(names), viper
        self._depth = 0

    def visit_Name(self, node: ast.Name) -> ast.expr:
        meaning = self._names.get(node.id, node.id)
        if isinstance(meaning, str):
            return ast.Name(meaning, node.ctx)
        # As an operator and not in the number, a minus gets the brackets that it needs.
        number = ast.Constant(abs(meaning))
        return ast.UnaryOp(ast.USub(), number) if meaning < 0 else number

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return self.generic_visit(ast.Assign([node.target], node.value)) if node.value else None

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        return self._scope(node, {})  # a class's names hide nothing from its methods

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        viper = self._viper and not self._depth
        local = {name: name for name in local_names(node)}
        arguments = [item for item in ast.walk(node.args) if isinstance(item, ast.arg)]
        types = [argument.annotation for argument in arguments], node.returns
        for argument in arguments:
            argument.annotation = None
        node.returns = None
        self._scope(node, local)
        if viper:
            for argument, annotation in zip(arguments, types[0], strict=True):
                argument.annotation = _viper_type(annotation)
            node.returns = _viper_type(types[1])
            node.decorator_list = [ast.parse("micropython.viper", mode="eval").body]
        return node

    def _scope(self, node: ast.FunctionDef | ast.ClassDef, local: Mapping[str, str]) -> ast.AST:
        if not self._depth:
            node.name = str(self._names[node.name])
        outer = self._names
        self._names = {**outer, **local}
        self._depth += 1
        self.generic_visit(node)
        self._depth -= 1
        self._names = outer
        node.body = node.body or [ast.Pass()]
        return node


def defined(statement: ast.stmt) -> list[str]:
    """Return the names that a statement binds."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name for alias in statement.names]
    return _assigned(statement)


def local_names(function: ast.FunctionDef) -> set[str]:
    """Return the names that a function binds, which hide those of its module."""
    names = set(_assigned(function))
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.ImportFrom):
            names.update(defined(node))
    return names


def _absolute(statement: ast.ImportFrom, module: str) -> str:
    base = module.split(".")[: -statement.level] if statement.level else []
    return ".".join([*base, statement.module or ""])


def _assigned(tree: ast.AST) -> list[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return [node.id for node in names if isinstance(node.ctx, ast.Store)]


def _const_expression(statement: ast.stmt, names: Mapping[str, _Meaning]) -> ast.expr | None:
    """Return the value of a const(), or of a sum of constants: const() takes no imported ones."""
    match statement:
        case ast.Assign(value=ast.Call(func=ast.Name(id="const"), args=[expression])):
            return expression
        case ast.Assign(targets=[ast.Name()], value=ast.BinOp() as expression):
            terms = [node for node in ast.walk(expression) if isinstance(node, ast.expr)]
            if all(_is_integer(term, names) for term in terms):
                return expression
    return None


def _is_integer(term: ast.expr, names: Mapping[str, _Meaning]) -> bool:
    match term:
        case ast.BinOp(op=ast.Add() | ast.Sub()) | ast.Constant(value=int()):
            return True
    return isinstance(term, ast.Name) and isinstance(names.get(term.id), int)


def _is_type_checking(test: ast.expr) -> bool:
    return isinstance(test, ast.Name) and test.id == "TYPE_CHECKING"


def _viper_type(annotation: ast.expr | None) -> ast.expr | None:
    known = isinstance(annotation, ast.Name) and annotation.id in _VIPER_TYPES
    return annotation if known else None
