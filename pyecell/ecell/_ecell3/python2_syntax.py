"""Turns the syntax of Python 2 into a tree of Python 3, through fissix."""

from __future__ import annotations

import ast
import functools
import tempfile
from pathlib import Path
from typing import Any

import fissix

_FIXERS = "except exec imports ne numliterals paren print raise repr tuple_params"


@functools.cache
def _tool() -> Any:
    with tempfile.TemporaryDirectory() as scratch:
        # fissix keeps its grammar in the user's cache, and fails where there can be none.
        cache = fissix.CACHE_DIR
        try:
            cache.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=cache).close()
        except OSError:
            fissix.CACHE_DIR = Path(scratch)
        from fissix.refactor import RefactoringTool

        fissix.CACHE_DIR = cache

    class Tool(RefactoringTool):  # type: ignore[misc]
        def log_error(self, *arguments: object, **keywords: object) -> None:
            """Let the parser's exception, which is being handled, reach the caller."""
            raise

    return Tool([f"fissix.fixes.fix_{name}" for name in _FIXERS.split()])


def rewrite(source: str, filename: str, mode: str) -> Any:
    """Parse Python 2. The nodes of the tree, and any SyntaxError, have the lines of `source`."""
    text, lines = _lay_out(_refactor(source))
    try:
        tree = compile(text, filename, mode, ast.PyCF_ONLY_AST, dont_inherit=True)
    except SyntaxError as error:
        raise _error(error.msg, source, lines[min(error.lineno or 1, len(lines)) - 1]) from None
    for node in ast.walk(tree):
        if isinstance(getattr(node, "lineno", None), int):
            # The columns are those of the rewritten text, so they would mislead.
            line = lines[vars(node)["lineno"] - 1]
            vars(node).update(lineno=line, end_lineno=line, col_offset=-1, end_col_offset=-1)
    return tree


def _refactor(source: str) -> Any:
    tool = _tool()
    from fissix.pgen2.parse import ParseError
    from fissix.pgen2.tokenize import TokenError

    try:
        return tool.refactor_string(source + "\n", "")
    except ParseError as error:
        line, column = error.context[1]
        raise _error("invalid syntax", source, line, column + 1) from None
    except TokenError as error:
        message, (line, column) = error.args
        raise _error(message, source, line, column + 1) from None


def _error(message: str, source: str, line: int, column: int | None = None) -> SyntaxError:
    lines = source.rstrip("\n").split("\n")
    line = min(line, len(lines))
    return SyntaxError(message, ("", line, column, lines[line - 1]))


def _lay_out(tree: Any) -> tuple[str, list[int]]:
    """Return the text, and for each of its lines the line that it came from."""
    from fissix.pgen2 import token

    pieces, lines = [], [1]
    for leaf in tree.leaves():
        # Python 2 let a tab stand for the blanks up to the next multiple of eight.
        value = leaf.value.expandtabs(8) if leaf.type == token.INDENT else leaf.value
        if leaf.type == token.STRING and value[:2].lower() == "ur":
            value = value[1:]
        pieces += [leaf.prefix.expandtabs(8), value]
        lines += [lines[-1] + i + 1 for i in range(leaf.prefix.count("\n"))]
        if leaf.lineno and value.strip():
            lines[-1] = leaf.lineno
        lines += [lines[-1] + i + 1 for i in range(value.count("\n"))]
    return "".join(pieces), lines
