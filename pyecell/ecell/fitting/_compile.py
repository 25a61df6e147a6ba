"""Turns a study into the program that predicts its measurements."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ecell import _core
from ecell._quantities import START, shifted
from ecell.fitting._program import Program, Run, Slot
from ecell.fitting._study import Formula, Measurement, Period, Study

_MAX_NESTING = 50


class _Moment(NamedTuple):
    """A row of a run, with the changes in force there."""

    run: Run | None
    row: int
    time: float
    changes: Mapping[str, Slot]


class Compiler:
    """Once made, it has `program`, and the slots of each measurement's prediction and noise."""

    def __init__(self, study: Study, measurements: Sequence[Measurement]) -> None:
        self._study = study
        starts = {period.start for periods in study.experiments.values() for period in periods}
        self._is_shifted = bool(starts - {0.0, -math.inf})
        model = shifted(study.model) if self._is_shifted else study.model.copy()
        estimated = [each.name for each in study.parameters if each.is_estimated]
        self.program = Program(model, len(estimated))
        self._parameters = {name: slot for slot, name in enumerate(estimated)}
        self._common = dict(self._parameters)
        for parameter in study.parameters:
            if not parameter.is_estimated:
                self._parameters[parameter.name] = self.program.constant(parameter.value)
                if parameter.name in study.names:
                    model[study.names[parameter.name]] = parameter.value

        by_experiment: dict[str, list[Measurement]] = defaultdict(list)
        for measurement in measurements:
            by_experiment[measurement.experiment].append(measurement)
        # With the same columns in every run, the kernel compiles fewer programs.
        self._columns = self._needed_columns(measurements)
        moments = {name: self._experiment(name, each) for name, each in by_experiment.items()}
        self.predictions: list[Slot] = []
        self.noises: list[Slot] = []
        for measurement in measurements:
            resolve = self._observer(measurement, moments[measurement.experiment][measurement.time])
            observable = study.observables[measurement.observable]
            self.predictions.append(resolve(observable.formula))
            self.noises.append(resolve(observable.noise))

    def _needed_columns(self, measurements: Sequence[Measurement]) -> list[str]:
        study = self._study
        periods = [period for listed in study.experiments.values() for period in listed]
        formulas = [
            *(f for each in study.observables.values() for f in (each.formula, each.noise)),
            *(formula for each in measurements for formula in each.overrides.values()),
            *(formula for period in periods for formula in period.changes.values()),
        ]
        given = study.constants & self._parameters.keys()
        used = {name: None for formula in formulas for name in formula.arguments}
        return [
            study.names[str(name)] for name in used if name in study.names and name not in given
        ]

    def _experiment(self, name: str, measurements: list[Measurement]) -> dict[float, _Moment]:
        """Add the runs of an experiment, and return where each of its times is found."""
        periods = self._study.experiments[name]
        first = next((period.start for period in periods if period.start > -math.inf), 0.0)
        for measurement in measurements:
            if not measurement.time >= first:
                problem = f"the time {measurement.time:g} is not at or after the start, {first:g}"
                raise measurement.place.error(problem)
        times = sorted({measurement.time for measurement in measurements})
        label = f"in '{name}': " if name else ""
        moments: dict[float, _Moment] = {}
        before = _Moment(None, 0, first, {})
        for period, following in zip(periods, [*periods[1:], None], strict=True):
            if period.start > times[-1]:
                break
            changes = self._changes(period, before)
            settings = self._settings(changes, before)
            carried = [self._study.names[state] for state in self._study.states]
            columns = list(dict.fromkeys([*self._columns, *(carried if following else ())]))
            end = following.start if following else math.inf
            if period.start == -math.inf:
                run = self.program.run(f"before {label[3:]}", settings, None, columns)
                before = _Moment(run, 0, end, changes)
                continue
            grid = [time for time in times if period.start <= time < end]
            ends = [end] if following and end <= times[-1] else []
            if grid or ends:
                elapsed = [time - period.start for time in grid + ends]
                run = self.program.run(label, settings, elapsed, columns)
                moments |= {time: _Moment(run, row, time, changes) for row, time in enumerate(grid)}
                before = _Moment(run, len(grid), end, changes)
            if not following and times[-1] == math.inf:
                run = self.program.run(label, settings, None, columns)
                moments[math.inf] = _Moment(run, 0, math.inf, changes)
        return moments

    def _changes(self, period: Period, before: _Moment) -> dict[str, Slot]:
        kept = before.changes if self._study.keeps_changes else {}
        return {name: slot for name, slot in kept.items() if name not in self._study.states} | {
            name: self._apply(formula, lambda each, f=formula: self._lookup(each, before, f))  # type: ignore[misc]
            for name, formula in period.changes.items()
        }

    def _settings(self, changes: dict[str, Slot], before: _Moment) -> dict[str, Slot]:
        study, previous = self._study, before.run
        carried = (
            {s: previous.slot(study.names[s], before.row) for s in study.states} if previous else {}
        )
        settings = {
            study.names[name]: slot
            for name, slot in (self._common | carried | changes).items()
            if name in study.names and name not in study.unread
        }
        return settings | ({START: self.program.constant(before.time)} if self._is_shifted else {})

    def _apply(self, formula: Formula, lookup: Callable[[str], Slot]) -> Slot:
        slots = [
            lookup(each) if isinstance(each, str) else self.program.constant(each)
            for each in formula.arguments
        ]
        return self.program.formula(formula.text, slots)

    def _lookup(self, name: str, moment: _Moment, user: Formula) -> Slot:
        study = self._study
        is_live = name in study.names and name not in study.constants and moment.run is not None
        if not is_live and name in moment.changes:
            return moment.changes[name]
        if not is_live and name in self._parameters:
            return self._parameters[name]
        if name in study.names:
            if moment.run is None:
                problem = f"'{name}' has no value before the experiment starts"
                raise user.place.error(problem, "use only numbers and the parameter table")
            return moment.run.slot(study.names[name], moment.row)
        if name in ("time", "t"):
            return self.program.constant(moment.time)
        known = [*study.model.names, *self._parameters]
        fix = _core.suggest(name, known, "add it to the parameter table, or correct the name")
        raise user.place.error(f"'{name}' is neither in the model nor a parameter", fix)

    def _observer(self, measurement: Measurement, moment: _Moment) -> Callable[[Formula], Slot]:
        """Return what gives a formula's slot for one measurement."""
        study = self._study
        slots: dict[str, Slot] = {}

        def resolve(formula: Formula, depth: int = 0) -> Slot:
            if depth > _MAX_NESTING:
                problem = f"is defined by itself, or nests deeper than the limit of {_MAX_NESTING}"
                raise formula.place.error(f"this formula {problem}")
            return self._apply(formula, lambda name: lookup(name, formula, depth + 1))

        def lookup(name: str, user: Formula, depth: int) -> Slot:
            if name not in slots:
                if name in measurement.overrides:
                    slots[name] = resolve(measurement.overrides[name], depth)
                elif name in study.observables and name not in study.names:
                    slots[name] = resolve(study.observables[name].formula, depth)
                else:
                    slots[name] = self._lookup(name, moment, user)
            return slots[name]

        return resolve
