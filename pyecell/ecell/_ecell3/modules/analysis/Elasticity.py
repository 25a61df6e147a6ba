"""``ecell.analysis.Elasticity`` of E-Cell 3: derivatives of the Activities."""

from collections.abc import Iterable

from ecell._analysis.tables import Array

from .PathwayProxy import PathwayProxy
from .util import _inverse

__all__ = [
    "convertToScaled",
    "getAcculateElasticityArray",
    "getElasticity",
    "getElasticityArray",
    "getElasticityMatrix",
    "getEpsilonElasticity",
    "getEpsilonElasticityMatrix",
    "getEpsilonElasticityMatrix2",
    "getScaledElasticity",
    "getScaledElasticityMatrix",
    "getScaledEpsilonElasticity",
    "getScaledEpsilonElasticityMatrix",
]


def getElasticityMatrix(pathwayProxy: PathwayProxy, fullPNList: Iterable[str]) -> Array:
    return pathwayProxy._partials(pathwayProxy._activities(), list(fullPNList))


def getElasticityArray(pathwayProxy: PathwayProxy, fullPN: str) -> Array:
    return getElasticityMatrix(pathwayProxy, [fullPN]).ravel()


def getEpsilonElasticity(pathwayProxy: PathwayProxy, variableFullID: str) -> Array:
    return getElasticityArray(pathwayProxy, f"{variableFullID}:Value")


def getEpsilonElasticityMatrix(pathwayProxy: PathwayProxy) -> Array:
    return getElasticityMatrix(pathwayProxy, pathwayProxy._of_variables("Value"))


def _scales(pathway: PathwayProxy, names: list[str]) -> Array:
    return pathway._read(names)[:, None] * _inverse(pathway._read(pathway._activities()))


def convertToScaled(pathwayProxy: PathwayProxy, fullPN: str, elasticityArray: Array) -> Array:
    return _scales(pathwayProxy, [fullPN]).ravel() * elasticityArray


def getScaledElasticityMatrix(pathwayProxy: PathwayProxy, fullPNList: Iterable[str]) -> Array:
    names = list(fullPNList)
    return _scales(pathwayProxy, names) * getElasticityMatrix(pathwayProxy, names)


def getScaledElasticity(pathwayProxy: PathwayProxy, fullPN: str) -> Array:
    return getScaledElasticityMatrix(pathwayProxy, [fullPN]).ravel()


def getScaledEpsilonElasticity(pathwayProxy: PathwayProxy, variableFullID: str) -> Array:
    return getScaledElasticity(pathwayProxy, f"{variableFullID}:Value")


def getScaledEpsilonElasticityMatrix(pathwayProxy: PathwayProxy) -> Array:
    return getScaledElasticityMatrix(pathwayProxy, pathwayProxy._of_variables("Value"))


getElasticity = getAcculateElasticityArray = getElasticityArray
getEpsilonElasticityMatrix2 = getEpsilonElasticityMatrix
