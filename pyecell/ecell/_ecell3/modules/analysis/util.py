"""``ecell.analysis.util`` of E-Cell 3."""

from typing import Any

import numpy as np

from ecell import _arguments
from ecell._analysis.tables import Array
from ecell._ecell3.scripting import ids

__all__ = [
    "ABSOLUTE_PERTURBATION",
    "RELATIVE_PERTURBATION",
    "allzero",
    "convertToDataString",
    "createIndependentGroupList",
    "createVariableReferenceFullID",
]

# The step of a difference, where a Process is code and has no exact derivative.
RELATIVE_PERTURBATION = 1e-6
ABSOLUTE_PERTURBATION = 1e-6


def convertToDataString(aValue: str) -> str:
    return _arguments.text("the name", aValue).replace("/", "_").replace(":", "_")


def allzero(a: Any, err: float = 0) -> int:
    return int(not (np.abs(a) > err).any())


def createIndependentGroupList(relationMatrix: Any) -> list[list[int]]:
    """Put each row that is not zero in the first group with which it shares no column."""
    rows = np.asarray(relationMatrix) != 0
    groups: list[list[int]] = []
    for index in np.flatnonzero(rows.any(axis=1)).tolist():
        free = next((group for group in groups if not (rows[group] & rows[index]).any()), None)
        if free is None:
            groups.append([index])
        else:
            free.append(index)
    return groups


def createVariableReferenceFullID(fullIDString: str, processID: str) -> tuple[Any, ...]:
    kind, path, name = ids.fields(fullIDString)
    absolute = ids.absolute_path(path, ids.path_of(ids.full_id(processID)))
    return ids.createFullID(f"{kind or 'Variable'}:{absolute}:{name}")


def _inverse(numbers: Any) -> Array:
    """Return the reciprocals, with 0 for 0."""
    numbers = np.asarray(numbers, float)
    return np.asarray(np.divide(1, numbers, out=np.zeros_like(numbers), where=numbers != 0))
