"""Metabolic control analysis, in the matrix form of Reder (1988), J. Theor. Biol. 135:175."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecell import _arguments, _core
from ecell._analysis import arguments, linear
from ecell._analysis.steady import SteadyState, steady_state
from ecell._analysis.tables import Array, Matrix
from ecell._errors import model_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class ControlAnalysis:
    """How a steady state depends on the rates. Each Matrix has the effects as rows, and the causes
    as columns."""

    steady_state: SteadyState
    scaled: bool
    elasticities: Matrix
    concentration_control: Matrix
    flux_control: Matrix
    parameter_elasticities: Matrix
    responses: Matrix

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the flux control coefficients as a heat map, and return the Matplotlib Axes."""
        ax = self.flux_control.plot(ax=ax)
        ax.set(xlabel="controlling reaction", ylabel="controlled flux")
        return ax

    def __repr__(self) -> str:
        kind = "Scaled" if self.scaled else "Unscaled"
        return (
            f"{kind} flux control\n{self.flux_control!r}\n\n"
            f"{kind} concentration control\n{self.concentration_control!r}"
        )


def analyse(
    simulator: _core.Simulator,
    parameters: object,
    scaled: bool,
    set: object,
    search: str,
    options: Mapping[str, object],
) -> ControlAnalysis:
    names = _arguments.names("parameters", parameters)
    given = arguments.begin(simulator, names, set, options)
    layout = linear.Layout(*given.layout())
    species, reactions, n = layout.measures, layout.fluxes, len(layout.measures)
    state = steady_state(simulator, species + reactions, set, names, search, options)
    analysis = state._analysis
    slopes = analysis.column_slopes()
    if not state.isolated or not np.isfinite(slopes).all():
        raise model_error(
            "the steady state has no control coefficients, as "
            + ("a rate has an infinite slope there" if state.isolated else "it is not isolated"),
            "ask steady_state for sensitivities instead",
        )
    control, disruptive = _control_of_unknowns(analysis)
    values = analysis.read()
    x, v, p = values[:n], values[n:], given.read()
    # A flux that is the rounding error of its two directions is at equilibrium.
    v = np.where(np.abs(v) <= 1e-12 * np.abs(slopes[n:]) @ np.abs(analysis.state()), 0, v)

    def table(numbers: Array, effects: Array, causes: Array, *labels: list[str]) -> Matrix:
        if scaled:
            numbers = numbers * causes / np.where(effects == 0, np.nan, effects)[:, None]
        return Matrix(numbers, *labels)

    effects = np.concatenate([x, v])
    if not scaled:
        control[:, disruptive] = np.nan
    indirect = linear.product(slopes, control)
    if scaled:
        effects = _without_noise(effects, indirect, v, species + reactions)
    elasticities = linear.solve(slopes[:n].T, slopes[n:].T).T.astype(float)
    return ControlAnalysis(
        state,
        scaled,
        table(elasticities, effects[n:], x, reactions, species),
        table(indirect[:n], effects[:n], v, species, reactions),
        table(np.eye(len(v)) + indirect[n:], effects[n:], v, reactions, reactions),
        table(analysis.partials(names)[n:], effects[n:], p, reactions, names),
        table(state.sensitivities, effects, p, species + reactions, names),
    )


def _without_noise(values: Array, control: Array, fluxes: Array, names: list[str]) -> Array:
    """Return the values, with 0 for those that are only what the search has left of a zero.

    All rates together control nothing, so C v = 0 for any value that can scale a coefficient.
    """
    allowed = 1e-4 * np.maximum(np.abs(values), np.abs(control) @ np.abs(fluxes))
    is_noise = (np.abs(control @ fluxes) > allowed) & (values != 0)
    if is_noise.any():
        logging.getLogger("ecell").warning(
            "%s cannot be told from 0 in the steady state, so their scaled coefficients are NaN",
            ", ".join(name for name, drops in zip(names, is_noise, strict=True) if drops),
        )
    return np.where(is_noise, 0.0, values)


def _control_of_unknowns(analysis: _core.Analysis) -> tuple[Array, NDArray[np.intp]]:
    """Return C = -L (J_R L)^-1 N_R, and which idle reactions would end a conservation law."""
    reduction = linear.Reduction(analysis, [])
    jacobian, stoichiometry = analysis.jacobian(), analysis.stoichiometry()
    control = control_matrix(
        reduction.expansion(jacobian),
        jacobian[reduction.independent],
        stoichiometry[reduction.independent],
    )
    laws = reduction.laws
    allowed = linear.product(1e-9 * np.abs(laws), np.abs(stoichiometry))
    is_broken = np.abs(linear.product(laws, stoichiometry)) > allowed
    return control, np.flatnonzero(is_broken.any(axis=0))


def control_matrix(link: Array, jacobian_rows: Array, stoichiometry_rows: Array) -> Array:
    """Return -L (J_R L)^-1 N_R, given the rows of the independent variables."""
    reduced = linear.product(jacobian_rows, link)
    # Rows of like size, and a round of refinement, keep the digits of slow and scarce species.
    sizes = np.abs(reduced).max(axis=1, keepdims=True, initial=1e-300)
    reduced, sources = reduced / sizes, stoichiometry_rows / sizes
    try:
        solution = linear.solve(reduced, sources)
        solution += linear.solve(reduced, sources - linear.product(reduced, solution))
    except np.linalg.LinAlgError:
        raise model_error(
            "there are no control coefficients, as the Jacobian is singular"
        ) from None
    return linear.product(-link, solution)
