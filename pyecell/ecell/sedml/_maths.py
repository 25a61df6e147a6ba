"""Evaluates SED-ML's MathML on arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from lxml import etree
from numpy.typing import NDArray

from ecell._arguments import check_fits_in_memory
from ecell._combine import Element, tag_of

Array = NDArray[np.float64]


def _reciprocal_of(name: str, x: Array) -> Any:
    return 1 / getattr(np, name)(x)


def _arc_of_reciprocal(name: str, x: Array) -> Any:
    return getattr(np, f"arc{name}")(1 / x)


_CONSTANTS = {
    "pi": math.pi,
    "exponentiale": math.e,
    "true": 1.0,
    "false": 0.0,
    "infinity": math.inf,
    "notanumber": math.nan,
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{other}h" for name, other in _RECIPROCALS.items()}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _RECIPROCALS.values()},
    **{f"arc{name}": getattr(np, f"arc{name}") for name in _RECIPROCALS.values()},
    **{name: partial(_reciprocal_of, other) for name, other in _RECIPROCALS.items()},
    **{f"arc{name}": partial(_arc_of_reciprocal, other) for name, other in _RECIPROCALS.items()},
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "floor": np.floor,
    "ceiling": np.ceil,
    "factorial": np.vectorize(lambda x: math.gamma(x + 1) if 0 <= x <= 170 else math.nan),
    "not": np.logical_not,
    "minus": lambda a, b=None: -a if b is None else a - b,
    "divide": np.divide,
    "power": np.power,
    "rem": np.fmod,
    "quotient": lambda a, b: np.trunc(a / b),
    "implies": lambda a, b: (a == 0) | (b != 0),
    "plus": lambda *x: reduce(np.add, x, 0.0),
    "times": lambda *x: reduce(np.multiply, x, 1.0),
    "and": lambda *x: reduce(np.logical_and, x, True),
    "or": lambda *x: reduce(np.logical_or, x, False),
    "xor": lambda *x: reduce(np.logical_xor, x, False),
    "min": lambda *x: reduce(np.minimum, x),
    "max": lambda *x: reduce(np.maximum, x),
}
_RELATIONS = {
    "eq": np.equal,
    "neq": np.not_equal,
    "lt": np.less,
    "leq": np.less_equal,
    "gt": np.greater,
    "geq": np.greater_equal,
}
# These pass over the NaN that pads the shorter subtasks of a repeated task.
_AGGREGATES: dict[str, Callable[..., Any]] = {
    "min": np.nanmin,
    "max": np.nanmax,
    "sum": np.nansum,
    "product": np.nanprod,
}
_DRAWS = ("uniform", "normal", "lognormal", "gamma", "poisson")


class MathsError(Exception):
    """A fault for the caller to place in its file."""


def padded(arrays: Sequence[Array]) -> list[Array]:
    """Bring arrays to one shape, by adding axes at the end and filling in NaN."""
    rank = max(array.ndim for array in arrays)
    arrays = [array.reshape(array.shape + (1,) * (rank - array.ndim)) for array in arrays]
    shape = tuple(map(max, zip(*(array.shape for array in arrays), strict=True)))
    check_fits_in_memory(len(arrays) * math.prod(shape), "put together only results of like shape")
    return [
        array
        if array.shape == shape
        else np.pad(
            array, [(0, n) for n in np.subtract(shape, array.shape)], constant_values=np.nan
        )
        for array in arrays
    ]


def evaluate(maths: Element, values: Mapping[str, Any], random: np.random.Generator) -> Array:
    """Return the value of a <math> element. The reading of its file has limited its depth."""
    with np.errstate(all="ignore"):
        return _Evaluator(values, random).value(maths)


class _Evaluator:
    def __init__(self, values: Mapping[str, Any], random: np.random.Generator) -> None:
        self._values, self._random = values, random

    def value(self, node: Element) -> Array:
        tag, children = tag_of(node), list(node.iterchildren(etree.Element))
        if tag in ("math", "semantics", "degree", "logbase", "otherwise") and children:
            return self.value(children[0])
        result: Any
        if tag == "ci":
            name = (node.text or "").strip()
            if name not in self._values:
                raise MathsError(f"its maths uses '{name}', which it does not declare")
            result = self._values[name]
        elif tag == "cn":
            result = _number(node)
        elif tag in _CONSTANTS:
            result = _CONSTANTS[tag]
        elif tag == "piecewise":
            result = self._piecewise(children)
        elif tag == "apply" and children:
            result = self._apply(children[0], children[1:])
        else:
            raise MathsError(f"<{tag}> is not supported there in its maths")
        return np.asarray(result, dtype=float)

    def _piecewise(self, pieces: list[Element]) -> Any:
        result: Any = math.nan
        for piece in reversed(pieces):
            parts = [self.value(part) for part in piece.iterchildren(etree.Element)]
            if len(parts) != (1 if tag_of(piece) == "otherwise" else 2):
                raise MathsError("a piece of its maths needs a value and a condition")
            result = parts[0] if len(parts) == 1 else np.where(parts[1] != 0, parts[0], result)
        return result

    def _apply(self, operator: Element, operands: list[Element]) -> Any:
        name = tag_of(operator)
        arguments: list[Any] = [self.value(operand) for operand in operands]
        is_symbol = name in ("csymbol", "ci")
        if is_symbol:
            url = operator.get("definitionURL") or (operator.text or "").strip()
            name = url.replace("#", "/").rpartition("/")[2]
        try:
            if name in _AGGREGATES and len(arguments) == 1:
                return _AGGREGATES[name](arguments[0])
            if name in _DRAWS:
                return getattr(self._random, name)(*arguments)
            if name in _RELATIONS:
                return _FUNCTIONS["and"](*(_RELATIONS[name](*two) for two in pairwise(arguments)))
            if name == "log":
                base, x = arguments if len(arguments) == 2 else (10.0, *arguments)
                return np.log10(x) / np.log10(base)
            if name == "root":
                degree, x = arguments if len(arguments) == 2 else (2.0, *arguments)
                return np.where(
                    degree % 2 == 1, np.sign(x) * abs(x) ** (1 / degree), x ** (1 / degree)
                )
            if name in _FUNCTIONS:
                function = _FUNCTIONS[name]
                # A ufunc would take one argument more as the place for its result.
                if len(arguments) == getattr(function, "nin", len(arguments)):
                    return function(*arguments)
                raise TypeError
        except (TypeError, ValueError):
            raise MathsError(f"its maths gives '{name}' arguments that it cannot take") from None
        raise MathsError(f"the function '{name}' is not supported")


def _number(node: Element) -> float:
    parts = [text.strip() for text in node.itertext() if text.strip()]
    try:
        if node.get("type") == "rational":
            return float(parts[0]) / float(parts[1])
        return float("e".join(parts))
    except (ValueError, IndexError, ZeroDivisionError):
        raise MathsError(f"'{' '.join(parts)}' in its maths is not a number") from None
