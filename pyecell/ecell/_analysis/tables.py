"""Labelled numbers, and how they are shown and saved."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecell import _arguments, _core, _files
from ecell._csv import csv_lines
from ecell._errors import model_error
from ecell._extras import require
from ecell._result import check_csv_name, short_forms
from ecell._text import abridged, aligned

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Array = NDArray[np.float64]
Cells = list[list[Any]]

_MOST_ROWS, _MOST_COLUMNS = 40, 12


def position(names: Sequence[str], name: str) -> int:
    """Find a name among labels, or the one FullPN of which it is short."""
    name = _arguments.text("a name", name)
    if name in names:
        return names.index(name)
    fitting = [index for index, label in enumerate(names) if name in short_forms(label)]
    if len(fitting) != 1:
        fix = _core.suggest(name, list(names), f"there are {abridged(names)}")
        raise model_error(f"the result has nothing named '{name}'", fix)
    return fitting[0]


def positions(names: Sequence[str], select: str | Iterable[str] | None) -> list[int]:
    if select is None:
        return list(range(len(names)))
    return [position(names, name) for name in _arguments.names("select", select)]


class Tabular:
    """What can be written as one table."""

    def _cells(self) -> Cells:
        """Return the header and then the rows."""
        raise NotImplementedError

    def to_csv(self) -> str:
        """Return CSV whose numbers read back exactly."""
        return csv_lines(self._cells()).decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, whole or not at all. A ``.gz`` name is compressed."""
        target = _files.as_path(path)
        check_csv_name(target.name)
        content = self.to_csv().encode()
        if target.suffix.lower() == ".gz":
            import gzip

            content = gzip.compress(content, 6, mtime=0)
        with _files.write_whole(target) as stream:
            stream.write(content)

    def to_dataframe(self) -> pandas.DataFrame:
        """Return a pandas DataFrame whose index is the table's first column."""
        require("to_dataframe", "pandas", "pandas")
        import pandas

        (label, *header), *rows = self._cells()
        index = pandas.Index([row[0] for row in rows], name=label)
        return pandas.DataFrame([row[1:] for row in rows], index, header)


def shown(cells: Cells) -> str:
    """Return a table as text, cut short if it is large."""
    rows = [
        [cell if isinstance(cell, str) else f"{cell + 0.0:.6g}" for cell in row[:_MOST_COLUMNS]]
        + ["..."] * (len(row) > _MOST_COLUMNS)
        for row in cells[:_MOST_ROWS]
    ]
    more = f"\n... and {len(cells) - _MOST_ROWS:,} more rows" if len(cells) > _MOST_ROWS else ""
    return aligned(rows) + more


class Matrix(Tabular):
    """Numbers with named rows and columns.

    ``matrix["S", "R1"]`` is one number, and ``matrix["S"]`` a row as a dict.
    """

    def __init__(self, values: Array, rows: Sequence[str], columns: Sequence[str]) -> None:
        self.values = values + 0.0  # which has no -0
        self.rows = list(rows)
        self.columns = list(columns)

    def __getitem__(self, key: str | tuple[str, str]) -> Any:
        if isinstance(key, tuple) and len(key) == 2:
            return float(self.values[position(self.rows, key[0]), position(self.columns, key[1])])
        row = self.values[position(self.rows, key)]
        return dict(zip(self.columns, row.tolist(), strict=True))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.values.astype(dtype or float, copy=bool(copy))

    def _cells(self) -> Cells:
        rows = zip(self.rows, self.values.tolist(), strict=True)
        return [["", *self.columns], *([name, *row] for name, row in rows)]

    def __repr__(self) -> str:
        return shown(self._cells())

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw a heat map, red above 0 and blue below, and return the Matplotlib Axes."""
        from ecell._analysis import plots

        return plots.draw_matrix(self, ax)
