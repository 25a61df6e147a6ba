"""Runs the subclasses of `ecell.Process`: traced where they can be, and else called back."""

from __future__ import annotations

import functools
import inspect
import logging
from typing import Any, NoReturn

from ecell import _arguments, _core
from ecell._core import frame
from ecell._errors import model_error
from ecell._process import adapter, symbols, views
from ecell._process.base import NoSuchReference, Process
from ecell._process.symbols import Symbol, Untraceable

_METHODS = {"rate", "propensity", "residual", "fire"}
_MAY_COMBINE = ({"rate", "propensity"}, {"propensity", "fire"})
_STREAM = views.Stream(0)


def make_class(cls: Any) -> _core.Class:
    if not (isinstance(cls, type) and issubclass(cls, Process)):
        raise _arguments.wrong("a class", "a name or a subclass of ecell.Process", cls)
    attributes = adapter.class_attributes(cls)
    methods = {name for name in _METHODS if callable(attributes.get(name))}
    if len(methods) != 1 and methods not in _MAY_COMBINE:
        raise model_error(
            f"{cls.__name__} defines {' and '.join(sorted(methods)) or 'no law'}",
            "define rate, propensity, residual or fire; propensity may go with rate or fire",
        )
    properties = adapter.declare(attributes, set())
    if taken := [name for name, *_ in properties if hasattr(Process, name)]:
        raise model_error(f"{cls.__name__} has a property '{taken[0]}'", "choose another name")
    factory = functools.partial(_Subclass, cls, {name: attributes[name] for name, *_ in properties})
    return _core.process_class(cls.__name__, inspect.getdoc(cls) or "", properties, False, factory)


class _Numbers:
    """The surroundings of a Process that is called back."""

    def __init__(self) -> None:
        self.references = [views.Reference(*fields[:3]) for fields in frame.references()]

    def __deepcopy__(self, memo: object) -> _Numbers:
        return self

    def time(self) -> float:
        return frame.read(views.TIME)

    def size(self) -> float:
        return views.View(frame.own())._size()

    def stream(self) -> views.Stream:
        return _STREAM


class _Symbols:
    """Those of one that is traced."""

    def __init__(self) -> None:
        self.references = [
            symbols.SymbolicReference(index, name, coefficient)
            for index, (name, _, coefficient, _) in enumerate(frame.references())
        ]

    def time(self) -> Symbol:
        return Symbol(frame.parse("<t>"))

    def size(self) -> Symbol:
        return Symbol(frame.parse("self.getSuperSystem().Size"))

    def stream(self) -> NoReturn:
        raise Untraceable("it draws a random number")


class _Subclass(adapter.OfObject):
    def __init__(self, cls: type[Process], defaults: dict[str, Any]) -> None:
        super().__init__(cls(), defaults)
        self._law = next(
            name for name in ("rate", "propensity", "residual", "fire") if self._has(name)
        )

    def _has(self, method: str) -> bool:
        return callable(getattr(type(self._process), method, None))

    def kept(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.state.items()
            if not isinstance(value, (_Numbers, views.View))
        }

    def define(self) -> int:
        if not self._has("fire"):
            try:
                return self._state_law()
            except NoSuchReference as error:
                frame.fail(f"{error}: add it to the VariableReferenceList")
            except (Untraceable, Exception) as error:
                logging.getLogger("ecell").info(
                    "%s is called back, as %s", frame.describe(frame.own(), "FullID"), error
                )
        roles = {"residual": adapter.EQUATION, "fire": adapter.FIRED}
        return roles.get(self._law, adapter.HAZARD if self._is_stochastic() else adapter.FLUX)

    def _is_stochastic(self) -> bool:
        stepper = frame.related(frame.own(), views.STEPPER_OF)
        return self._law == "propensity" or frame.describe(stepper, "Kind") == "stochastic"

    def _state_law(self) -> int:
        if self._has("start"):
            raise Untraceable("it has a method start")
        law = self._trace(self._law)
        if self._law == "residual":
            frame.equation(law)
        else:
            frame.reaction(law, self._trace("propensity") if self._has("propensity") else law)
        return adapter.STATED

    def _trace(self, method: str) -> int:
        process = self.clone()._process
        process._surroundings = _Symbols()
        for name, kind, _, _ in adapter.declare(self._defaults, set()):
            if kind == adapter.REAL:
                setattr(process, name, Symbol(frame.parse(name)))
        before = dict(vars(process))
        first, second = (symbols.node_of(getattr(process, method)()) for _ in range(2))
        if first != second or any(before.get(k) is not v for k, v in vars(process).items()):
            raise Untraceable("it keeps state, or gives something else each time")
        return first

    def bind(self, is_start: bool) -> None:
        self._process._surroundings = _Numbers()
        if self._law == "rate" and self._has("propensity") and self._is_stochastic():
            self._law = "propensity"
        if is_start and self._has("start"):
            self._process.start()

    def call(self) -> float:
        value = getattr(self._process, self._law)()
        return 0.0 if value is None and self._law == "fire" else adapter.number(self._law, value)

    def fire(self) -> None:
        if self._has("fire"):
            self._process.fire()
            return
        for reference in self._process.references:
            if reference.Coefficient:
                reference.Value += reference.Coefficient
