"""Steady states or runs over a grid of one or two parameters."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import wait
from typing import TYPE_CHECKING, Any

import numpy as np

from ecell import _arguments, _machine
from ecell._analysis import arguments
from ecell._analysis.steady import SEARCHES, SteadyState
from ecell._analysis.tables import Array, Cells, Tabular, position
from ecell._errors import Error, ModelError, model_error
from ecell._progress import Progress, with_progress
from ecell._text import abridged
from ecell._threads import thread_pool

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES: dict[str, Callable[[Array], Array]] = {
    "final": lambda runs: runs[:, -1],
    "min": lambda runs: runs.min(axis=1),
    "max": lambda runs: runs.max(axis=1),
    "mean": lambda runs: runs.mean(axis=1),
}


class Scan(Tabular):
    """Values over a grid. ``scan[name]`` is one column, in the shape of the grid.

    Attributes
    ----------
    axes : dict of str to numpy.ndarray
        The values of each parameter.
    values : numpy.ndarray, shape (*grid, columns)
    columns : list of str
    stable : numpy.ndarray, shape grid, or None for runs
    errors : dict of tuple to str
        Why each point that is NaN has failed, by its index in the grid.
    """

    def __init__(
        self,
        axes: dict[str, Array],
        columns: list[str],
        values: Array,
        errors: Mapping[int, str],
        stable: list[bool] | None = None,
    ) -> None:
        grid = tuple(map(len, axes.values()))
        self.axes, self.columns = axes, columns
        self.values = values.reshape(*grid, len(columns))
        self.stable = None if stable is None else np.reshape(stable, grid)
        self.errors = {tuple(map(int, np.unravel_index(k, grid))): errors[k] for k in errors}

    def __getitem__(self, name: str) -> Array:
        return self.values[..., position(self.columns, name)]

    def _cells(self) -> Cells:
        places = list(itertools.product(*(axis.tolist() for axis in self.axes.values())))
        rows = zip(places, self.values.reshape(len(places), -1).tolist(), strict=True)
        cells: Cells = [[*self.axes, *self.columns], *([*place, *row] for place, row in rows)]
        if self.stable is not None:
            for row, flag in zip(cells, ["stable", *map(int, self.stable.flat)], strict=True):
                row.append(flag)
        return cells

    def plot(self, select: str | Iterable[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw curves over one parameter, or over two a heat map of the first or selected name."""
        from ecell._analysis import plots

        return plots.draw_scan(self, select, ax)

    def __repr__(self) -> str:
        grid = " by ".join(f"{len(axis)} values of {name}" for name, axis in self.axes.items())
        failed = f"; {len(self.errors)} failed" if self.errors else ""
        return f"<Scan of {abridged(self.columns)} over {grid}{failed}>"


def scan(
    model: Any,
    over: object,
    run: tuple[float | None, int | None, str],
    select: object,
    set: object,
    progress: Progress,
    options: dict[str, Any],
) -> Scan:
    axes = {
        name: np.array(_arguments.reals(f"the values of {name}", values))
        for name, values in _arguments.items("what to scan", over)
    }
    if len(axes) not in (1, 2) or not all(len(a) and np.isfinite(a).all() for a in axes.values()):
        raise _arguments.wrong("what to scan", "one or two names, each with finite values", over)
    fixed = dict(_arguments.settings(set))
    if both := [name for name in axes if name in fixed]:
        raise model_error(f"'{both[0]}' is both scanned and set", "leave it out of one")
    count = int(np.prod([len(axis) for axis in axes.values()]))
    _arguments.check_fits_in_memory(64 * count, "scan fewer values")
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    grid = {name: values.ravel() for name, values in zip(axes, mesh, strict=True)}
    duration, points, measure = run
    measure = arguments.choice("measure", measure, tuple(_MEASURES))
    if duration is None:
        if points is not None or measure != "final":
            raise model_error("points and measure are for runs", "give a duration too")
        settings = [fixed | {name: float(grid[name][k]) for name in grid} for k in range(count)]
        return _steady_scan(model, axes, settings, select, progress, options)
    points = 2 if points is None and measure == "final" else points
    runs = model.ensemble(
        duration, points, select=select, set=fixed | grid, progress=progress, **options
    )
    return Scan(axes, runs.columns, _MEASURES[measure](runs.values), runs.errors)


Job = tuple[Any, list[str], str, dict[str, Any]]
Outcome = tuple[list[float], bool] | Error


def _settle(job: Job, setting: dict[str, float]) -> Outcome:
    model, columns, search, options = job
    try:
        analysis = arguments.begin(model._simulator, columns, setting, options)
        state = SteadyState(analysis, arguments.seeds(None), search)
        return [state[name] for name in columns], state.stable
    except Error as error:
        return error


def _settle_in_threads(
    job: Job, settings: list[dict[str, float]], threads: int, tell: Callable[[float], object] | None
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    with thread_pool(threads) as pool:
        for future in [pool.submit(_settle, job, setting) for setting in settings]:
            while not wait([future], 0.1).done:
                pass  # An endless wait would miss a signal that another thread has caught.
            outcomes.append(future.result())
            if tell is not None:
                tell(len(outcomes) / len(settings))
    return outcomes


def _steady_scan(
    model: Any,
    axes: dict[str, Array],
    settings: list[dict[str, float]],
    select: object,
    progress: Progress,
    options: dict[str, Any],
) -> Scan:
    search = arguments.choice("search", options.pop("search", "newton"), SEARCHES)
    cluster = options.pop("cluster", None)
    columns = arguments.begin(model._simulator, select, None, options).columns()
    job = (model, columns, search, options)
    outcomes: list[Any]
    if cluster is None:
        threads = int(options.get("threads") or _machine.cores())
        outcomes = with_progress(progress, _settle_in_threads, job, settings, threads)
    else:
        from ecell._cluster import spread

        outcomes = spread(_settle, job, settings, cluster=cluster, progress=progress)
    if all(isinstance(outcome, ModelError) for outcome in outcomes):
        raise outcomes[0]
    errors = {
        k: getattr(outcome, "message", str(outcome))
        for k, outcome in enumerate(outcomes)
        if not isinstance(outcome, tuple)
    }
    if errors:
        message = "%d of %d points have no steady state, and are NaN; errors tells why"
        logging.getLogger("ecell").warning(message, len(errors), len(outcomes))
    failed = ([np.nan] * len(columns), False)
    rows = [failed if k in errors else outcome for k, outcome in enumerate(outcomes)]
    return Scan(axes, columns, np.array([r[0] for r in rows]), errors, [r[1] for r in rows])
