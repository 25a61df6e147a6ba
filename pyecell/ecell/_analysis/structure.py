"""What follows from a model's stoichiometry."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ecell import _core
from ecell._analysis import arguments, linear
from ecell._analysis.modes import elementary_modes
from ecell._analysis.tables import Matrix
from ecell._text import counted


class Structure:
    """The equations y' = N v(y) of a model. Each part is worked out when it is first read.

    A species is its amount, and a rate rule counts as a reaction.
    """

    def __init__(self, simulator: _core.Simulator, set: object) -> None:
        self._analysis = arguments.begin(simulator, [], set, {})
        self._reduction = linear.Reduction(self._analysis, None)
        layout = self._reduction.layout
        self._rows = np.flatnonzero(np.logical_not(layout.is_algebraic))
        self.variables = [layout.variables[i] for i in self._rows]
        self.reactions = layout.fluxes
        self.independent = [layout.variables[i] for i in self._reduction.independent]

    @cached_property
    def stoichiometry(self) -> Matrix:
        """N, of variables by reactions."""
        return Matrix(self._analysis.stoichiometry()[self._rows], self.variables, self.reactions)

    @cached_property
    def conservation(self) -> Matrix:
        """G with G N = 0. Each law is named after the variable that it makes dependent."""
        names = [self._reduction.layout.variables[i] for i in self._reduction.owners]
        return Matrix(self._reduction.laws[:, self._rows], names, self.variables)

    @cached_property
    def totals(self) -> dict[str, float]:
        """Each conservation law as a formula, with its value."""
        values = (self._reduction.laws @ self._analysis.state()).tolist()
        laws = self.conservation
        return {_formula(laws[name]): value for name, value in zip(laws.rows, values, strict=True)}

    @cached_property
    def link(self) -> Matrix:
        """L with N = L N[independent]."""
        return Matrix(self._reduction.link()[self._rows], self.variables, self.independent)

    @cached_property
    def kernel(self) -> Matrix:
        """K with N K = 0. Each column is named after a flux that it leaves free."""
        free, basis = _core.null_space(self.stoichiometry.values)
        return Matrix(basis.T, self.reactions, [self.reactions[j] for j in free])

    @cached_property
    def jacobian(self) -> Matrix:
        """The derivative of each variable's rate of change by each variable."""
        jacobian = self._analysis.jacobian()
        if len(algebraic := self._reduction.algebraic):
            rules = jacobian[algebraic]
            slopes = linear.solve(rules[:, algebraic], rules)
            jacobian -= linear.product(jacobian[:, algebraic], slopes)
        return Matrix(jacobian[np.ix_(self._rows, self._rows)], self.variables, self.variables)

    @cached_property
    def reduced_jacobian(self) -> Matrix:
        """The Jacobian of the independent variables, with the conserved totals held."""
        reduced = self._reduction.reduced(self._analysis.jacobian())
        return Matrix(reduced, self.independent, self.independent)

    @cached_property
    def eigenvalues(self) -> linear.Eigenvalues:
        """Those of `reduced_jacobian`, by falling real part."""
        return self._reduction.eigenvalues(self._analysis.jacobian())

    @cached_property
    def modes(self) -> Matrix:
        """The elementary flux modes, one to a row. A reversible one is listed once."""
        modes = elementary_modes(self.stoichiometry.values, self._reduction.layout.is_reversible)
        return Matrix(modes, [f"mode {k + 1}" for k in range(len(modes))], self.reactions)

    def __repr__(self) -> str:
        counts = (
            counted(len(self.variables), "variable"),
            counted(len(self.reactions), "reaction"),
            counted(len(self.totals), "conservation law"),
        )
        laws = (f"\n  {formula} = {value:.6g}" for formula, value in self.totals.items())
        return ", ".join(counts) + "".join(laws)


def _formula(factors: dict[str, float]) -> str:
    terms = (
        ("- " if factor < 0 else "+ ") + f"{abs(factor):.6g} ".removeprefix("1 ") + name
        for name, factor in sorted(factors.items(), key=lambda item: item[1] < 0)
        if factor
    )
    return " ".join(terms).removeprefix("+ ")
