"""``ecell.analysis.ControlCoefficient`` of E-Cell 3. Each gives (concentration, flux) control."""

import numpy as np
from numpy.typing import ArrayLike

from ecell._analysis.control import control_matrix
from ecell._analysis.tables import Array

from .Elasticity import getEpsilonElasticityMatrix
from .PathwayProxy import PathwayProxy
from .Structure import generateFullRankMatrix
from .util import _inverse

__all__ = [
    "calculateControlCoefficient",
    "calculateUnscaledControlCoefficient",
    "invdiag",
    "scaleControlCoefficient",
]


def invdiag(anArray: ArrayLike) -> Array:
    return np.diag(_inverse(anArray))


def calculateUnscaledControlCoefficient(
    stoichiometryMatrix: ArrayLike, elasticityMatrix: ArrayLike
) -> tuple[Array, Array]:
    link, _, rows = generateFullRankMatrix(stoichiometryMatrix)
    reduced = np.asarray(stoichiometryMatrix, float)[rows]
    slopes = np.asarray(elasticityMatrix, float).T
    control = control_matrix(link, reduced @ slopes, reduced)
    return control, np.eye(len(slopes)) + slopes @ control


def scaleControlCoefficient(
    pathwayProxy: PathwayProxy, unscaledCCCMatrix: Array, unscaledFCCMatrix: Array
) -> tuple[Array, Array]:
    values = pathwayProxy._read(pathwayProxy._of_variables("Value"))
    fluxes = pathwayProxy._read(pathwayProxy._activities())
    concentration_control = invdiag(values) @ unscaledCCCMatrix * fluxes
    return concentration_control, invdiag(fluxes) @ unscaledFCCMatrix * fluxes


def calculateControlCoefficient(pathwayProxy: PathwayProxy, mode: int = 0) -> tuple[Array, Array]:
    unscaled = calculateUnscaledControlCoefficient(
        pathwayProxy.getStoichiometryMatrix(), getEpsilonElasticityMatrix(pathwayProxy)
    )
    return scaleControlCoefficient(pathwayProxy, *unscaled) if mode else unscaled
