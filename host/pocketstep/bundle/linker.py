"""Joins the firmware's many small modules into one namespace.

On a board every file costs whole 4 KiB blocks, and every module and named constant costs heap. So
the linker puts each const() in place, renames the globals whose names collide, and leaves out
docstrings and annotations. It refuses any code whose meaning that would change.
"""

import ast
import builtins
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pocketstep.bundle.scopes import GlobalUse, global_uses
from pocketstep.bundle.strip import strip
from pocketstep.errors import PocketstepError

# What a global of a module stands for: a constant, or its name after linking.
_Meaning = int | str
_Edit = Callable[[str, ast.Module], None]

_PORTABLE = "stepcore.portable"  # defines for CPython what MicroPython's compiler has built in
_COMPILER_NAMES = {"const", "micropython", "viper", "uint", "ptr8", "ptr16", "ptr32"}
_BUILT_IN = {name for name in dir(builtins) if not name.startswith("_")} | {"__import__"}
_REFLECTION = {"globals", "locals", "vars", "eval", "exec"}  # would look for the original names


class LinkError(PocketstepError):
    """The source uses something that the linker cannot handle."""

    def __init__(self, path: Path, node: ast.AST, what: str) -> None:
        super().__init__(
            f"{path}, line {getattr(node, 'lineno', 1)}: the bundler cannot link {what}.",
            "Write it another way: docs/reference/bundle.md has the rules.",
        )


@dataclass
class Module:
    """A module after linking."""

    path: Path
    names: dict[str, _Meaning] = field(default_factory=dict)
    code: list[ast.stmt] = field(default_factory=list)
    imports: list[str] = field(default_factory=list)  # our modules that it imports at its top
    on_demand: list[tuple[ast.ImportFrom, str]] = field(default_factory=list)  # and further in
    rebound: set[str] = field(default_factory=set)  # its names in a `global` statement


class Linker:
    """Gathers modules in `modules`, each after those that it imports.

    `roots` gives the folder of each package to link in. An import of one inside a function becomes
    an import from the module `deferred`. The functions of the modules in `viper` are marked for
    the viper compiler and, if there are any such modules, so are those with `@viper`. `edit` may
    change each module's tree first.
    """

    def __init__(
        self,
        roots: Mapping[str, Path],
        deferred: str,
        viper: Collection[str] = (),
        edit: _Edit | None = None,
    ) -> None:
        self.modules: dict[str, Module] = {}
        self.body: list[ast.stmt] = []  # the code of all of them
        self._roots, self._deferred, self._viper, self._edit = roots, deferred, viper, edit
        self._owners: dict[str, str] = {}  # linked name -> the dotted name that it stands for
        self._loading: set[str] = set()
        self._unresolved: list[tuple[Module, ast.ImportFrom, str]] = []

    def load(self, module: str, exports: Collection[str] = ()) -> dict[str, _Meaning]:
        """Add a module and all that it can import; return what its names stand for.

        `exports` are things that it defines, and that must keep their names for outside callers.
        """
        for name in exports:
            self._owners.setdefault(name, f"{module}.{name}")
        names = self._load(module).names
        for name in exports:
            if names.get(name) != name:
                raise LinkError(self._path(module), ast.Pass(), f"{name} under that name")
        while self._unresolved:  # only now, since these may import the modules that import them
            importer, statement, source = self._unresolved.pop(0)
            for alias in statement.names:
                meaning = self._exported(importer, statement, source, alias.name)
                if isinstance(meaning, int):
                    raise LinkError(importer.path, statement, "a constant imported on demand")
                alias.name, alias.asname = meaning, alias.asname or alias.name
            statement.module, statement.level = self._deferred, 0
        return names

    def has(self, module: str) -> bool:
        """Tell whether there is such a module under the roots."""
        return self._owns(module) and self._path(module).exists()

    def _path(self, module: str) -> Path:
        package, *rest = module.split(".")
        path = self._roots[package].joinpath(*rest)
        return path / "__init__.py" if (path / "__init__.py").exists() else path.with_suffix(".py")

    def _load(self, name: str) -> Module:
        if name in self.modules:
            return self.modules[name]
        self._loading.add(name)
        module = Module(self._path(name))
        tree = ast.parse(module.path.read_text(encoding="utf-8"), str(module.path))
        if self._edit:
            self._edit(name, tree)
        for statement in tree.body:
            if isinstance(statement, ast.ImportFrom) and self._own_source(statement, name):
                self._import(module, statement, self._own_source(statement, name))
            elif constant := _constant(statement, module):
                self._define(module, statement, *constant)
            elif not _is_for_type_checker(statement):
                module.code.append(statement)
        module.code = strip(module.code, name in self._viper, bool(self._viper))
        self._name_globals(module, name)
        for node in ast.walk(ast.Module(module.code, [])):
            if isinstance(node, ast.ImportFrom) and (source := self._own_source(node, name)):
                module.on_demand.append((node, source))
                self._unresolved.append((module, node, source))
            elif isinstance(node, ast.Import) and any(self._owns(a.name) for a in node.names):
                raise LinkError(module.path, node, "a plain import of one of our modules")
        self._loading.remove(name)
        self.modules[name] = module
        self.body += module.code
        return module

    def _owns(self, module: str) -> bool:
        return module.partition(".")[0] in self._roots

    def _own_source(self, statement: ast.ImportFrom, importer: str) -> str:
        """Return the module that a statement imports from, or nothing if it is not ours."""
        package = importer.split(".")[: None if self._path(importer).stem == "__init__" else -1]
        base = package[: len(package) + 1 - statement.level] if statement.level else []
        source = ".".join([*base, *filter(None, [statement.module])])
        return source if self._owns(source) else ""

    def _import(self, module: Module, statement: ast.ImportFrom, source: str) -> None:
        for alias in statement.names:
            if source != _PORTABLE or alias.name not in _COMPILER_NAMES:
                meaning = self._exported(module, statement, source, alias.name)
                self._define(module, statement, alias.asname or alias.name, meaning)
                module.imports.append(source)

    def _exported(self, importer: Module, node: ast.AST, source: str, name: str) -> _Meaning:
        if source in self._loading:
            raise LinkError(importer.path, node, f"the circular import of {source}")
        if not self.has(source) or name not in self._load(source).names:
            raise LinkError(importer.path, node, f"{name}, which {source} does not define")
        if name in self.modules[source].rebound:
            raise LinkError(importer.path, node, f"an import of {name}, which {source} rebinds")
        return self.modules[source].names[name]

    def _define(self, module: Module, node: ast.AST, name: str, meaning: _Meaning) -> None:
        if module.names.setdefault(name, meaning) != meaning:
            raise LinkError(module.path, node, f"a second meaning of {name}")

    def _name_globals(self, module: Module, name: str) -> None:
        """Give each global of the module its linked name, and put the constants in place."""
        uses = list(global_uses(module.code))
        origins: dict[str, set[str]] = {}
        imported = _external_imports(module.code)
        for use in (use for use in uses if use.binds):
            if use.name in module.names or use.name == "*":
                raise LinkError(module.path, use.node, f"a second meaning of {use.name}")
            origins.setdefault(use.name, set()).add(imported.get(use.node, f"{name}.{use.name}"))
            if isinstance(use.node, ast.Global):
                module.rebound.add(use.name)
        for local, dotted in origins.items():
            # Modules that import the same thing from MicroPython share one name for it.
            origin = dotted.pop() if len(dotted) == 1 else f"{name}.{local}"
            module.names[local] = self._unique_name(local, origin)
        for use in uses:
            _rename(use, module)
        _Constants(uses, module.names).visit(ast.Module(module.code, []))

    def _unique_name(self, name: str, dotted: str) -> str:
        """Return a linked name: the same one, unless something else has it or it is built in."""
        linked, longer = name, dotted.split(".")
        while linked in _BUILT_IN or self._owners.setdefault(linked, dotted) != dotted:
            linked = f"{longer.pop(-2) if len(longer) > 1 else ''}_{linked}"
        return linked


def _rename(use: GlobalUse, module: Module) -> None:
    node, linked = use.node, module.names.get(use.name)
    if linked is None:
        if not use.in_class and use.name not in (_BUILT_IN | _COMPILER_NAMES) - _REFLECTION:
            raise LinkError(module.path, node, f"the name {use.name}")
    elif linked != use.name:
        if use.in_class or linked in use.hidden:
            raise LinkError(module.path, node, f"{use.name}, which a local name would hide")
        match node:
            case ast.Name() if isinstance(linked, str):
                node.id = linked
            case ast.Global():
                node.names[node.names.index(use.name)] = str(linked)
            case ast.alias() if node.asname or "." not in node.name:
                node.asname = str(linked)
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef() | ast.ExceptHandler():
                node.name = str(linked)
            case ast.alias():
                raise LinkError(module.path, node, f"a dotted import that hides {use.name}")


class _Constants(ast.NodeTransformer):
    """Puts each constant in the place of its name."""

    def __init__(self, uses: list[GlobalUse], names: Mapping[str, _Meaning]) -> None:
        self._meanings = {use.node: names.get(use.name) for use in uses}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._meanings.get(node)
        if not isinstance(value, int):
            return node
        # As an operator and not in the number, a minus gets the brackets that it needs.
        return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if value < 0 else ast.Constant(value)


def _constant(statement: ast.stmt, module: Module) -> tuple[str, int] | None:
    """Return the name and value of an integer const(), or of arithmetic on such constants.

    The latter needs no const(), which in MicroPython takes no imported names.
    """
    match statement:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [expression])):
            pass
        case ast.Assign([ast.Name(name)], ast.BinOp() as expression):
            pass
        case _:
            return None
    known = {name: value for name, value in module.names.items() if isinstance(value, int)}
    for node in ast.walk(expression):
        plain = isinstance(node, ast.BinOp | ast.UnaryOp | ast.Constant)
        if isinstance(node, ast.expr) and not plain and getattr(node, "id", "") not in known:
            return None
    value = eval(compile(ast.Expression(expression), module.path, "eval"), known)
    return (name, value) if type(value) is int else None


def _external_imports(code: list[ast.stmt]) -> dict[ast.AST, str]:
    """Return the dotted name behind each name in the plain imports at the top of a module."""
    return {
        alias: f"{getattr(statement, 'module', None) or 'module'}.{alias.name}"
        for statement in code
        if isinstance(statement, ast.Import | ast.ImportFrom)
        for alias in statement.names
    }


def _is_for_type_checker(statement: ast.stmt) -> bool:
    match statement:
        case ast.If(test=ast.Name("TYPE_CHECKING"), orelse=[]):
            return True
    return False


def defined(statement: ast.stmt) -> list[str]:
    """Return the globals that a statement at the top of a module binds. Only split.py uses it."""
    return [use.name for use in global_uses([statement]) if use.binds]


def local_names(function: ast.FunctionDef) -> set[str]:
    """Return the names that a function binds, which hide globals. Only split.py uses it."""
    arguments = {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
    return arguments | {use.name for use in global_uses(function.body) if use.binds}
