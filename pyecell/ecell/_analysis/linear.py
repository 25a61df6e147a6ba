"""A model's equations near one state, reduced by its conservation laws."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ecell import _core
from ecell._analysis.tables import Array
from ecell._errors import model_error

Eigenvalues = NDArray[np.complex128]

_MANY_NUMBERS = 100_000


def _stoppably(function: Callable[..., Any], *arrays: NDArray[Any]) -> Any:
    """LAPACK does not see Ctrl-C, so on large matrices it gets a thread that can be left behind."""
    if max(array.size for array in arrays) < _MANY_NUMBERS:
        return function(*arrays)
    settings: Any = np.geterr()

    def attempt() -> Any:
        with np.errstate(**settings):
            return function(*arrays)

    return _core.call_aside(attempt)


def solve(matrix: Array, sides: Array) -> Array:
    return cast(Array, _stoppably(np.linalg.solve, matrix, sides))


def product(left: Array, right: Array) -> Array:
    return cast(Array, _stoppably(np.matmul, left, right))


class Layout(NamedTuple):
    variables: list[str]
    measures: list[str]
    is_algebraic: list[bool]
    is_species: list[bool]
    fluxes: list[str]
    is_reversible: list[bool]
    has_delays: bool


class Reduction:
    """Tells all unknowns from the independent ones.

    A conservation law gives its owner, y = L x + constant (Reder 1988, J. Theor. Biol. 135:175),
    and the algebraic rules give their unknowns.
    """

    def __init__(self, analysis: _core.Analysis, varied: list[str] | None) -> None:
        self.layout = Layout(*analysis.layout())
        self.owners, self.laws = analysis.laws(varied)
        is_algebraic = np.array(self.layout.is_algebraic, bool)
        is_free = ~is_algebraic
        is_free[self.owners] = False
        self.algebraic = np.flatnonzero(is_algebraic)
        self.independent = np.flatnonzero(is_free)

    def link(self) -> Array:
        link = np.zeros((len(self.layout.variables), len(self.independent)))
        link[self.independent, np.arange(len(self.independent))] = 1
        link[self.owners] = -self.laws[:, self.independent]
        return link

    def expansion(self, jacobian: Array) -> Array:
        """Return the link matrix, with rows for the unknowns of the algebraic rules."""
        link = self.link()
        if len(self.algebraic):
            rules = jacobian[self.algebraic]
            try:
                link[self.algebraic] = -solve(rules[:, self.algebraic], product(rules, link))
            except np.linalg.LinAlgError:
                raise model_error("the algebraic rules are singular in this state") from None
        return link

    def reduced(self, jacobian: Array) -> Array:
        rows: Array = jacobian[self.independent]
        is_whole = len(self.independent) == len(jacobian)
        return rows if is_whole else product(rows, self.expansion(jacobian))

    def eigenvalues(self, jacobian: Array) -> Eigenvalues:
        """Return them by falling real part. They are NaN for a delay or an infinite slope."""
        if self.layout.has_delays or not np.isfinite(jacobian).all():
            return np.full(len(self.independent), np.nan, complex)
        found: Eigenvalues = _stoppably(np.linalg.eigvals, self.reduced(jacobian)).astype(complex)
        return found[np.lexsort((-found.imag, -found.real))]


def rounding(eigenvalues: Eigenvalues) -> float:
    """Return the size of a real part that cannot be told from 0."""
    return 1e-13 * float(np.abs(eigenvalues).max(initial=0))


def stability(eigenvalues: Eigenvalues) -> str:
    if np.isnan(eigenvalues).any():
        return "unknown"
    largest, noise = eigenvalues.real.max(initial=-np.inf), rounding(eigenvalues)
    return "stable" if largest < -noise else "unstable" if largest > noise else "marginal"
