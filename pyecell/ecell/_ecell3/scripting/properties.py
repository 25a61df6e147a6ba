"""Properties as E-Cell 3 shows them: the kernel's, and those that follow from them."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ecell import _arguments, _core
from ecell._ecell3.scripting import ids, references
from ecell._ecell3.scripting.live_model import MEASURES, LiveModel
from ecell._errors import ModelError, model_error
from ecell._model import Model
from ecell._process.views import AVOGADRO

POLYMORPH, REAL, INTEGER, STRING = range(4)
_TYPE_OF_SLOT = (REAL, INTEGER, STRING, POLYMORPH)

_OURS_ALONE = ("Boundary", "Method", "Outputs", "Quantity")
_NOT_KEPT = ("LastProcess", "MaxErrorRatio")
_STOCHASTIC = ("GillespieProcess", "TauLeapProcess")
_CONTINUOUS = (*_STOCHASTIC, "SSystemProcess", "GMAProcess", "ReactionProcess", "RateRuleProcess")
_EVENT_STEPPERS = ("DiscreteEventStepper", "NRStepper")
_FIXED_STEPPERS = ("DiscreteTimeStepper", "FixedODE1Stepper", "FixedDAE1Stepper")
_UNTIMED_STEPPERS = ("PassiveStepper", "FluxDistributionStepper")
# Order and Stage of the method that E-Cell 3 has under each name.
_DIFFERENTIAL = {
    "DAEStepper": (5, 3),
    "ESSYNSStepper": (1, 1),
    "FixedDAE1Stepper": (1, 1),
    "FixedODE1Stepper": (1, 1),
    "ODE23Stepper": (3, 3),
    "ODE45Stepper": (4, 7),
    "ODEStepper": (5, 3),
    "TauLeapStepper": (1, 1),
}


class PropertyAttributes(NamedTuple):
    setable: bool
    getable: bool
    loadable: bool
    savable: bool
    dynamic: bool
    type: int


class Properties:
    """Reads and writes the properties of a model's Entities and Steppers."""

    def __init__(self, model: LiveModel) -> None:
        self._model = model
        self.interrupted_at = 0.0
        """When the last run ended."""
        self.allows: Callable[[str, Any], bool] = lambda variable, value: True
        """Whether a script may give a Variable this Value."""

    def attributes(self, entity: str) -> dict[str, PropertyAttributes]:
        """Return the fixed names in ASCII order, then the created ones."""
        stated = self._model.description.stated(entity)
        table = {
            name: PropertyAttributes(False, True, False, False, False, kind)
            for name, (kind, _) in self._derived(entity).items()
        }
        for name, (kind, *flags) in self._model.description.slots(entity).items():
            if name not in _OURS_ALONE or name in stated or flags[-1]:
                table[name] = PropertyAttributes(*flags, _TYPE_OF_SLOT[kind])  # type: ignore[call-arg]
        for name in {"MolarConc", "NumberConc", "RngSeed"} & table.keys():
            table[name] = table[name]._replace(savable=table[name].dynamic)
        return dict(
            sorted(table.items(), key=lambda p: (p[1].dynamic, "" if p[1].dynamic else p[0]))
        )

    def attribute(self, entity: str, name: str) -> PropertyAttributes:
        table = self.attributes(entity)
        if name not in table:
            fix = _core.suggest(name, list(table), f"its properties are {', '.join(table)}")
            raise model_error(f"{entity} has no property '{name}'", fix)
        return table[name]

    def get(self, entity: str, name: str) -> Any:
        model, kind = self._model, ids.type_of(entity)
        derived = self._derived(entity)
        if name in derived:
            return derived[name][1]()
        if kind == "Variable" and name in MEASURES:
            return model.measure(entity, name)
        if kind == "Process" and name in ("Activity", "MolarActivity"):
            return model.compiled().get(f"{entity}:{name}")
        if kind == "Stepper" and name in _NOT_KEPT:
            raise model_error(f"{name} is not supported: no Stepper here keeps it")
        if kind == "Stepper" and name in ("SpectralRadius", "Stiffness"):
            radius = max(map(abs, Model(model.compiled()).structure().eigenvalues), default=0.0)
            return float(
                radius if name == "SpectralRadius" else 3.3 / radius if radius else math.inf
            )
        if kind == "Process" and not model.is_dirty:
            return model.kernel.get(f"{entity}:{name}")
        value = model.stated(entity, name)
        return value or "The Root System" if (entity, name) == (ids.ROOT, "Name") else value

    def save(self, entity: str, name: str) -> Any:
        if not self.attribute(entity, name).savable:
            raise model_error(f"{name} of {entity} is not a property that is saved")
        if name == references.PROPERTY:
            return tuple(map(references.to_save, references.of(self._model, entity)))
        if name == "FluxDistributionList":
            return self._model.stated(entity, name)
        return self.get(entity, name)

    def set(self, entity: str, name: str, value: object) -> None:
        """Write as a script does, which cannot move a Fixed Variable."""
        model = self._model
        if ids.type_of(entity) == "Variable" and name in MEASURES:
            amount = _arguments.polymorph(f"the value of {name}", value)
            if isinstance(amount, (int, float)):
                amount = amount * model.per_unit(entity, name)
            if model.stated(entity, "Fixed") or not self.allows(entity, amount):
                return
            if ids.id_of(entity) == "SIZE" and "Value" in model.description.stated(entity):
                self.settle_concentrations()
        self.load(entity, name, value)

    def load(self, entity: str, name: str, value: object) -> None:
        model = self._model
        converted: Any = _arguments.polymorph(f"the value of {name}", value)
        if name in self._derived(entity) and not self.attribute(entity, name).setable:
            raise model_error(f"{name} of {entity} is read only")
        if ids.type_of(entity) == "Process" and name == "StepperID":
            while isinstance(converted, tuple) and converted:
                converted = converted[0]
            if converted:
                model.class_of(ids.stepper(converted))
        try:
            model.set(entity, name, converted)
        except ModelError as error:
            if not (name in MEASURES and error.entity == entity and self._is_assigned(entity)):
                raise
            logging.getLogger("ecell").warning("%s: its assignment overrules the write", entity)

    def settle_concentrations(self) -> None:
        """Turn each stated concentration into a Value, which stays put when a size changes."""
        model = self._model
        for variable in model.of_type("Variable") if model.kernel.time() == 0 else ():
            stated = model.description.stated(variable)
            if "Quantity" not in stated and ("MolarConc" in stated or "NumberConc" in stated):
                # What a rule determines has no Value of its own to keep.
                with contextlib.suppress(ModelError):
                    model.set(variable, "Value", model.measure(variable))

    def writers_of(self, variable: str) -> list[str]:
        return [
            process
            for process in self._model.of_type("Process")
            if any(r.coefficient and r.variable == variable for r in self._references(process))
        ]

    def _is_assigned(self, variable: str) -> bool:
        classes = map(self._model.classes.get, self.writers_of(variable))
        return "ExpressionAssignmentProcess" in classes

    def _is_continuous(self, process: str) -> bool:
        if "IsContinuous" in self._model.description.slots(process):
            return bool(self.get(process, "IsContinuous"))
        class_name = self._model.classes[process]
        return class_name.endswith("FluxProcess") or class_name in _CONTINUOUS

    def _references(self, process: str) -> list[references.Reference]:
        return references.of(self._model, process)

    def _derived(self, entity: str) -> dict[str, tuple[int, Callable[[], Any]]]:
        """Return the type and the getter of each property that is answered here."""
        model, kind = self._model, ids.type_of(entity)
        class_name = model.class_of(entity)
        if kind == "Variable":
            return {"Velocity": (REAL, lambda: self._velocity(entity))}
        if kind == "System":
            return {"Size": (REAL, lambda: model.size(entity))}
        if kind == "Stepper":
            return self._of_stepper(entity, class_name)
        derived: dict[str, tuple[int, Callable[[], Any]]] = {
            "StepperID": (STRING, lambda: model.stepper_of(entity)),
            references.PROPERTY: (
                POLYMORPH,
                lambda: tuple(r[:4] for r in self._references(entity)),
            ),
        }
        if "IsContinuous" not in model.description.slots(entity):
            derived["IsContinuous"] = INTEGER, lambda: int(self._is_continuous(entity))
        if class_name in _STOCHASTIC:
            derived["Order"] = INTEGER, lambda: sum(n for _, n in self._reactants(entity))
            derived["Propensity"] = REAL, lambda: self._propensity(entity)
        if class_name == "QuasiDynamicFluxProcess":
            derived["FluxDistributionList"] = POLYMORPH, lambda: self._distributed(entity)
        if class_name == "GillespieProcess":
            derived["c"] = REAL, lambda: self._stochastic_constant(entity)
        return derived

    def _velocity(self, variable: str) -> Any:
        model = self._model
        if not model.stated(variable, "Fixed"):
            return model.compiled().get(f"{variable}:Velocity")
        return math.fsum(
            reference.coefficient * self.get(process, "Activity")
            for process in model.of_type("Process")
            if self._is_continuous(process)
            and model.classes.get(ids.stepper(model.stepper_of(process))) in _DIFFERENTIAL
            for reference in self._references(process)
            if reference.variable == variable
        )

    def _distributed(self, process: str) -> tuple[str, ...]:
        names = self._model.stated(process, "FluxDistributionList")
        return tuple(r.variable for r in self._references(process) if not names or r.name in names)

    def _reactants(self, process: str) -> list[tuple[str, int]]:
        return [
            (r.variable, -r.coefficient) for r in self._references(process) if r.coefficient < 0
        ]

    def _stochastic_constant(self, process: str) -> float:
        """c = k (N_A V)^(1 - order) times n! for each reactant that is taken n times."""
        counts = [n for _, n in self._reactants(process)]
        scale = (AVOGADRO * self._model.size(process)) ** (1 - sum(counts))
        return float(
            self._model.stated(process, "k") * scale * math.prod(map(math.factorial, counts))
        )

    def _propensity(self, process: str) -> float:
        propensity = self._stochastic_constant(process)
        for variable, count in self._reactants(process):
            for taken in range(count):
                propensity *= max(self._model.measure(variable) - taken, 0.0) / (taken + 1)
        return propensity

    def _of_stepper(
        self, stepper: str, class_name: str
    ) -> dict[str, tuple[int, Callable[[], Any]]]:
        interval = REAL, lambda: self._step_interval(stepper)
        derived: dict[str, tuple[int, Callable[[], Any]]] = {
            "CurrentTime": (REAL, lambda: self._times(stepper)[0]),
            "NextTime": (REAL, lambda: self._times(stepper)[1]),
            "StepInterval": interval,
            "ProcessList": (POLYMORPH, lambda: self.processes_of(stepper)),
            "SystemList": (POLYMORPH, lambda: self._members(stepper, "System")),
            "ReadVariableList": (POLYMORPH, lambda: self._variables(stepper, "is_accessor")),
            "WriteVariableList": (POLYMORPH, lambda: self._variables(stepper, "coefficient")),
        }
        if class_name in _DIFFERENTIAL:
            derived["NextStepInterval"] = derived["TolerableStepInterval"] = interval
            derived["Order"] = INTEGER, lambda: _DIFFERENTIAL[class_name][0]
            derived["Stage"] = INTEGER, lambda: _DIFFERENTIAL[class_name][1]
        if class_name in _EVENT_STEPPERS:
            derived["TimeScale"] = REAL, lambda: 0.0
        if class_name == "TauLeapStepper":
            derived["Tau"] = REAL, lambda: self._times(stepper)[1] - self._times(stepper)[0]
        return derived

    def _times(self, stepper: str) -> tuple[float, float]:
        """Return the times of its latest event and of its next."""
        times = {name: (last, due) for name, last, due in self._model.compiled().stepper_times()}
        last, due = times.get(ids.id_of(stepper), (0.0, math.inf))
        if self._model.classes[stepper] == "DiscreteTimeStepper" and due < math.inf:
            return max(due - self._model.stated(stepper, "StepInterval"), 0.0), due
        return max(last, self.interrupted_at), due

    def _step_interval(self, stepper: str) -> Any:
        model, class_name = self._model, self._model.classes[stepper]
        if class_name in _UNTIMED_STEPPERS:
            return math.inf
        is_first = model.kernel.time() == 0 and class_name not in _EVENT_STEPPERS
        if class_name in _FIXED_STEPPERS or is_first or model.is_dirty:
            return model.stated(stepper, "StepInterval")
        last, due = self._times(stepper)
        return due - last

    def _members(self, stepper: str, kind: str) -> tuple[str, ...]:
        model = self._model
        return tuple(e for e in model.of_type(kind) if model.stepper_of(e) == ids.id_of(stepper))

    def processes_of(self, stepper: str) -> tuple[str, ...]:
        """Return its Processes in firing order: continuous ones first, then by falling Priority."""
        model = self._model
        return tuple(
            sorted(
                self._members(stepper, "Process"),
                key=lambda p: (not self._is_continuous(p), -model.stated(p, "Priority")),
            )
        )

    def _variables(self, stepper: str, field: str) -> tuple[str, ...]:
        used = (r for process in self.processes_of(stepper) for r in self._references(process))
        return tuple(sorted({r.variable for r in used if getattr(r, field) and r.target[0] == ":"}))
