"""Joins the kernels into one module for Cython's pure-Python mode.

No statement is rewritten: constants are folded, as MicroPython folds them, and every name gets a
C type. The build loads this file by its path, so it imports only the standard library.
"""

import ast
import hashlib
from pathlib import Path

# The modules of stepcore that compile, to C here and to viper for a board; see its pipeline.py.
KERNELS = (
    *("intmath", "layer", "energy", "peaks", "frames", "scan"),
    *("axes", "finder", "stride", "gate", "rhythm", "pipeline"),
)
_ENTRIES = ("feed", "measure", "describe")  # the functions of batch.py

# A kernel's annotation: its type in C, and in the wrapper that Python calls.
_TYPES = {
    "int": ("cython.int", "cython.int"),
    "ptr32": ("cython.p_int", "cython.int[::1]"),
    "ptr8": ("cython.p_const_uchar", "cython.const[cython.uchar][::1]"),
}


def kernel_paths(stepcore_dir: Path) -> list[Path]:
    """Return the files that make up the compiled core."""
    return [stepcore_dir / f"{name}.py" for name in KERNELS] + [
        Path(__file__).with_name("batch.py")
    ]


def digest(paths: list[Path]) -> str:
    """Return a fingerprint of the source, by which a stale build is known."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def translate(paths: list[Path]) -> str:
    """Return the source of the module to compile."""
    parts = ["import cython", f"DIGEST = {digest(paths)!r}"]
    for path in paths:
        folder = _Folder(path.stem)
        for statement in ast.parse(path.read_text(encoding="utf-8")).body:
            match statement:
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                    folder.constants[name] = folder.visit(value)
                case ast.FunctionDef():
                    if statement.name in _ENTRIES:
                        parts.append(_wrapper(statement))
                    parts.append(_c_function(folder.visit(statement)))
    return "\n\n".join(parts) + "\n"


class _Folder(ast.NodeTransformer):
    """Folds one module's constants and int() casts, and keeps its private functions apart."""

    def __init__(self, module: str) -> None:
        self.module = module
        self.constants: dict[str, ast.expr] = {}

    def _rename(self, name: str) -> str:
        private = name.startswith("_") and name != "_"
        return f"{self.module}_{name}" if private or name in _ENTRIES else name

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.constants.get(node.id) or ast.Name(self._rename(node.id), node.ctx)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) == "int" else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._rename(node.name)
        return self.generic_visit(node)


def _arguments(function: ast.FunctionDef) -> dict[str, str]:
    return {arg.arg: ast.unparse(arg.annotation or arg) for arg in function.args.args}


def _c_function(function: ast.FunctionDef) -> str:
    arguments = _arguments(function)
    assigned = {
        node.id
        for node in ast.walk(function)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    types = dict.fromkeys(assigned, "cython.int")
    types |= {name: _TYPES[kind][0] for name, kind in arguments.items()}
    # C vectorises a loop only if its index cannot wrap, so indexes are as wide as pointers.
    for node in ast.walk(function):
        if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Name):
            types[node.slice.id] = "cython.Py_ssize_t"
    signature = ", ".join(f"{name}: {types[name]}" for name in arguments)
    body = [f"{name}: {types[name]}" for name in sorted(assigned - arguments.keys())]
    statements = function.body[1:] if ast.get_docstring(function) else function.body
    body += "\n".join(map(ast.unparse, statements)).splitlines()
    return (
        "@cython.cfunc\n@cython.nogil\n@cython.exceptval(check=False)\n"
        f"def {function.name}({signature}) -> cython.int:\n    " + "\n    ".join(body)
    )


def _wrapper(function: ast.FunctionDef) -> str:
    arguments = _arguments(function)
    signature = ", ".join(f"{name}: {_TYPES[kind][1]}" for name, kind in arguments.items())
    call = ", ".join(
        name if kind == "int" else f"cython.address({name}[0])" for name, kind in arguments.items()
    )
    return (
        "@cython.boundscheck(False)\n"
        f"def {function.name}({signature}):\n    result: cython.int\n    with cython.nogil:\n"
        f"        result = batch_{function.name}({call})\n    return result"
    )
