"""``ecell.analysis.Jacobian`` of E-Cell 3."""

from ecell._analysis.tables import Array

from .PathwayProxy import PathwayProxy

__all__ = ["getJacobianMatrix", "getJacobianMatrix2"]


def getJacobianMatrix(aPathwayProxy: PathwayProxy) -> Array:
    """Return the derivative of each Velocity (row) by each Value (column)."""
    velocities, values = map(aPathwayProxy._of_variables, ("Velocity", "Value"))
    return aPathwayProxy._partials(velocities, values).T


getJacobianMatrix2 = getJacobianMatrix
