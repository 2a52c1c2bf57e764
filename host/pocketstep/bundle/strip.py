"""Takes out of a module what only a reader or a type checker needs, and marks its viper code."""

import ast

_VIPER_TYPES = ("int", "uint", "bool", "ptr8", "ptr16", "ptr32")


def strip(code: list[ast.stmt], all_viper: bool, any_viper: bool) -> list[ast.stmt]:
    """Return a module's statements without docstrings and annotations.

    A top-level function becomes viper with `all_viper`, or if it has `@viper` and `any_viper`.
    """
    viper: set[ast.AST] = set()
    for function in code:
        if isinstance(function, ast.FunctionDef):
            marked = [ast.unparse(item) for item in function.decorator_list] == ["viper"]
            # A kernel's function without arguments only gives a size, and is smaller as bytecode.
            if (all_viper and function.args.args) or (marked and any_viper):
                viper.add(function)
                function.decorator_list = [ast.parse("micropython.viper", mode="eval").body]
            elif marked:
                function.decorator_list = []
    module = _Stripper(viper).visit(ast.Module(code, []))
    return [statement for statement in module.body if not isinstance(statement, ast.Pass)]


class _Stripper(ast.NodeTransformer):
    def __init__(self, viper: set[ast.AST]) -> None:
        self._viper = viper

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        body = getattr(node, "body", None)
        if isinstance(body, list):  # a removed statement has left `pass`
            body[:] = [item for item in body if not isinstance(item, ast.Pass)] or body[:1]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        if isinstance(node.value, ast.Constant):
            return ast.copy_location(ast.Pass(), node)
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        plain = ast.Assign([node.target], node.value) if node.value else ast.Pass()
        return self.generic_visit(ast.copy_location(plain, node))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        # MicroPython would apply a const() that is still here to every linked module.
        self.generic_visit(node)
        return node.args[0] if getattr(node.func, "id", "") == "const" else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        def kept(annotation: ast.expr | None) -> ast.expr | None:
            known = getattr(annotation, "id", "") in _VIPER_TYPES
            return annotation if known and node in self._viper else None

        for argument in ast.walk(node.args):
            if isinstance(argument, ast.arg):
                argument.annotation = kept(argument.annotation)
        node.returns = kept(node.returns)
        return self.generic_visit(node)
