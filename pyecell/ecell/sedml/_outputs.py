"""The reports and plots of an experiment, and their files."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecell import _core
from ecell._csv import csv_lines
from ecell._errors import model_error
from ecell._files import as_path, make_folder, write_whole
from ecell._text import abridged, printable
from ecell.sedml._maths import Array, padded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Row(NamedTuple):
    id: str
    label: str
    name: str
    generator: str


class Output:
    """A report or a plot. ``output[name]`` is one data set, by its id or its label.

    Attributes
    ----------
    id, name : str
    location : str
        The SED-ML file that it comes from.
    ids, labels : list of str
        Those of the data sets. A plot has one for each data generator that it uses.
    """

    def __init__(
        self,
        location: str,
        id: str,
        name: str,
        kind: str,
        rows: dict[Row, Array],
        draw: Callable[[Figure], None],
    ) -> None:
        self.location, self.id, self.name = location, id, name
        self.ids = [row.id for row in rows]
        self.labels = [row.label for row in rows]
        self._kind, self._rows, self._draw = kind, rows, draw

    @property
    def values(self) -> Array:
        """All data sets along the first axis. NaN fills up those that are shorter."""
        return np.array(padded(list(self._rows.values()))) if self._rows else np.empty((0, 0))

    def __getitem__(self, name: str) -> Array:
        for names in (self.ids, self.labels):
            if name in names:
                return list(self._rows.values())[names.index(name)]
        fix = _core.suggest(name, self.ids + self.labels, f"it has {abridged(self.labels)}")
        raise model_error(f"'{self.id}' has no data set '{name}'", fix)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw a plot as the file describes it, or a report against its first data set."""
        if figure is None:
            from matplotlib import pyplot

            from ecell._plot import FIGURE

            figure = pyplot.figure(**FIGURE)
        self._draw(figure)
        return figure

    def __repr__(self) -> str:
        return f"<{self._kind.removeprefix('Sed')} {self.id}: {abridged(self.labels)}>"


class Outputs(Mapping[str, Output]):
    """What an experiment gives, by ``"file.sedml/id"``. An id alone serves where it is unique."""

    def __init__(self, outputs: list[Output]) -> None:
        self._outputs = {f"{output.location}/{output.id}": output for output in outputs}

    def __getitem__(self, name: str) -> Output:
        found = [output for key, output in self._outputs.items() if name in (key, output.id)]
        if len(found) != 1:
            raise KeyError(f"{name!r} is not one of {abridged(list(self))}")
        return found[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def __repr__(self) -> str:
        return f"<Outputs: {abridged(list(self))}>"

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``reports.h5``, a CSV file for each table and an image for each plot; list them."""
        # All is made before anything is written, so a faulty plot leaves no half of a result.
        files = {"reports.h5": self._hdf5()}
        for key, output in self._outputs.items():
            if output.ids:
                files[f"{key}.csv"] = _csv(output)
            if output._kind != "SedReport":
                files[f"{key}.png"] = _image(output)
        paths = [as_path(folder) / name for name in files]
        for parent in {path.parent for path in paths}:
            make_folder(parent)
        for path, content in zip(paths, files.values(), strict=True):
            with write_whole(path) as stream:
                stream.write(content)
        return paths

    def _hdf5(self) -> bytes:
        """Return the data sets in the layout of BioSimulators."""
        import h5py

        buffer = io.BytesIO()
        with h5py.File(buffer, "w") as file:
            for key, output in self._outputs.items():
                if not output.ids:
                    continue
                rows = output._rows
                table = file.create_dataset(printable(key), data=output.values, compression="gzip")
                table.attrs.update(
                    _type=output._kind,
                    uri=printable(key),
                    sedmlId=output.id,
                    sedmlDataSetIds=output.ids,
                    sedmlDataSetLabels=output.labels,
                    sedmlDataSetNames=[row.name for row in rows],
                    sedmlDataSetDataTypes=["float64"] * len(rows),
                    sedmlDataSetShapes=[",".join(map(str, x.shape)) for x in rows.values()],
                )
                if output.name:
                    table.attrs["sedmlName"] = output.name
                group = table.parent
                while group.name != "/":
                    group.attrs.update(uri=group.name[1:], combineArchiveLocation=group.name[1:])
                    group = group.parent
        return buffer.getvalue()


def _csv(output: Output) -> bytes:
    """Return a column for each data set, after one for each axis of a repeated task."""
    values = output.values
    axes = [axis for axis, length in enumerate(values.shape[1:-1]) if length > 1]
    header = [f"{'subtask' if axis % 2 else 'iteration'}{axis // 2 + 1}" for axis in axes]
    indices = [np.indices(values.shape[1:])[axis].ravel().tolist() for axis in axes]
    columns = [*indices, *values.reshape(len(values), -1).tolist()]
    return csv_lines([[*header, *output.labels], *zip(*columns, strict=True)])


def _image(output: Output) -> bytes:
    from matplotlib.figure import Figure

    from ecell._plot import FIGURE

    buffer = io.BytesIO()
    output.plot(Figure(**FIGURE)).savefig(buffer, format="png", dpi=150)
    return buffer.getvalue()
