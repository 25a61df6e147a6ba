"""The classes that ``addPythonDM`` takes."""

from __future__ import annotations

import functools
import inspect
from typing import Any

from ecell import _arguments, _core
from ecell._ecell3.python_classes import namespace
from ecell._ecell3.scripting import objects
from ecell._process import adapter, views


class _Running(namespace.Self, objects.Process):
    """Stands between a user's class and its base, so that the object sees the run that calls it."""

    def __new__(cls, *arguments: object, **named: object) -> Any:
        return object.__new__(cls)

    def __init__(self) -> None:
        pass

    __setattr__ = object.__setattr__  # type: ignore[assignment]
    __getattribute__ = object.__getattribute__
    variableReferences: Any = None
    superSystem = property(lambda self: self.__getattr__("superSystem"))

    def getSuperSystem(self) -> Any:
        return self.superSystem


def defaults(cls: type, sample: object) -> dict[str, Any]:
    """Return the public data attributes."""
    found = {**adapter.class_attributes(cls), **vars(sample), **getattr(sample, "_noted", {})}
    return {name: found[name] for name, *_ in adapter.declare(found, {"FullID", "ID"})}


def make_class(cls: Any) -> _core.Class:
    if not issubclass(cls, (objects.Process, objects.Variable, objects.System)):
        raise _arguments.wrong("a class", "a subclass of Process, Variable or System", cls)
    if not issubclass(cls, objects.Process):
        properties = adapter.declare(defaults(cls, cls()), set())
        return _core.plain_class(issubclass(cls, objects.System), cls.__name__, properties)
    running = type(cls.__name__, (cls, _Running), {})
    given = {"IsContinuous": False, **defaults(cls, running())}
    given["IsContinuous"] = bool(given["IsContinuous"])
    return _core.process_class(
        cls.__name__,
        inspect.getdoc(cls) or "",
        adapter.declare(given, set()),
        False,
        functools.partial(_Module, cls, running, given),
    )


class _Module(adapter.OfObject):
    def __init__(self, cls: type, running: type, given: dict[str, Any]) -> None:
        process = running()
        # The base class's own __init__, if it was called, has described an unattached Entity.
        for name in ("simulator", "model", "FullID", "ID", "_class_name", "_noted"):
            vars(process).pop(name, None)
        super().__init__(process, given)
        self._role = adapter.FIRED

    def kept(self) -> dict[str, Any]:
        made_anew = (views.View, namespace.References)
        return {k: v for k, v in self.state.items() if not isinstance(v, made_anew)}

    def define(self) -> int:
        return namespace.role(bool(self._process.IsContinuous))

    def bind(self, is_start: bool) -> None:
        self._role = self.define()
        self.state["variableReferences"] = namespace.References()
        objects.initialize(self._process)

    def call(self) -> float:
        if self._role == adapter.TIMED:
            return adapter.number("StepInterval", self._process.StepInterval)
        value = self._process.fire()
        if value is not None:
            self._process.Activity = value
        return float(self._process._outcome())

    def fire(self) -> None:
        namespace.add_coefficients(1.0)
