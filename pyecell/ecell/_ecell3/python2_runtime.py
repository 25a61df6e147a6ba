"""What Python 2's operators, functions and methods did, for code that `python2` compiles."""

from __future__ import annotations

import functools
import importlib
import logging
import math
import operator
import string
import sys
import time
from collections.abc import Callable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from itertools import zip_longest
from numbers import Integral
from pathlib import Path
from typing import Any


def truncate(a: Any, b: Any, site: str, in_place: bool = False) -> Any:
    """Divide as Python 2 does."""
    if not (isinstance(a, Integral) and isinstance(b, Integral)):
        return _quotient(a, b, in_place)
    if a % b:
        _warn(site, f"{a} / {b} is {a // b}, as in Python 2", f"write {a}.0 for the fraction")
    return a // b


def divide(a: Any, b: Any, site: str, in_place: bool = False) -> Any:
    """Divide as Python 3 does, in code that was written for Python 2."""
    if isinstance(a, Integral) and isinstance(b, Integral) and a % b:
        _warn(site, f"{a} / {b} is not {a // b}, as it was in Python 2", "write // to truncate")
    return _quotient(a, b, in_place)


def open_ended(printer: Callable[..., None]) -> Callable[..., None]:
    """Return ``print`` for a statement that ends in a comma, which adds no blank after a line."""

    def print_open_ended(*values: object, **options: Any) -> None:
        if values and isinstance(values[-1], str) and values[-1].endswith(("\n", "\t", "\r")):
            options["end"] = ""
        printer(*values, **options)

    return print_open_ended


def _quotient(a: Any, b: Any, in_place: bool) -> Any:
    if not in_place:
        return a / b
    a /= b
    return a


def _warn(site: str, problem: str, fix: str) -> None:
    """Warn once for each line of the code that divides."""
    warned = sys._getframe(2).f_globals.setdefault("__divisions__", set())
    if site not in warned:
        warned.add(site)
        logging.getLogger("ecell").warning("%s: %s; %s", site, problem, fix)


def _round(number: float, ndigits: int = 0) -> float:
    if not math.isfinite(number):
        return number
    exact = Context(prec=1000, rounding=ROUND_HALF_UP)
    return float(exact.quantize(Decimal(float(number)), Decimal(1).scaleb(-ndigits)))


def _map(function: Callable[..., Any] | None, *sequences: Any) -> list[Any]:
    if function is None:
        return list(sequences[0] if len(sequences) == 1 else zip_longest(*sequences))
    return [function(*items) for items in zip_longest(*sequences)]


def _filter(function: Callable[[Any], Any] | None, sequence: Any) -> Any:
    kept = list(filter(function, sequence))
    if isinstance(sequence, str):
        return "".join(kept)
    return tuple(kept) if isinstance(sequence, tuple) else kept


def _sort(items: list[Any], cmp: Any = None, key: Any = None, reverse: bool = False) -> None:
    if cmp is None:
        items.sort(key=key, reverse=reverse)
    else:
        order = functools.cmp_to_key(cmp)
        items.sort(key=lambda item: order(key(item) if key else item), reverse=reverse)


def _sorted(iterable: Any, *arguments: Any, **keywords: Any) -> list[Any]:
    items = list(iterable)
    _sort(items, *arguments, **keywords)
    return items


def _execfile(filename: str, *namespaces: dict[str, Any]) -> None:
    from ecell._ecell3 import python2
    from ecell._ecell3.source import decode

    caller = sys._getframe(1)
    namespaces = namespaces or (caller.f_globals, caller.f_locals)
    for name, value in python2.builtins().items():
        namespaces[0].setdefault(name, value)
    source = decode(Path(filename).read_bytes(), str(filename))
    truncates = bool(caller.f_globals.get("__truncate_division__"))
    exec(python2.compile_source(source, filename, truncate_division=truncates), *namespaces)


REMOVED_BUILTINS: Mapping[str, object] = {
    "StandardError": Exception,
    "apply": lambda function, arguments=(), keywords=None: function(*arguments, **keywords or {}),
    "basestring": str,
    "cmp": lambda a, b: int(a > b) - int(a < b),
    "execfile": _execfile,
    "file": open,
    "long": int,
    "raw_input": input,
    "reduce": functools.reduce,
    "reload": importlib.reload,
    "unichr": chr,
    "unicode": str,
    "xrange": range,
}

CHANGED_FUNCTIONS: Mapping[str, tuple[object, object]] = {
    "ceil": (math.ceil, lambda x: float(math.ceil(x))),
    "filter": (filter, _filter),
    "floor": (math.floor, lambda x: float(math.floor(x))),
    "map": (map, _map),
    "range": (range, lambda *bounds: list(range(*bounds))),
    "round": (round, _round),
    "sorted": (sorted, _sorted),
    "zip": (zip, lambda *sequences: list(zip(*sequences, strict=False))),
}

CHANGED_METHODS = frozenset({"items", "keys", "next", "sort", "values"})

_REMOVED_METHODS: Mapping[str, Callable[..., Any]] = {
    "has_key": operator.contains,
    "iteritems": lambda mapping: iter(mapping.items()),
    "iterkeys": lambda mapping: iter(mapping.keys()),
    "itervalues": lambda mapping: iter(mapping.values()),
    "xreadlines": iter,
}

_STRING_METHODS = (
    "capitalize center count expandtabs find index ljust lower lstrip replace rfind rindex rjust "
    "rsplit rstrip split strip swapcase upper zfill"
)

REMOVED_FROM_MODULES: Mapping[str, Mapping[str, object]] = {
    "string": {
        **{name: getattr(str, name) for name in _STRING_METHODS.split()},
        "atof": float,
        "atoi": int,
        "atol": int,
        "join": lambda words, sep=" ": sep.join(words),
        "letters": string.ascii_letters,
        "lowercase": string.ascii_lowercase,
        "uppercase": string.ascii_uppercase,
    },
    "sys": {"maxint": sys.maxsize},
    "time": {"clock": time.process_time},
}


def is_removed(owner: str, name: str) -> bool:
    """Tell whether ``owner.name`` reads as something that only Python 2 had."""
    return name in _REMOVED_METHODS or name in REMOVED_FROM_MODULES.get(owner, ())


def imported(module: str, name: str) -> object:
    """Return what ``from module import name`` gave."""
    return REMOVED_FROM_MODULES[module][name]


def function(callee: object) -> object:
    """Return Python 2's form of a function; any other function as it is."""
    return next((old for new, old in CHANGED_FUNCTIONS.values() if new is callee), callee)


def attribute(owner: Any, name: str) -> Any:
    """Return ``owner.name`` as Python 2 had it."""
    if isinstance(owner, dict) and name in ("items", "keys", "values"):
        return lambda: list(getattr(owner, name)())
    if type(owner) is list and name == "sort":
        return functools.partial(_sort, owner)
    if not hasattr(owner, name):
        if name in _REMOVED_METHODS:
            return functools.partial(_REMOVED_METHODS[name], owner)
        if name in (removed := REMOVED_FROM_MODULES.get(getattr(owner, "__name__", ""), {})):
            return removed[name]
        if name == "next":
            name = "__next__"
    return getattr(owner, name)
