"""Runs tasks, repeated or not."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ecell._arguments import check_fits_in_memory
from ecell._errors import ModelError, SimulationError
from ecell.sedml import _algorithms, _maths
from ecell.sedml._data import data_of
from ecell.sedml._document import Document, Item
from ecell.sedml._maths import Array, padded
from ecell.sedml._models import Sources
from ecell.sedml._state import TIME, State

_MAX_RUNS = 10_000_000
_BYTES_PER_RUN = 500  # of the objects around its numbers
_RATES = {834: None, 655: None, 652: "[{}]", 653: "{}", 654: "{}"}


class Recording(NamedTuple):
    """The values of some variables, and for each axis the ids that a reduction may call it by."""

    values: list[Array]
    axes: list[set[str]]


class _Size(NamedTuple):
    """How many simulations a task amounts to, and how many points they give."""

    runs: int
    points: int


class Runner:
    def __init__(self, document: Document, options: dict[str, Any]) -> None:
        self._document, self._given = document, options
        self._sources = Sources(document, self.compute)
        self._options: dict[str, dict[str, Any]] = {}
        self._draws: Counter[int] = Counter()
        stated = _algorithms.stated(document, document.root.getListOfAlgorithmParameters())
        seed = (stated | options).get("seed")
        self._random = np.random.default_rng(None if seed is None else int(seed))
        # Of the task that is being run:
        self._variables: list[Item] = []
        self._names: dict[str, list[str | None]] = {}
        self._states: dict[str, State] = {}
        self._is_continued = False
        self._sizes: dict[str, _Size] = {}

    def maths(self, item: Item, values: Mapping[str, Any]) -> Array:
        constants = {
            each.getId(): self._document.required(each, "Value")
            for each in item.getListOfParameters()
        }
        try:
            maths = self._document.child(item, "math")
            return _maths.evaluate(maths, {**values, **constants}, self._random)
        except _maths.MathsError as error:
            raise self._document.error(item, str(error)) from None

    def compute(
        self, item: Item, read: Callable[[Item], float], ranges: Mapping[str, float] | None = None
    ) -> float:
        """Return the one number that the maths of a change or of a range gives."""
        values: dict[str, Any] = dict(ranges or {})
        for variable in item.getListOfVariables():
            target = variable.getTarget()
            if not target.startswith("#"):
                values[variable.getId()] = read(variable)
            elif target[1:] in (ranges or {}):
                values[variable.getId()] = values[target[1:]]
            else:
                values[variable.getId()] = data_of(self._document, target, variable)
        result = self.maths(item, values)
        if result.size != 1:
            raise self._document.error(item, f"its maths gives {result.size} numbers, and not one")
        return float(result.item())

    def initial_value(self, variable: Item) -> float:
        """Return what a variable that names no task has in its model as it is loaded."""
        source = self._sources.get(self._document.required(variable, "ModelReference"), variable)
        return source.value_of(variable, source.model)

    def record(self, task: Item, variables: list[Item]) -> Recording:
        """Run a task from the models as they are listed."""
        self._variables, self._names, self._states = variables, {}, {}
        self._is_continued, self._sizes = False, {}
        runs, points = self._prepare(task)
        numbers = (2 * points + runs * _BYTES_PER_RUN // 8) * len(variables)
        check_fits_in_memory(numbers, f"give '{task.getId()}' fewer repetitions or steps")
        for index, variable in enumerate(variables):
            if all(names[index] is None for names in self._names.values()):
                problem = (
                    f"the task '{task.getId()}' runs no model '{variable.getModelReference()}'"
                )
                raise self._document.error(variable, problem)
        return self._run(task, [], {})

    def _prepare(self, task: Item) -> _Size:
        """Look up the variables in each model that a task runs, before anything has run."""
        if task.getId() not in self._sizes:
            kinds = {"task": self._prepare_plain, "repeatedTask": self._prepare_repeated}
            if task.getElementName() not in kinds:
                raise self._document.error(task, "this kind of task is not supported")
            self._sizes[task.getId()] = kinds[task.getElementName()](task)
        return self._sizes[task.getId()]

    def _prepare_plain(self, task: Item) -> _Size:
        model = self._document.required(task, "ModelReference")
        if model not in self._names:
            self._names[model] = [self._name(each, model, task) for each in self._variables]
        simulation = self._document.find("Simulation", task.getSimulationReference(), task)
        is_course = simulation.getElementName() == "uniformTimeCourse"
        return _Size(1, self._points(simulation, 1) if is_course else 1)

    def _prepare_repeated(self, task: Item) -> _Size:
        document, parts = self._document, task.getListOfSubTasks()
        if not len(parts):
            raise document.error(task, "it has no subTask")
        self._is_continued |= len(parts) > 1 or not task.getResetModel()
        with document.inside(task):
            sizes = [self._prepare(document.find("Task", part.getTask(), part)) for part in parts]
        count = self._ranges(task)[1]
        size = _Size(*(count * sum(column) for column in zip(*sizes, strict=True)))
        if size.runs > _MAX_RUNS:
            problem = f"it amounts to more simulations than the limit of {_MAX_RUNS:,}"
            raise document.error(task, problem, "repeat it less often")
        return size

    def _name(self, variable: Item, model: str, task: Item) -> str | None:
        """Return the model's name for a variable, or None if it is another model's."""
        if variable.getModelReference() not in ("", model):
            return None
        if not variable.isSetTarget():
            if not _is_time(variable.getSymbol()) or variable.isSetTerm():
                what = variable.getTerm() or variable.getSymbol()
                raise self._document.error(variable, f"'{what}' without a target is not supported")
            return TIME
        source = self._sources.get(model, task)
        name = source.name_of(variable)
        if name is None:
            problem = f"its target {variable.getTarget()} is no value that we can record"
            raise self._document.error(variable, problem)
        if not variable.isSetTerm():
            return name
        term = _algorithms.term_of(variable.getTerm())
        is_by_time = _is_time(variable.getSymbol2()) or not variable.isSetSymbol2()
        if term not in _RATES or variable.isSetTarget2() or not is_by_time:
            raise self._document.error(
                variable, f"the term '{variable.getTerm()}' is not supported"
            )
        form = _RATES[term]
        return source.rate_of(form.format(name.strip("[]")) if form else name)

    def _state(self, model: str, user: Item) -> State:
        if model not in self._states:
            source = self._sources.get(model, user)
            self._states[model] = State(self._document, source, self._is_continued)
        return self._states[model]

    def _run(
        self, task: Item, outer: list[tuple[Item, float]], ranges: dict[str, float]
    ) -> Recording:
        """`outer` holds the changes of the enclosing tasks, which outlast a reset."""
        if task.getElementName() == "task":
            return self._simulate(task)
        parts = sorted(
            task.getListOfSubTasks(), key=lambda p: p.getOrder() if p.isSetOrder() else math.inf
        )
        fixed, count = self._ranges(task)
        rows = []
        for index in range(count):
            if task.getResetModel():
                self._states = {}
                for change, value in outer:
                    self._write(change, value)
            current = ranges | {name: float(values[index]) for name, values in fixed.items()}
            self._add_functional_ranges(task, current)
            changes = outer + self._change(task, current)
            for part in parts:
                inner = self._document.find("Task", part.getTask(), part)
                rows.append(self._run(inner, changes + self._change(part, current), current))
        # libSEDML does not read this attribute.
        is_flat = self._document.element(task).get("concatenate") in ("true", "1")
        return _joined(task, parts, rows, is_flat)

    def _change(self, owner: Item, ranges: dict[str, float]) -> list[tuple[Item, float]]:
        made = []
        for change in owner.getListOfTaskChanges():
            value = self.compute(change, self._reader(change.getModelReference()), ranges)
            self._write(change, value)
            made.append((change, value))
        return made

    def _write(self, change: Item, value: float) -> None:
        self._state(self._document.required(change, "ModelReference"), change).write(change, value)

    def _reader(self, default_model: str) -> Callable[[Item], float]:
        def read(variable: Item) -> float:
            state = self._state(variable.getModelReference() or default_model, variable)
            is_time = _is_time(variable.getSymbol()) and not variable.isSetTarget()
            return state.time if is_time else state.read(variable)

        return read

    def _ranges(self, task: Item) -> tuple[dict[str, Array], int]:
        """Return the ranges whose values are known beforehand, and the number of iterations."""
        items = {item.getId(): item for item in task.getListOfRanges()}
        fixed = {
            name: self._range(item)
            for name, item in items.items()
            if item.getElementName() != "functionalRange"
        }
        main = task.getRangeId()
        for _ in items:
            if main in items and main not in fixed:
                main = items[main].getRange()
        if main not in fixed or not len(fixed[main]):
            raise self._document.error(task, f"it has no range '{main}' with values of its own")
        for name, values in fixed.items():
            if len(values) < len(fixed[main]):
                raise self._document.error(items[name], f"it has fewer values than '{main}'")
        return fixed, len(fixed[main])

    def _range(self, item: Item) -> Array:
        document, kind = self._document, item.getElementName()
        if kind == "dataRange":
            return data_of(document, document.required(item, "SourceReference"), item).ravel()
        if kind == "vectorRange":
            return self._numbers(item, [e.text for e in document.element(item).iter("{*}value")])
        ends = document.required(item, "Start"), document.required(item, "End")
        count = self._points(item, 1)
        if item.getType() in ("linear", ""):
            return np.linspace(*ends, count)
        if item.getType() != "log" or not min(ends) > 0:
            raise document.error(item, "it must be linear, or log between positive numbers")
        return np.geomspace(*ends, count)

    def _add_functional_ranges(self, task: Item, current: dict[str, float]) -> None:
        pending = [r for r in task.getListOfRanges() if r.getElementName() == "functionalRange"]
        while pending:
            waiting = {item.getId() for item in pending}
            item = next((r for r in pending if r.getRange() not in waiting), pending[0])
            current[item.getId()] = self.compute(
                item, self._reader(next(iter(self._names))), current
            )
            pending = [other for other in pending if other is not item]

    def _numbers(self, item: Item, texts: list[str | None]) -> Array:
        try:
            return np.array([float(text or "") for text in texts])
        except ValueError as error:
            raise self._document.error(item, f"a value is not a number: {error}") from None

    def _points(self, item: Item, width: int) -> int:
        steps: int = self._document.required(item, "NumberOfSteps")
        if steps < 0:
            raise self._document.error(item, "its number of steps is negative")
        check_fits_in_memory(4 * steps * width, f"give '{item.getId()}' fewer steps")
        return steps + 1

    def _simulate(self, task: Item) -> Recording:
        simulation = self._document.find("Simulation", task.getSimulationReference(), task)
        names = self._names[task.getModelReference()]
        state = self._state(task.getModelReference(), task)
        try:
            found = self._advance(state, simulation, [name for name in names if name])
        except ModelError as error:
            if error.file == self._document.label:
                raise
            raise self._document.error(task, str(error.problem), error.fix) from None
        except SimulationError as error:
            error.args = (f"{self._document.label}: in the task '{task.getId()}': {error}",)
            raise
        absent = np.full(len(found[TIME]), np.nan)
        return Recording([absent if n is None else found[n] for n in names], [{task.getId()}])

    def _advance(self, state: State, simulation: Item, names: list[str]) -> dict[str, Array]:
        document, kind = self._document, simulation.getElementName()
        options = self._next_options(simulation)
        if options["method"] == _algorithms.FLUX_BALANCE:
            if kind == "steadyState":
                return state.flux_balance(names)
            options["method"] = "ode"
        if kind == "steadyState":
            return state.steady_state(names, options)
        if kind == "oneStep":
            return state.step(document.required(simulation, "Step"), names, options)
        if kind != "uniformTimeCourse":
            raise document.error(simulation, "this kind of simulation is not supported")
        start, first, last = (
            document.required(simulation, name)
            for name in ("InitialTime", "OutputStartTime", "OutputEndTime")
        )
        if not -math.inf < start <= first <= last < math.inf:
            raise document.error(
                simulation, "it needs initialTime ≤ outputStartTime ≤ outputEndTime"
            )
        times = np.linspace(first, last, self._points(simulation, len(names) + 2))
        return state.time_course(start, times, names, options)

    def _next_options(self, simulation: Item) -> dict[str, Any]:
        name = simulation.getId()
        if name not in self._options:
            self._options[name] = _algorithms.options_of(self._document, simulation, self._given)
        options = dict(self._options[name])
        if "seed" in options:
            # One seed for every repetition would repeat one run.
            seed = int(options["seed"])
            options["seed"] = (seed + self._draws[seed] * 0x9E3779B97F4A7C15) % 2**64
            self._draws[seed] += 1
        return options


def _is_time(symbol: str) -> bool:
    return symbol == "urn:sedml:symbol:time" or _algorithms.term_of(symbol) == 832


def _joined(task: Item, parts: list[Item], rows: list[Recording], is_flat: bool) -> Recording:
    """Put the runs of a repeated task on two new axes, iteration and subtask, or end to end."""
    axes: list[set[str]] = [set() for _ in range(max(len(row.axes) for row in rows))]
    for row in rows[: len(parts)]:
        for axis, names in zip(axes, row.axes, strict=False):
            axis |= names
    columns = [list(column) for column in zip(*(row.values for row in rows), strict=True)]
    if is_flat:
        flat = [np.concatenate([values.ravel() for values in column]) for column in columns]
        return Recording(flat, [{task.getId()}.union(*axes)])
    stacks = [np.array(padded(column)) for column in columns]
    shaped = [stack.reshape(-1, len(parts), *stack.shape[1:]) for stack in stacks]
    return Recording(shaped, [{task.getId()}, {part.getId() for part in parts} - {""}, *axes])
