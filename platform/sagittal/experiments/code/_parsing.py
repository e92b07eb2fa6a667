"""What a Python file does and what it imports, without running it."""

import ast
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path

_IMPORTING_CALLS = ("import_module", "__import__")


def read_module(file: Path, package: str) -> tuple[str, frozenset[str]]:
    """A hash that ignores comments, docstrings and layout, and the dotted names that the file imports.

    An `if __name__ == "__main__":` block is left out. A compiled module is hashed as it is.
    """
    content = file.read_bytes()
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return short_hash(content), frozenset()
    tree.body = [kept for statement in tree.body for kept in _when_imported(statement)]
    _DropBareText().visit(tree)
    return short_hash(ast.unparse(tree).encode(errors="backslashreplace")), frozenset(_imports(tree, package))


def short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _when_imported(statement: ast.stmt) -> list[ast.stmt]:
    if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
        return statement.orelse
    return [statement]


class _DropBareText(ast.NodeTransformer):
    """Docstrings, and the `pass` that they replace."""

    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Pass(self, node: ast.Pass) -> None:
        return None


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    """In functions too. A name after `from x import` may be a module or not, so it is given as well."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTING_CALLS):
            names = [argument.value for argument in node.args[:1] if isinstance(argument, ast.Constant)]
            with suppress(ImportError):
                yield from (resolve_name(str(name), package) for name in names)
