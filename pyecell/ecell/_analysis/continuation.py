"""Steady states against one parameter, with their stability and bifurcations."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecell import _arguments, _core
from ecell._analysis import arguments, linear
from ecell._analysis.branches import Point, Tracer
from ecell._analysis.steady import SEARCHES, SteadyState
from ecell._analysis.tables import Array, Cells, Tabular, position
from ecell._errors import SimulationError, model_error
from ecell._text import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS_TO_ANOTHER_BRANCH = 20_000
_TITLES = {"fold": "fold", "hopf": "Hopf point", "branch": "branch point"}


@dataclass(frozen=True)
class Bifurcation:
    """A ``"fold"``, a ``"hopf"`` point or a ``"branch"`` point, at the parameter's `value`."""

    kind: str
    value: float
    state: dict[str, float]
    period: float | None  # of the oscillation that is born at a Hopf point


class Continuation(Tabular):
    """Points along the branches of steady states. ``result[name]`` is one column.

    Attributes
    ----------
    parameter : str
    parameter_values, stable, branch : numpy.ndarray, shape (points,)
    values : numpy.ndarray, shape (points, columns)
    columns : list of str
    bifurcations : list of Bifurcation
        By rising value of the parameter. Each is one of the points.
    """

    def __init__(
        self,
        parameter: str,
        columns: list[str],
        branches: list[list[Point]],
        tracer: Tracer,
        log: bool,
    ) -> None:
        points = [point for branch in branches for point in branch]
        self.parameter, self.columns, self._log = parameter, columns, log
        self.parameter_values = np.array([tracer.value(float(point.u[-1])) for point in points])
        self.values = np.array([point.outputs for point in points])
        self.stable = np.array(
            [not p.kind and linear.stability(p.eigenvalues) == "stable" for p in points]
        )
        self.branch = np.repeat(np.arange(len(branches)), [len(branch) for branch in branches])
        self._kinds = [point.kind for point in points]
        self.bifurcations = [
            Bifurcation(
                point.kind,
                tracer.value(float(point.u[-1])),
                dict(zip(columns, point.outputs.tolist(), strict=True)),
                2 * math.pi / abs(point.critical.imag) if point.kind == "hopf" else None,
            )
            for point in _distinct([point for point in points if point.kind], tracer)
        ]

    def __getitem__(self, name: str) -> Array:
        if name == self.parameter and name not in self.columns:
            return self.parameter_values
        return self.values[:, position(self.columns, name)]

    def _cells(self) -> Cells:
        parts = (self.parameter_values, self.values, self.stable.astype(int), self.branch)
        rows = zip(*(part.tolist() for part in parts), self._kinds, strict=True)
        header = [self.parameter, *self.columns, "stable", "branch", "bifurcation"]
        return [header, *([value, *outputs, *rest] for value, outputs, *rest in rows)]

    def plot(self, select: str | Iterable[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the bifurcation diagram, solid where stable, and return the Matplotlib Axes."""
        from ecell._analysis import plots

        return plots.draw_continuation(self, select, ax)

    def __repr__(self) -> str:
        count = int(self.branch[-1]) + 1
        lines = [
            f"{count} branch{'es' * (count > 1)} of steady states in {self.parameter}, "
            f"with {counted(len(self.bifurcations), 'bifurcation')}"
        ]
        for found in self.bifurcations:
            period = "" if found.period is None else f", period {found.period:.6g}"
            lines.append(f"  {_TITLES[found.kind]} at {self.parameter} = {found.value:.7g}{period}")
        return "\n".join(lines)


def _distinct(points: list[Point], tracer: Tracer) -> list[Point]:
    """Keep one of each. A pitchfork looks like a fold from its side branches."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.kind != "branch"):
        if not any(_coincide(point, other, tracer, 1e-3) for other in kept):
            kept.append(point)
    return sorted(kept, key=lambda point: float(point.u[-1]))


def _coincide(a: Point, b: Point, tracer: Tracer, tolerance: float) -> bool:
    is_level = abs(a.u[-1] - b.u[-1]) < tolerance**2
    return is_level and bool((np.abs(a.u - b.u) < tolerance * tracer.scales(a.u)).all())


def _checked_range(ends: tuple[object, object], log: bool) -> tuple[float, float]:
    low, high = sorted(_arguments.real("an end of the range", end) for end in ends)
    if not (math.isfinite(high - low) and low < high):
        raise _arguments.wrong("the range", "two different finite numbers", ends)
    if log and low <= 0:
        raise _arguments.wrong("a logarithmic range", "above 0", ends)
    return low, high


def _steady_states(
    simulator: _core.Simulator,
    settings: list[dict[str, float]],
    options: Mapping[str, object],
) -> Iterator[tuple[dict[str, float], Array]]:
    """Yield what each search finds under each setting. Raise the first failure if none does."""
    failures: list[SimulationError] = []
    for search in SEARCHES:
        limit = {} if search == "newton" else {"max_steps": _STEPS_TO_ANOTHER_BRANCH}
        for setting in settings:
            try:
                analysis = arguments.begin(simulator, [], setting, {**limit, **options})
                SteadyState(analysis, arguments.seeds(None), search)
                yield setting, analysis.state()
            except SimulationError as error:
                failures.append(error)
    if len(failures) == len(SEARCHES) * len(settings):
        raise failures[0]


def _trace(tracer: Tracer, start: Point, parameter: str) -> list[Point]:
    halves: list[list[Point]] = [[], []]
    for half, sign in enumerate((1, -1)):
        halves[half], reason = tracer.trace(start, sign)
        if reason == "closed":
            break
        if reason == "stalled":
            end = tracer.value(float([start, *halves[half]][-1].u[-1]))
            message = "a branch could not be followed beyond %s = %.6g"
            logging.getLogger("ecell").warning(message, parameter, end)
    return [*reversed(halves[1]), start, *halves[0]]


def follow(
    simulator: _core.Simulator,
    parameter: str,
    ends: tuple[object, object],
    log: bool,
    points: int,
    select: object,
    set: object,
    options: Mapping[str, object],
) -> Continuation:
    parameter = _arguments.text("the parameter", parameter)
    low, high = _checked_range(ends, log)
    steps = _arguments.whole("points", points, least=2, bits=20)
    analysis = arguments.begin(simulator, select, set, options)
    analysis.require_continuable(parameter)
    if linear.Layout(*analysis.layout()).has_delays:
        raise model_error(
            "continuation is not supported in a model with delays", "scan its steady states instead"
        )
    tracer = Tracer(analysis, parameter, (low, high), bool(log), steps)
    present = float(arguments.begin(simulator, parameter, set, options).read()[0])
    inner = present if low < present < high else tracer.value(0.5)
    settings = [
        {**dict(_arguments.settings(set)), parameter: value} for value in (inner, low, high)
    ]
    states = list(_steady_states(simulator, settings, options))
    for _, y in states:
        tracer.observe(y)
    branches: list[list[Point]] = []
    for setting, y in states:
        start = tracer.start(y, tracer.place(setting[parameter]))
        if start is not None and not any(tracer.holds(branch, start) for branch in branches):
            branches.append(_trace(tracer, start, parameter))
    if not branches:
        raise model_error(
            "the steady states are not isolated, and so form no branch", "scan them instead"
        )
    return Continuation(parameter, analysis.columns(), branches, tracer, bool(log))
