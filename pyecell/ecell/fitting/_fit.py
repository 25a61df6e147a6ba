"""Fits a problem, and holds what was found."""

from __future__ import annotations

import logging
import math
import os
import secrets
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecell import _arguments
from ecell._csv import csv_lines
from ecell._errors import SimulationError, model_error
from ecell._files import as_path, write_whole
from ecell._progress import Progress, with_progress
from ecell._result import check_csv_name
from ecell._text import aligned, counted
from ecell.fitting import _profiles, _search
from ecell.fitting._parameters import Array
from ecell.fitting._problem import Problem
from ecell.fitting._profiles import Profiles
from ecell.fitting._search import Start
from ecell.fitting._workers import workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAME_OPTIMUM = 0.1
"""Starts whose objectives differ by less count as having reached the same."""

_SEARCHES = {"multistart": _search.multistart, "evolution": _search.evolution}

_log = logging.getLogger("ecell")


def fit(
    source: Any,
    data: Any = None,
    parameters: Mapping[str, tuple[Any, ...]] | None = None,
    *,
    search: str = "multistart",
    starts: int | None = None,
    guesses: Iterable[Mapping[str, float]] = (),
    iterations: int = 1000,
    seed: int | None = None,
    threads: int | None = None,
    cluster: Any = None,
    progress: Progress = None,
    **options: Any,
) -> Fit:
    """Find the parameters that fit the measurements best.

    Parameters
    ----------
    source, data, parameters, **options
        A `Problem`, or the arguments that make one.
    search : "multistart" or "evolution"
        Local searches with exact gradients from random points; or differential evolution, which
        needs no gradient and suits rough objectives, followed by local searches.
    starts : int, optional
        The number of random points: by default 20, or for evolution 10 for each parameter.
    guesses : list of mappings
        Further points to start from. ``{}`` is the nominal one.
    iterations : int
        The most evaluations of a local search, and the most generations.
    seed : int, optional
        The same seed gives the same fit, on any number of threads or workers.
    threads : int, optional
        By default every core.
    cluster : optional
        Where to run the starts instead, as for `ecell.Model.ensemble`.

    Raises
    ------
    ModelError
        If a file or an argument is bad, or the model cannot be differentiated for "multistart".
    SimulationError
        If every start fails.
    """
    if search not in _SEARCHES:
        raise _arguments.wrong("search", " or ".join(map(repr, _SEARCHES)), search)
    if search == "evolution" and cluster is not None:
        raise model_error("evolution does not run on a cluster", "use threads, or 'multistart'")
    if not isinstance(source, Problem):
        source = Problem(source, data, parameters, **options)
    elif data is not None or parameters is not None or options:
        raise model_error("a Problem has its own data, parameters and options")
    space = source._space
    if not space.names:
        raise model_error("the problem estimates no parameter")
    given = [_guess(source, guess) for guess in guesses]
    if starts is None:
        starts = 20 if search == "multistart" else 10 * len(space.names)
    count = _arguments.whole("starts", starts, least=0 if given else 1, bits=24)
    iterations = _arguments.whole("iterations", iterations, least=1, bits=31)
    seed = secrets.randbits(32) if seed is None else _arguments.whole("seed", seed)
    random = np.random.default_rng(seed)
    with workers(source._objective, threads, cluster) as team:
        found = with_progress(
            progress, _SEARCHES[search], team, space, given, count, iterations, random
        )
    failed = [start for start in found if start.objective == math.inf]
    if len(failed) == len(found):
        raise SimulationError(f"every start failed; the first {failed[0].status}")
    if failed:
        _log.warning(
            "%d of %d starts failed; the first %s", len(failed), len(found), failed[0].status
        )
    return Fit(source, sorted(found, key=lambda start: start.objective), seed)


def _guess(problem: Problem, guess: Mapping[str, float]) -> Array:
    values, space = problem._values(guess), problem._space
    point = space.point(values)
    slack = 1e-6 * space.units(point)
    is_inside = (space.lower - slack <= point) & (point <= space.upper + slack)
    if not (is_inside & np.isfinite(point)).all():
        at = int((is_inside & np.isfinite(point)).argmin())
        raise model_error(f"the guess {values[at]:g} for '{space.names[at]}' is outside its bounds")
    return np.clip(point, space.lower, space.upper)


class Fit:
    """What `fit` found.

    Attributes
    ----------
    parameters : dict of str to float
        The best values.
    objective : float
        -log likelihood there, less the logarithms of the priors.
    starts : list of Start
        Every local search, the best first.
    problem : Problem
    seed : int
    """

    def __init__(self, problem: Problem, starts: list[Start], seed: int) -> None:
        self.problem, self.starts, self.seed = problem, starts, seed
        self.parameters, self.objective = starts[0].parameters, starts[0].objective

    def profile(
        self,
        select: str | Iterable[str] | None = None,
        *,
        level: float = 0.95,
        threads: int | None = None,
        cluster: Any = None,
        progress: Progress = None,
    ) -> Profiles:
        """Return the profile likelihoods of parameters, with confidence intervals at `level`."""
        names = list(self.parameters) if select is None else _arguments.names("select", select)
        self.problem._check_names(names)
        if not 0 < _arguments.real("level", level) < 1:
            raise _arguments.wrong("level", "between 0 and 1", level)
        arguments = (self.problem._space, self.parameters, self.objective, names, level)
        with workers(self.problem._objective, threads, cluster) as team:
            found: Profiles = with_progress(progress, _profiles.profile, team, *arguments)
        return found

    def plot(
        self, select: str | Iterable[str] | None = None, figure: Figure | None = None
    ) -> Figure:
        """Draw the measurements and the fitted model, in a panel for each observable."""
        return self.problem.plot(self.parameters, select=select, figure=figure)

    def plot_starts(self, figure: Figure | None = None) -> Figure:
        """Draw the objective that each start reached, and where it ended."""
        from ecell.fitting import _plots

        return _plots.draw_starts(self.starts, self.problem._space, SAME_OPTIMUM, figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV with a row for each start, the best first: its objective and parameters."""
        target = as_path(path)
        check_csv_name(target.name)
        with write_whole(target) as stream:
            stream.write(csv_lines(self._rows()))

    def _rows(self) -> list[list[Any]]:
        rows = [[s.objective, *s.parameters.values(), s.evaluations, s.status] for s in self.starts]
        return [["objective", *self.parameters, "evaluations", "status"], *rows]

    def _summary(self) -> str:
        best = sum(start.objective < self.objective + SAME_OPTIMUM for start in self.starts)
        starts = counted(len(self.starts), "start")
        text = f"objective {self.objective:.6g}, reached by {best} of {starts}"
        return text + ("" if self.starts[0].status == "converged" else f"; {self.starts[0].status}")

    def __repr__(self) -> str:
        rows = []
        for name, (lower, upper, _) in self.problem.bounds.items():
            value = self.parameters[name]
            ends = [
                end
                for end in (lower, upper)
                if math.isclose(value, end, rel_tol=1e-3, abs_tol=1e-6 * (end == 0))
            ]
            rows.append([name, f"{value:.4g}", "at its bound" if ends else ""])
        return f"{self._summary()}\n{aligned(rows)}"
