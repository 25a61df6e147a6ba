"""Compiles the Python of E-Cell 3's day, and today's, with the line numbers of the user's file.

fissix rewrites what is no longer syntax. What is still syntax but means something else, such as
``d.keys()`` or ``1 / 2``, depends on values, so it becomes a call into `python2_runtime`.
"""

from __future__ import annotations

import ast
import warnings
from types import CodeType
from typing import Any

from ecell._ecell3 import python2_runtime as runtime

_RUNTIME = "__python2__"
_RENAMED_MODULES = {"ConfigParser", "Queue", "StringIO", "__builtin__", "cPickle", "cStringIO"}


def builtins() -> dict[str, object]:
    """Return the names that compiled code needs among its globals."""
    return {_RUNTIME: runtime, **runtime.REMOVED_BUILTINS}


def compile_source(
    source: str, filename: str, *, truncate_division: bool, first_line: int = 1, mode: str = "exec"
) -> CodeType:
    """Compile Python 2 or 3, or raise SyntaxError.

    With `truncate_division` the source has Python 2's meaning throughout. Without it, ``/`` never
    truncates, and the rest has Python 2's meaning only if the source is evidently Python 2.
    """
    with warnings.catch_warnings():
        # Python 2 had nothing against an escape such as "\d".
        warnings.simplefilter("ignore")
        try:
            tree, is_old = _parse(source, filename, mode)
        except SyntaxError as error:
            error.filename, error.lineno = filename, (error.lineno or 1) + first_line - 1
            error.end_lineno = error.end_offset = None
            raise
        ast.increment_lineno(tree, first_line - 1)
        if is_old or truncate_division:
            divide = "truncate" if truncate_division else "divide"
            tree = _OldMeaning(filename, None if _asks_for_division(tree) else divide).visit(tree)
        code: CodeType = compile(ast.fix_missing_locations(tree), filename, mode, dont_inherit=True)
    return code


def _parse(source: str, filename: str, mode: str) -> tuple[Any, bool]:
    """Return the tree, and whether the source is evidently Python 2."""
    tree = None
    try:
        tree = compile(source, filename, mode, ast.PyCF_ONLY_AST, dont_inherit=True)
        if not any(map(_needs_rewriting, ast.walk(tree))):
            return tree, _uses_removed_names(tree)
    except SyntaxError as error:
        new_error = error
    except ValueError as error:
        raise SyntaxError(str(error)) from None

    from ecell._ecell3.python2_syntax import rewrite

    try:
        return rewrite(source, filename, mode), True
    except SyntaxError as old_error:
        if tree is not None:
            return tree, False
        # The grammar that got further is the one that the author had in mind.
        is_old = (old_error.lineno or 0) > (
            new_error.lineno or 0
        ) or "Missing paren" in new_error.msg
        raise (old_error if is_old else new_error) from None


def _needs_rewriting(node: ast.AST) -> bool:
    """Tell Python 2 that parses as Python 3, such as ``print >>f, x`` or ``print (a) % b``."""
    if isinstance(node, ast.Import):
        return any(alias.name in _RENAMED_MODULES for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        return node.module in _RENAMED_MODULES
    if not isinstance(node, ast.Expr):
        return False
    first, depth = node.value, 0
    while isinstance(first, ast.BinOp | ast.Tuple | ast.Subscript | ast.Attribute | ast.Call):
        inner = next(ast.iter_child_nodes(first))
        if not isinstance(inner, ast.expr):
            return False
        first, depth = inner, depth + 1
    is_call = depth == 1 and isinstance(node.value, ast.Call)
    return isinstance(first, ast.Name) and first.id == "print" and not is_call


def _uses_removed_names(tree: ast.AST) -> bool:
    nodes = list(ast.walk(tree))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    called: set[str] = set()
    bound: set[str] = set()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            owner = _name(node.value)
            if runtime.is_removed(owner if owner in modules else "", node.attr):
                return True
        elif isinstance(node, ast.ImportFrom) and any(_removed_imports(node)):
            return True
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            called.add(node.func.id)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.add(node.id)
        elif isinstance(node, ast.arg):
            bound.add(node.arg)
        elif isinstance(node, ast.alias | ast.FunctionDef | ast.ClassDef):
            bound.add(getattr(node, "asname", None) or node.name)
    return not (called - bound).isdisjoint(runtime.REMOVED_BUILTINS)


def _removed_imports(node: ast.ImportFrom) -> list[ast.alias]:
    removed = runtime.REMOVED_FROM_MODULES.get(node.module or "", {})
    if node.module == "string" and node.names[0].name == "*":
        return [ast.alias(name) for name in removed]
    return [alias for alias in node.names if alias.name in removed]


def _asks_for_division(tree: ast.AST) -> bool:
    return any(
        isinstance(node, ast.ImportFrom)
        and node.module == "__future__"
        and any(alias.name == "division" for alias in node.names)
        for node in ast.iter_child_nodes(tree)
    )


def _name(node: ast.expr) -> str:
    return node.id if isinstance(node, ast.Name) else getattr(node, "attr", "")


def _call(function: str, place: ast.AST, *arguments: ast.expr) -> ast.expr:
    callee = ast.Attribute(ast.Name(_RUNTIME, ast.Load()), function, ast.Load())
    return ast.copy_location(ast.Call(callee, list(arguments), []), place)


class _OldMeaning(ast.NodeTransformer):
    def __init__(self, filename: str, divide: str | None) -> None:
        self._filename = filename
        self._divide = divide

    def _site(self, node: ast.expr | ast.stmt) -> ast.expr:
        return ast.Constant(f"{self._filename}:{node.lineno}")

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if self._divide and isinstance(node.op, ast.Div):
            return _call(self._divide, node, node.left, node.right, self._site(node))
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        if not self._divide or not isinstance(node.op, ast.Div):
            return node
        # The parts of the target are evaluated once, as they are by `/=`.
        steps: list[ast.stmt] = []
        fields = dict(ast.iter_fields(node.target))
        for field in ("value", "slice"):
            if field in fields:
                steps.append(ast.Assign([ast.Name(f"__{field}__", ast.Store())], fields[field]))
                fields[field] = ast.Name(f"__{field}__", ast.Load())
        kind = type(node.target)
        old = kind(**{**fields, "ctx": ast.Load()})
        new = _call(self._divide, node, old, node.value, self._site(node), ast.Constant(True))
        steps.append(ast.Assign([kind(**fields)], new))
        return [ast.copy_location(step, node) for step in steps]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        removed = _removed_imports(node)
        node.names = [alias for alias in node.names if alias not in removed]
        steps: list[ast.stmt] = [node] if node.names else []
        for alias in removed:
            value = _call("imported", node, ast.Constant(node.module), ast.Constant(alias.name))
            target = ast.Name(alias.asname or alias.name, ast.Store())
            steps.append(ast.copy_location(ast.Assign([target], value), node))
        return steps

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        is_changed = node.attr in runtime.CHANGED_METHODS or runtime.is_removed(
            _name(node.value), node.attr
        )
        self.generic_visit(node)
        if is_changed and isinstance(node.ctx, ast.Load):
            return _call("attribute", node, node.value, ast.Constant(node.attr))
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        is_changed = _name(node.func) in runtime.CHANGED_FUNCTIONS
        self.generic_visit(node)
        if is_changed:
            node.func = _call("function", node, node.func)
        ends = [getattr(word.value, "value", None) for word in node.keywords if word.arg == "end"]
        # Only a rewritten statement has no column.
        if _name(node.func) == "print" and ends == [" "] and node.col_offset < 0:
            return ast.copy_location(
                ast.Call(_call("open_ended", node, node.func), node.args, node.keywords), node
            )
        return node
