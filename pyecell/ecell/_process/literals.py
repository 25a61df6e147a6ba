"""Writes plain data as Python's literals, and reads it back without running code.

A container that may change is named where it first stands, as in ``(_0 := [1])``, so that one which
is held twice comes back as one.
"""

from __future__ import annotations

import ast
import math
from typing import Any


def write(value: object) -> str:
    return _text(value, {})


def read(text: str) -> Any:
    """What was not plain data raises SyntaxError or ValueError."""
    return _value(ast.parse(text, mode="eval").body, {"nan": math.nan})


def _text(value: object, names: dict[int, str]) -> str:
    if isinstance(value, float):
        return repr(float(value)).replace("inf", "1e999")
    if type(value) is tuple:
        return "(" + "".join(f"{_text(item, names)}," for item in value) + ")"
    if type(value) not in (dict, list, set):
        return repr(value)
    if id(value) in names:
        return names[id(value)]
    name = names[id(value)] = f"_{len(names)}"
    if isinstance(value, dict):
        text = "{" + "".join(f"{key!r}: {_text(item, names)}," for key, item in value.items()) + "}"
    elif isinstance(value, list):
        text = "[" + "".join(f"{_text(item, names)}," for item in value) + "]"
    else:
        text = repr(value)
    return f"({name} := {text})"


def _value(node: ast.expr, known: dict[str, Any]) -> Any:
    if isinstance(node, ast.NamedExpr):
        known[node.target.id] = _value(node.value, known)
        return known[node.target.id]
    if isinstance(node, ast.Name) and node.id in known:
        return known[node.id]
    if isinstance(node, (ast.List, ast.Tuple)):
        items = [_value(item, known) for item in node.elts]
        return items if isinstance(node, ast.List) else tuple(items)
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {ast.literal_eval(key or ""): _value(item, known) for key, item in pairs}
    return ast.literal_eval(node)
