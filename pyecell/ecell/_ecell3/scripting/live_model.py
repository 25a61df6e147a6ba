"""A model that is changed one call at a time, through states that could not run.

Each change goes at once into an uncompiled description, which checks it. The kernel gets the
changes together, when a step or a computed value is needed.
"""

from __future__ import annotations

from typing import Any

from ecell import _core, _plugins
from ecell._ecell3.scripting import ids
from ecell._errors import ModelError, model_error
from ecell._process.views import AVOGADRO

MEASURES = ("Value", "NumberConc", "MolarConc")


class LiveModel:
    """Its FullIDs are spelt as `ids.full_id` spells them, and a Stepper's is ``Stepper::ID``."""

    def __init__(self, available: _core.Classes | None = None) -> None:
        self.available = available or _plugins.gather(trusted=True)
        self.revision = 0
        """Counts the changes of structure that have reached the kernel."""
        self.adopt(_core.Simulator.build([], self.available))

    def adopt(self, kernel: _core.Simulator) -> None:
        """Become the model that `kernel` holds."""
        self.kernel = kernel
        """As it was before the queued changes. `compiled` gives it after them."""
        self.description = kernel.description()
        self.description.use(self.available)
        self.classes = {
            entity: kernel.class_name(entity)
            for kind in ("Stepper", "System", "Variable", "Process")
            for entity in kernel.entities(kind)
        }
        self._removed: list[str] = []
        self._created: set[str] = set()
        self._changes: dict[str, dict[str, Any]] = {}

    def use(self, available: _core.Classes) -> None:
        """Take the classes of new Entities from these."""
        self.available = available
        self.description.use(available)

    @property
    def is_dirty(self) -> bool:
        return bool(self._removed or self._changes)

    def compiled(self) -> _core.Simulator:
        """Hand the queued changes over. If they make no model they stay queued, to be mended."""
        if self.is_dirty:
            edits = [_core.Edit.remove(entity) for entity in self._removed]
            for entity, changes in self._changes.items():
                edits.append(
                    _core.Edit.create(self.classes[entity], entity, list(changes.items()))
                    if entity in self._created
                    else _core.Edit.update(entity, list(changes.items()))
                )
            self.kernel.edit(edits, self.available)
            self._removed, self._created, self._changes = [], set(), {}
            self.revision += 1
        return self.kernel

    def of_type(self, kind: str) -> list[str]:
        return [entity for entity in self.classes if entity.startswith(kind)]

    def class_of(self, entity: str) -> str:
        if entity not in self.classes:
            known = self.of_type(ids.type_of(entity))
            fix = _core.suggest(entity, known, "create it, or correct the name")
            raise model_error(f"{entity} is not in the model", fix)
        return self.classes[entity]

    def create(self, class_name: str, entity: str) -> None:
        self.description.apply(_core.Edit.create(class_name, entity, []))
        self.classes[entity] = class_name
        self._created.add(entity)
        self._changes[entity] = {}

    def remove(self, entity: str) -> None:
        self.description.apply(_core.Edit.remove(entity))
        if entity not in self._created:
            self._removed.append(entity)
        gone = [entity]
        if ids.type_of(entity) == "System":
            inside = ids.own_path(entity) + "/"
            gone += [each for each in self.classes if f"{ids.path_of(each)}/".startswith(inside)]
        for each in gone:
            del self.classes[each]
            self._created.discard(each)
            self._changes.pop(each, None)

    def stated(self, entity: str, name: str) -> Any:
        """Return a property as it was last set, or its default."""
        return self.description.get(entity, name)

    def set(self, entity: str, name: str, value: Any) -> None:
        is_parameter = (
            entity.startswith("Process") and entity not in self._changes
        ) and name in self.description.slots(entity)
        former = self.stated(entity, name) if is_parameter else None
        self.description.apply(_core.Edit.update(entity, [(name, value)]))
        value = self.stated(entity, name)
        if entity.startswith("Variable") and name in MEASURES and entity not in self._created:
            self._write(entity, "Value", value * self.per_unit(entity, name))
        elif is_parameter and isinstance(value, float) and isinstance(former, float):
            self._write(entity, name, value)
        else:
            changes = self._changes.setdefault(entity, {})
            changes.pop(name, None)
            changes[name] = value

    def _write(self, entity: str, name: str, value: float) -> None:
        """Change a number of the state, which needs no compiling."""
        self.description.apply(_core.Edit.update(entity, [(name, value)]))
        try:
            self.kernel.set(f"{entity}:{name}", value)
        except ModelError:
            # The rule that stands in the way may be among the queued removals.
            self.compiled().set(f"{entity}:{name}", value)

    def measure(self, variable: str, name: str = "Value") -> float:
        """Return one of `MEASURES`, whether or not the model could run."""
        if variable in self._created:
            given = next((m for m in self.description.stated(variable) if m in MEASURES), "Value")
            number: float = self.stated(variable, given)
        else:
            given = "Value" if self.is_dirty else name
            number = float(self.kernel.get(f"{variable}:{given}"))  # type: ignore[arg-type]
        if given == name:
            return number
        if self.per_unit(variable, name) == 0:
            raise model_error(f"{variable} has no {name}, as its SIZE is 0", "give it a size")
        return number * self.per_unit(variable, given) / self.per_unit(variable, name)

    def size(self, entity: str) -> float:
        sizes = (f"Variable:{path}:SIZE" for path in ids.ancestry(entity))
        return next((self.measure(size) for size in sizes if size in self.classes), 1.0)

    def per_unit(self, variable: str, name: str) -> float:
        if name == "Value":
            return 1.0
        return self.size(variable) * (AVOGADRO if name == "MolarConc" else 1.0)

    def stepper_of(self, entity: str) -> str:
        """Return the ID of the Stepper of a Process or a System, or ``""``."""
        owners = (entity, *map(ids.system_at, ids.ancestry(entity)))
        return next(filter(None, (self.stated(owner, "StepperID") for owner in owners)), "")
