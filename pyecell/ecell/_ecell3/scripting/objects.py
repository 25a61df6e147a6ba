"""Entities and Steppers as objects, whose attributes are their properties."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ecell._ecell3.scripting import ids, references
from ecell._errors import ModelError, model_error
from ecell._process.views import AVOGADRO

if TYPE_CHECKING:
    from ecell._ecell3.scripting.simulator import Simulator


_DATA = (int, float, str, list, tuple)


class _NoSuchProperty(ModelError, AttributeError):
    pass


class _Object:
    def __new__(cls, *arguments: object, **named: object) -> Any:
        # A user's subclass need not call __init__.
        made = super().__new__(cls)
        _Object.__init__(made)
        return made

    def __init__(
        self, simulator: Simulator | None = None, full_id: str = "", class_name: str = ""
    ) -> None:
        """Without a FullID it is unattached, and only notes what is set."""
        self.__dict__.update(simulator=simulator, model=simulator, FullID=full_id)
        self.__dict__.update(ID=ids.id_of(full_id), _class_name=class_name, _noted={})

    def __getattribute__(self, name: str) -> Any:
        # A data attribute of a user's subclass is only the default of a property.
        if not name.startswith("_") and isinstance(getattr(type(self), name, None), _DATA):
            state = object.__getattribute__(self, "__dict__")
            if state.get("FullID") or name in state.get("_noted", ()):
                return _Object.__getattr__(self, name)
        return object.__getattribute__(self, name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "_noted" not in self.__dict__:
            raise AttributeError(name)
        if name in self._noted:
            return self._noted[name]
        if not self.FullID or name not in self.simulator._properties.attributes(self.FullID):
            raise _NoSuchProperty(f"{self.FullID or self._class_name} has no property '{name}'")
        return self.simulator._properties.get(self.FullID, name)

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("_"):
            self.__dict__[name] = value
        elif self.FullID:
            self.simulator._properties.set(self.FullID, name, value)
        else:
            (self.__dict__ if name == "ID" else self._noted)[name] = value

    def __repr__(self) -> str:
        return f"<{self.FullID or 'unattached ' + self._class_name}>"


def initialize(entity: object) -> None:
    """Call the hooks of a class that ``addPythonDM`` took."""
    for hook in ("preinitialize", "initialize"):
        if method := getattr(type(entity), hook, None):
            method(entity)


class Stepper(_Object):
    pass


class Entity(_Object):
    def getSuperSystem(self) -> Any:
        path = ids.path_of(self.FullID) if self.FullID else ""
        return self.simulator.getEntity(ids.system_at(path)) if path else None

    superSystem = property(getSuperSystem)


class Variable(Entity):
    pass


class System(Entity):
    @property
    def SizeN_A(self) -> float:
        return float(self.Size * AVOGADRO)

    def registerEntity(self, entity: Entity) -> None:
        """Attach what `createVariable`, `createProcess` or `createSystem` made."""
        if entity.FullID or not entity.ID or not self.FullID:
            raise model_error(
                "only an attached System takes an unattached Entity, which needs an ID"
            )
        full_id = f"{type(entity).__name__}:{ids.own_path(self.FullID)}:{entity.ID}"
        self.simulator.createEntity(entity._class_name, full_id)
        try:
            for name, value in entity._noted.items():
                self.simulator.loadEntityProperty(f"{full_id}:{name}", value)
        except ModelError:
            self.simulator.deleteEntity(full_id)
            raise
        entity.__dict__.update(FullID=full_id, _noted={})
        self.simulator._objects[full_id] = entity


class Process(Entity):
    @property
    def variableReferences(self) -> VariableReferences:
        found: VariableReferences = self.__dict__.setdefault("_list", VariableReferences(self))
        return found


class VariableReference:
    def __init__(self, process: Process, reference: references.Reference, serial: int) -> None:
        self._process, self._position, self.serial = process, reference.position, serial
        self.name, self.FullID = reference.name, reference.variable
        self.coefficient, self.isAccessor = reference.coefficient, bool(reference.is_accessor)

    @property
    def variable(self) -> Any:
        return self._process.simulator.getEntity(self.FullID)


class VariableReferences:
    """A Process's references in sorted order. A serial stays with its reference."""

    def __init__(self, process: Process) -> None:
        self._process = process
        self._serials: list[int] = []
        self._unused = itertools.count(1)

    def _written(self) -> list[Any]:
        process = self._process
        if process.FullID:
            written = list(process.simulator._model.stated(process.FullID, references.PROPERTY))
        else:
            written = list(process._noted.get(references.PROPERTY, ()))
        del self._serials[len(written) :]
        self._serials += [next(self._unused) for _ in written[len(self._serials) :]]
        return written

    def __len__(self) -> int:
        return len(self._written())

    def __iter__(self) -> Iterator[VariableReference]:
        self._written()
        for each in references.of(self._process.simulator._model, self._process.FullID):
            yield VariableReference(self._process, each, self._serials[each.position])

    def __getitem__(self, key: str | int) -> VariableReference:
        for reference in self:
            if key in (reference.name, reference.serial):
                return reference
        raise model_error(f"{self._process.FullID} has no reference {key!r}")

    @property
    def positiveReferences(self) -> list[VariableReference]:
        return [reference for reference in self if reference.coefficient > 0]

    @property
    def zeroReferences(self) -> list[VariableReference]:
        return [reference for reference in self if reference.coefficient == 0]

    @property
    def negativeReferences(self) -> list[VariableReference]:
        return [reference for reference in self if reference.coefficient < 0]

    def add(self, *fields: Any, isAccessor: bool = False) -> int:
        """Take ``[name,] fullIDOrVariable, coefficient[, isAccessor]``, and return the serial."""
        is_named = len(fields) > 1 and isinstance(fields[1], str | Variable)
        name, target, coefficient, *rest = fields if is_named else ("_", *fields)
        target = target.FullID if isinstance(target, Variable) else target
        added = (name, target, coefficient, int(rest[0] if rest else isAccessor))
        self._process.VariableReferenceList = [*self._written(), added]
        self._written()
        return self._serials[-1]

    def remove(self, key: str | int) -> None:
        position, written = self[key]._position, self._written()
        del written[position], self._serials[position]
        self._process.VariableReferenceList = written
