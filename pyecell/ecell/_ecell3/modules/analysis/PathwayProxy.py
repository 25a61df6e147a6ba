"""``ecell.analysis.PathwayProxy`` of E-Cell 3."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ecell._analysis import arguments
from ecell._analysis.tables import Array
from ecell._ecell3.scripting import ids
from ecell._errors import ModelError

from . import util

if TYPE_CHECKING:
    from ecell import Model

    from .emlsupport import EmlSupport

__all__ = ["PathwayProxy"]


class PathwayProxy:
    """Some Processes of a document and the Variables that they refer to, each sorted by FullID."""

    def __init__(self, anEmlSupport: EmlSupport, processList: Iterable[str] | None = None) -> None:
        self.theEmlSupport = anEmlSupport
        self.setProcessList(processList or [])

    def _references(self, process: str) -> Iterator[tuple[str, float]]:
        document = self.theEmlSupport
        if "VariableReferenceList" in document.getEntityPropertyList(process):
            for _, target, *rest in document.getEntityProperty(f"{process}:VariableReferenceList"):
                full_id = ids.createFullIDString(
                    util.createVariableReferenceFullID(target, process)
                )
                if ids.type_of(full_id) == "Variable":
                    yield full_id, float(rest[0]) if rest else 0.0

    def _referred(self, processes: Iterable[str]) -> set[str]:
        return {variable for process in processes for variable, _ in self._references(process)}

    def getProcessList(self) -> list[str]:
        return list(self._processes)

    def getVariableList(self) -> list[str]:
        return list(self._variables)

    def setProcessList(self, processList: Iterable[str]) -> None:
        processes = sorted(set(map(ids.full_id, processList)))
        self._processes, self._variables = processes, sorted(self._referred(processes))

    def addProcess(self, processFullID: str) -> None:
        self._variables = sorted({*self._variables, *self._referred([processFullID])})
        self._processes = sorted({*self._processes, ids.full_id(processFullID)})

    def addVariable(self, variableFullID: str) -> int:
        """Bring back a Variable that a Process refers to. Return whether one does."""
        known = {ids.full_id(variableFullID)} & self._referred(self._processes)
        self._variables = sorted({*self._variables, *known})
        return len(known)

    def removeProcess(self, processIndexList: Iterable[int]) -> None:
        self._processes = _without(self._processes, processIndexList)
        self._variables = sorted(self._referred(self._processes) & set(self._variables))

    def removeVariable(self, variableIndexList: Iterable[int]) -> None:
        self._variables = _without(self._variables, variableIndexList)

    def take(self, processIndexList: Iterable[int]) -> PathwayProxy:
        taken = [self._processes[i] for i in processIndexList if i < len(self._processes)]
        return PathwayProxy(self.theEmlSupport, taken)

    def _entries(self) -> Iterator[tuple[int, int, float]]:
        rows = {variable: i for i, variable in enumerate(self._variables)}
        for j, process in enumerate(self._processes):
            yield from ((rows[v], j, c) for v, c in self._references(process) if v in rows)

    def getStoichiometryMatrix(self) -> Array:
        matrix = np.zeros((len(self._variables), len(self._processes)))
        for i, j, coefficient in self._entries():
            matrix[i, j] += coefficient
        return matrix

    def getIncidentMatrix(self, mode: int = 0) -> Array:
        """Mark every reference, or in mode 1 those whose coefficient is not 0."""
        matrix = np.zeros((len(self._variables), len(self._processes)))
        for i, j, coefficient in self._entries():
            if coefficient or not mode:
                matrix[i, j] = 1
        return matrix

    def getReversibilityList(self) -> list[int]:
        document = self.theEmlSupport
        return [
            int(float(document.getEntityProperty(f"{process}:isReversible")[0]))
            if "isReversible" in document.getEntityPropertyList(process)
            else 0
            for process in self._processes
        ]

    def _of_variables(self, name: str) -> list[str]:
        return [f"{variable}:{name}" for variable in self._variables]

    def _activities(self) -> list[str]:
        return [f"{process}:Activity" for process in self._processes]

    def _read(self, names: list[str]) -> Array:
        return self.theEmlSupport._model().simulate(times=[0], select=names).values.ravel()

    def _partials(self, names: list[str], by: list[str]) -> Array:
        """Return a row of derivatives for each of `by`: exact ones, or else differences."""
        model = self.theEmlSupport._model()
        try:
            return arguments.begin(model._simulator, names, None, {}).partials(by).T
        except ModelError:
            rows = [self._differences(model, names, name) for name in by]
            return np.reshape(rows, (len(by), len(names)))

    def _differences(self, model: Model, names: list[str], by: str) -> Array:
        value, here = model[by], model.simulate(times=[0], select=names).values.ravel()
        step = util.RELATIVE_PERTURBATION * abs(value) + util.ABSOLUTE_PERTURBATION
        try:
            there = model.simulate(times=[0], select=names, set={by: value + step})
        except ModelError:
            # A rule would undo a change of the Value that it determines.
            if by in self._of_variables("Value"):
                return np.zeros(len(names))
            raise
        return np.asarray((there.values.ravel() - here) / step)


def _without(items: list[str], indices: Iterable[int]) -> list[str]:
    dropped = set(indices)
    return [item for index, item in enumerate(items) if index not in dropped]
