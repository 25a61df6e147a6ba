"""A table of values over time."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ecell import _arguments, _core
from ecell._csv import csv_lines
from ecell._errors import model_error
from ecell._extras import require
from ecell._text import abridged, counted

if TYPE_CHECKING:
    import numpy as np
    import pandas
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

_NUMBERS_PER_WRITE = 100_000
_OTHER_FORMATS = (
    ".bz2 .h5 .hdf5 .json .mat .npy .npz .parquet .pdf .png .svg .tsv .xls .xlsx .xz .zip"
)


class Result:
    """The values of some names over time, as `Model.simulate` returns them.

    ``result["[S]"]`` is one column; ``result["S"]`` also finds ``Variable:/cell:S:Value`` if no
    other S is there. The arrays are views of one table, and not copies.
    """

    sensitivities: NDArray[np.float64] | None = None

    def __init__(self, table: _core.Table, stats: dict[str, Any] | None = None) -> None:
        self._table = table
        self._values: NDArray[np.float64] | None = None
        if stats is not None:
            self.stats = stats

    @cached_property
    def time(self) -> NDArray[np.float64]:
        """The output times, of shape (points,)."""
        return self._table.time()

    @property
    def values(self) -> NDArray[np.float64]:
        """The values without time, of shape (points, columns)."""
        # Before Python 3.12, cached_property takes a lock, which a short run would notice.
        if self._values is None:
            self._values = self._table.values()
        return self._values

    @property
    def columns(self) -> list[str]:
        """The name of each column of `values`."""
        return self._table.columns

    @cached_property
    def stats(self) -> dict[str, Any]:
        """The ``seed``, each Stepper's algorithm under ``methods``, and counts of the work done."""
        return self._table.stats.to_dict()

    @cached_property
    def _positions(self) -> dict[str, int]:
        """Each column by its name, and by each short form that fits no other."""
        exact = {name: position for position, name in enumerate(self.columns)}
        short = [(form, exact[name]) for name in exact for form in short_forms(name)]
        uses = Counter(form for form, _ in short)
        return {form: position for form, position in short if uses[form] == 1} | exact

    def _label(self, position: int) -> str:
        """Return the shortest name that finds a column."""
        return self._labels.get(position) or self.columns[position]

    @cached_property
    def _labels(self) -> dict[int, str]:
        longest_first = sorted(self._positions, key=len, reverse=True)
        return {self._positions[name]: name for name in longest_first}

    def _position(self, name: str) -> int:
        name = _arguments.text("a column's name", name)
        if name not in self._positions:
            columns = self.columns
            fix = _core.suggest(name, columns, f"select it; the columns are {abridged(columns)}")
            raise model_error(f"the result has no column '{name}'", fix)
        return self._positions[name]

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name == "time" and name not in self._positions:
            return self.time
        return self.values[:, self._position(name)]

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self._table)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.values.astype(dtype or float, copy=bool(copy))

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return make_result, (self.time, self.columns, self.values, self.stats)

    def __repr__(self) -> str:
        span = f" from t = {self.time[0]:g} to {self.time[-1]:g}" if len(self) else ""
        return f"<Result: {counted(len(self), 'point')}{span} of {abridged(self.columns)}>"

    def _repr_html_(self) -> str:
        from ecell import _html

        return _html.of_result(self)

    def to_dataframe(self) -> pandas.DataFrame:
        """Return the values as a pandas DataFrame whose index is time."""
        require("to_dataframe", "pandas", "pandas")
        import pandas

        return pandas.DataFrame(self.values, pandas.Index(self.time, name="time"), self.columns)

    def plot(
        self, select: str | Iterable[str] | None = None, *, ax: Axes | None = None, **style: Any
    ) -> Axes:
        """Draw columns against time, and return the Matplotlib Axes.

        Parameters
        ----------
        select : list of str, optional
            The columns to draw; by default all. Of many, the legend names those that move most.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **style
            Passed to ``Axes.plot``.
        """
        from ecell import _plot

        return _plot.draw(self, None, select, ax, style)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV that reads back exactly, whole or not at all. A ``.gz`` name is compressed."""
        from ecell import _files

        target = _files.as_path(path)
        check_csv_name(target.name)
        with _files.write_whole(target) as stream:
            if target.suffix.lower() == ".gz":
                import gzip

                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                    packed.writelines(csv_chunks(self))
            else:
                stream.writelines(csv_chunks(self))


def short_forms(name: str) -> list[str]:
    """Return the FullID and the id that stand for a FullPN such as Variable:/cell:S:Value."""
    parts = name.split(":")
    if len(parts) == 4 and (parts[0], parts[3]) in (("Variable", "Value"), ("Process", "Activity")):
        return [":".join(parts[:3]), parts[2]]
    return []


def make_result(
    time: NDArray[np.float64],
    columns: list[str],
    values: NDArray[np.float64],
    stats: dict[str, Any],
) -> Result:
    return Result(_core.Table(time, columns, values), stats)


def check_csv_name(name: str) -> None:
    """Refuse a file name that promises another format."""
    suffix = "." + name.lower().removesuffix(".gz").rpartition(".")[2]
    if "." in name and suffix in _OTHER_FORMATS.split():
        raise model_error(f"results are saved as CSV, not as {suffix}", "use .csv", file=name)


def csv_chunks(result: Result) -> Iterator[bytes]:
    """Yield the CSV in pieces, so that a large table takes little memory and heeds Ctrl-C."""
    header = ["time", *result.columns]
    yield csv_lines([header])
    rows = max(1, _NUMBERS_PER_WRITE // len(header))
    for first in range(0, len(result), rows):
        yield result._table.csv_rows(first, first + rows)
