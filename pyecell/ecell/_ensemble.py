"""Many runs of one model."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterable, Sized
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ecell import _arguments, _core
from ecell._errors import model_error
from ecell._progress import Progress, with_progress
from ecell._result import Result, make_result
from ecell._text import abridged, counted

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


class Ensemble:
    """The runs of `Model.ensemble`.

    ``runs["X"]`` is one column of every run, of shape (runs, points), and ``runs[3]`` one run as a
    Result. A run that failed is NaN, and has no part in the mean and the deviation.

    Attributes
    ----------
    errors : dict of int to str
        The message of each run that failed, by its index.
    """

    def __init__(
        self,
        count: int,
        mean: Result,
        std: Result,
        errors: dict[int, str],
        get_values: Callable[[], NDArray[np.float64] | None],
    ) -> None:
        self._count = count
        self._mean = mean
        self._std = std
        self._get_values = get_values
        self.errors = errors

    @property
    def time(self) -> NDArray[np.float64]:
        """The output times, of shape (points,)."""
        return self._mean.time

    @property
    def columns(self) -> list[str]:
        """The names along the last axis of `values`."""
        return self._mean.columns

    @property
    def stats(self) -> dict[str, Any]:
        """As `Result.stats`, with the work summed over the runs."""
        return self._mean.stats

    @property
    def values(self) -> NDArray[np.float64]:
        """Every run's values, of shape (runs, points, columns).

        With a store they stay on disk, as a Zarr array that reads the slices which it is asked for.
        """
        if self._values is None:
            raise model_error("the runs were not kept", "use mean() and std(), or keep=True")
        return self._values

    @cached_property
    def _values(self) -> NDArray[np.float64] | None:
        return self._get_values()

    def mean(self) -> Result:
        """Return the mean over the runs."""
        return self._mean

    def std(self) -> Result:
        """Return the sample standard deviation over the runs, which is NaN for a single run."""
        return self._std

    def __getitem__(self, key: str | int) -> Any:
        if isinstance(key, str):
            return self.values[:, :, self._mean._position(key)]
        return make_result(self.time, self.columns, self.values[operator.index(key)], {})

    def __len__(self) -> int:
        return self._count

    def _ipython_key_completions_(self) -> list[str]:
        return self.columns

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_values": self._values, "_get_values": None}

    def __repr__(self) -> str:
        failed = f", {len(self.errors):,} failed" if self.errors else ""
        runs, points = counted(len(self), "run"), counted(len(self._mean), "point")
        return f"<Ensemble: {runs}{failed}, {points} of {abridged(self.columns)}>"

    def _repr_html_(self) -> str:
        from ecell import _html

        return _html.of_result(self.mean(), self)

    def plot(
        self, select: str | Iterable[str] | None = None, *, ax: Axes | None = None, **style: Any
    ) -> Axes:
        """Draw the means in bands of one standard deviation. See `Result.plot`."""
        from ecell import _plot

        return _plot.draw(self._mean, self._std, select, ax, style)

    def summary(self) -> Result:
        """Return one Result with the columns ``X-mean`` and ``X-sd`` for each name X."""
        import numpy as np

        columns = [f"{name}-{kind}" for name in self.columns for kind in ("mean", "sd")]
        values = np.stack([self._mean.values, self._std.values], axis=-1)
        return make_result(self.time, columns, values, self.stats)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `summary` as CSV."""
        self.summary().save(path)


class Plan(NamedTuple):
    """The runs of an ensemble."""

    runs: int
    scanned: list[tuple[str, list[float]]]
    keep: bool
    lanes: bool


def run_here(
    simulator: _core.Simulator, request: _core.Request, plan: Plan, progress: Progress
) -> Ensemble:
    runs = with_progress(progress, simulator.ensemble, request, _core.Batch(*plan, None))
    mean, std = Result(runs.mean), Result(runs.deviation)
    return Ensemble(len(runs), mean, std, runs.errors(), runs.values)


def check_memory(simulator: _core.Simulator, request: _core.Request, plan: Plan) -> None:
    if plan.keep:
        numbers = plan.runs * len(request.times) * _arguments.width(simulator, request.select)
        fix = "keep=False keeps only means and deviations, and store= puts the runs on disk"
        _arguments.check_fits_in_memory(numbers, fix)


def make_plan(
    request: _core.Request, runs: object, values: object, keep: object, lanes: object
) -> Plan:
    """Sort `values` into those of all runs, which go to `request`, and those of each run."""
    shared, scanned = [], []
    for name, value in [] if values is None else _arguments.items("set", values):
        is_scalar = isinstance(value, str) or getattr(value, "ndim", None) == 0
        if isinstance(value, Sized) and not is_scalar:
            scanned.append((name, _arguments.reals(name, value)))
        else:
            shared.append((name, _arguments.real(name, value)))
    if runs is None and not scanned:
        raise model_error("the number of runs is not given", "give runs, or an array in set")
    count = len(scanned[0][1]) if runs is None else _arguments.whole("runs", runs, 1, bits=63)
    for name, each in scanned:
        if len(each) != count:
            problem = f"{name} has {len(each)} values, but there are {count} runs"
            raise model_error(problem, "give every array one value for each run")
    if count == 0:
        raise model_error("an ensemble needs at least one run")
    request.set = shared
    return Plan(count, scanned, bool(keep), bool(lanes))
