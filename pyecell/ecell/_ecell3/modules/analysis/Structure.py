"""``ecell.analysis.Structure`` of E-Cell 3."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecell import _arguments, _core
from ecell._analysis.modes import elementary_modes
from ecell._analysis.tables import Array

__all__ = ["generateElementaryFluxMode", "generateFullRankMatrix"]


def _matrix(given: ArrayLike) -> Array:
    matrix = np.asarray(given, float)
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise _arguments.wrong("the stoichiometry", "a matrix of finite numbers", given)
    return matrix


def generateFullRankMatrix(aMatrix: ArrayLike) -> tuple[Array, Array, list[int]]:
    """Return L, K and the first independent rows, with N = L N[rows] and N K = 0."""
    matrix = _matrix(aMatrix)
    owners, laws = _core.null_space(matrix[::-1].T)
    dependent = [len(matrix) - 1 - owner for owner in owners]
    rows = sorted(set(range(len(matrix))) - set(dependent))
    link = np.eye(len(matrix))[:, rows]
    link[dependent] = 0 - laws[:, ::-1][:, rows]
    return link, _core.null_space(matrix)[1].T, rows


def generateElementaryFluxMode(aMatrix: ArrayLike, reversibilityList: Sequence[int]) -> list[Array]:
    matrix = _matrix(aMatrix)
    if len(reversibilityList) != matrix.shape[1]:
        raise _arguments.wrong("the reversibilities", "one for each Process", reversibilityList)
    return list(elementary_modes(matrix, [bool(flag) for flag in reversibilityList]))
