"""What the kernel calls, for every kind of Python Process."""

from __future__ import annotations

import copy
import numbers
import traceback
from pathlib import Path
from types import ModuleType, TracebackType
from typing import Any

from ecell import _arguments
from ecell._process import literals
from ecell._text import printable

# The constants of the C ABI.
STATED, FLUX, EQUATION, FIRED, HAZARD, TIMED = range(6)
REAL, INTEGER, STRING, LIST, ANY = range(5)
ALL_ACCESS, SET_AND_GET = 15, 3

_PACKAGE = Path(__file__).parent.parent
_PLAIN = (float, int, str, bool, type(None), ModuleType)

Declared = tuple[str, int, int, float]


def explain(error: BaseException, trace: TracebackType | None) -> str:
    """Return an exception as one line, with the last place in the user's own code."""
    places = [
        f" ({place.filename}, line {place.lineno})"
        for place in traceback.extract_tb(trace)
        if _PACKAGE not in Path(place.filename).parents
    ]
    return printable(f"{type(error).__name__}: {error}{''.join(places[-1:])}")


def declare(attributes: dict[str, object], skipped: set[str]) -> list[Declared]:
    """Return the properties that public data attributes stand for."""
    declared: list[Declared] = []
    for name, value in attributes.items():
        if name.startswith("_") or name in skipped:
            continue
        if isinstance(value, numbers.Real):
            kind = INTEGER if isinstance(attributes[name], bool) else REAL
            declared.append((name, kind, ALL_ACCESS, float(value)))
        elif isinstance(value, (str, list, tuple)):
            declared.append((name, STRING if isinstance(value, str) else LIST, ALL_ACCESS, 0.0))
    return declared


def class_attributes(cls: type) -> dict[str, Any]:
    return {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}


def as_default(value: Any, default: object) -> Any:
    """Return a property's value in the manner of its default: text in a list may be a number."""
    if isinstance(value, tuple):
        items = [as_default(item, []) for item in value]
        return items if isinstance(default, list) else tuple(items)
    if isinstance(value, str) and isinstance(default, list):
        try:
            return float(value)
        except ValueError:
            return value
    return int(value) if isinstance(default, int) and float(value).is_integer() else value


def number(what: str, value: object) -> float:
    if not isinstance(value, numbers.Real) and getattr(value, "ndim", None) != 0:
        raise TypeError(f"{what} must give a number, but gave {value!r}")
    return float(value)  # type: ignore[arg-type]


def copied(state: dict[str, Any], memo: dict[int, Any]) -> dict[str, Any]:
    """Return a deep copy, in which what cannot be copied, such as a file, is shared."""
    result = {}
    for name, value in state.items():
        try:
            result[name] = value if isinstance(value, _PLAIN) else copy.deepcopy(value, memo)
        except TypeError:
            result[name] = value
    return result


class Adapter:
    """One Process's object in one run. `state` is all of it that may change."""

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state

    def get(self, name: str) -> object:
        value = self.state.get(name)
        return None if value is None else _arguments.polymorph(name, value)

    def kept(self) -> dict[str, Any]:
        """Return the part of the state that `bind` does not make anew."""
        return self.state

    def save(self) -> str:
        """Write the state as a literal, so that reading it runs no code."""
        for name, value in self.kept().items():
            try:
                literals.read(literals.write(value))
            except (SyntaxError, ValueError):
                raise ValueError(
                    f"its attribute {name} is no number, text or container of those, so the model "
                    "can be pickled, checkpointed or sent to a cluster only before its first step"
                ) from None
        return literals.write(self.kept())

    def restore(self, text: str) -> None:
        self.state.update(literals.read(text))


class OfObject(Adapter):
    """A Process that is an object of the user's class, whose attributes are its state."""

    def __init__(self, process: Any, defaults: dict[str, Any]) -> None:
        super().__init__(vars(process))
        self._process, self._defaults = process, defaults
        for name, value in copy.deepcopy(defaults).items():
            self.state.setdefault(name, value)

    def clone(self) -> OfObject:
        twin = copy.copy(self)
        twin._process = object.__new__(type(self._process))
        twin.state = vars(twin._process)
        twin.state.update(copied(vars(self._process), {id(self._process): twin._process}))
        return twin

    def set(self, name: str, value: object) -> None:
        self.state[name] = as_default(value, self._defaults[name])
