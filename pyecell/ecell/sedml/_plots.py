"""Draws SED-ML's plots and figures with Matplotlib."""

from __future__ import annotations

import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ecell._plot import draw_legend
from ecell.sedml._document import Document, Item
from ecell.sedml._maths import Array, padded

_LINES = {
    "none": "none",
    "solid": "-",
    "dash": "--",
    "dot": ":",
    "dashDot": "-.",
    "dashDotDot": (0, (3, 2, 1, 2, 1, 2)),
}
_MARKERS = {
    **{"none": "none", "square": "s", "circle": "o", "diamond": "D", "xCross": "x", "plus": "+"},
    **{"star": "*", "triangleUp": "^", "triangleDown": "v", "triangleLeft": "<"},
    **{"triangleRight": ">", "hDash": "_", "vDash": "|"},
}
_MOST_NAMED = 24
_MOST_PANELS = 32  # in a row or a column


def draw(document: Document, output: Item, values: dict[str, Array], figure: Figure) -> None:
    # A name with dollars in it is not TeX.
    with matplotlib.rc_context({"text.parse_math": False}):
        if output.getElementName() != "figure":
            _Panel(document, output, values).draw(figure, 111)
            return
        rows, columns = output.getNumRows(), output.getNumCols()
        if not (0 < rows <= _MOST_PANELS and 0 < columns <= _MOST_PANELS):
            raise document.error(output, f"it needs from 1 to {_MOST_PANELS} rows and columns")
        figure.set_size_inches(min(6 * columns, 24), min(3.6 * rows, 24))
        figure.suptitle(output.getName())
        grid = figure.add_gridspec(rows, columns)
        for part in output.getListOfSubPlots():
            plot = document.find("Output", part.getPlot(), part)
            row, column = part.getRow() - 1, part.getCol() - 1
            if not (0 <= row < rows and 0 <= column < columns) or plot.getElementName() == "figure":
                raise document.error(part, "it needs a plot, and a row and a column of the figure")
            height = max(part.getRowSpan(), 1) if part.isSetRowSpan() else 1
            width = max(part.getColSpan(), 1) if part.isSetColSpan() else 1
            place = grid[row : row + height, column : column + width]
            _Panel(document, plot, values).draw(figure, place)


class _Panel:
    def __init__(self, document: Document, plot: Item, values: dict[str, Array]) -> None:
        self._document, self._plot, self._values = document, plot, values
        self._handles: list[Any] = []
        self._stacked: dict[Any, Array] = {}

    def draw(self, figure: Figure, place: Any) -> None:
        plot, kind = self._plot, self._plot.getElementName()
        if kind == "plot3D":
            ax = self._surfaces(figure, place)
        else:
            ax = figure.add_subplot(place)
            (self._report if kind == "report" else self._curves)(ax)
        ax.set_title(plot.getName() or plot.getId())
        is_hidden = kind != "report" and plot.isSetLegend() and not plot.getLegend()
        if 1 < len(self._handles) <= _MOST_NAMED and not is_hidden:
            draw_legend(ax, self._handles, None)
            if len(ax.get_shared_x_axes().get_siblings(ax)) > 1:
                ax.get_legend().set_bbox_to_anchor((1.12, 1))

    def _data(self, item: Item, *attributes: str) -> list[Array]:
        """Return the generators that an item refers to, in one shape, as a row for each run."""
        arrays = [self._values[self._document.required(item, name)] for name in attributes]
        try:
            arrays = list(np.broadcast_arrays(*arrays))
        except ValueError:
            arrays = padded(arrays)
        arrays = [np.atleast_1d(array.squeeze()) for array in arrays]
        return [array.reshape(-1, array.shape[-1]) for array in arrays]

    def _name(self, generator: str) -> str:
        return str(self._document.all("DataGenerator")[generator].getName() or generator)

    def _report(self, ax: Any) -> None:
        sets = list(self._plot.getListOfDataSets())
        arrays = [self._values[item.getDataReference()] for item in sets]
        labels = [item.getLabel() or item.getId() for item in sets]
        if all(array.size == 1 for array in arrays):
            ax.barh(range(len(sets)), [array.item() for array in arrays], tick_label=labels)
            return
        x, *others = (np.atleast_1d(array.squeeze()) for array in padded(arrays))
        for label, y in zip(labels[1:], others, strict=True):
            self._handles += ax.plot(_unbroken(x), _unbroken(y), label=label)
        ax.set_xlabel(labels[0])

    def _curves(self, ax: Any) -> None:
        plot = self._plot
        curves = sorted(plot.getListOfCurves(), key=lambda c: c.getOrder() if c.isSetOrder() else 0)
        right = ax.twinx() if any(curve.getYAxis() == "right" for curve in curves) else None
        for number, curve in enumerate(curves):
            style = {"color": f"C{number}", "linestyle": "-" if number // 10 % 2 == 0 else "--"}
            target = right if curve.getYAxis() == "right" else ax
            is_area = curve.getElementName() == "shadedArea"
            handle = (self._area if is_area else self._curve)(
                target, curve, style | self._style(curve)
            )
            data = curve.getYDataReferenceFrom() if is_area else curve.getYDataReference()
            handle.set_label(curve.getName() or self._name(data))
            self._handles.append(handle)
        lines = [curve for curve in curves if curve.getElementName() == "curve"]
        self._axis(ax, "X", plot.getXAxis(), curves)
        self._axis(ax, "Y", plot.getYAxis(), [c for c in lines if c.getYAxis() != "right"])
        if right is not None:
            self._axis(
                right, "Y", plot.getRightYAxis(), [c for c in lines if c.getYAxis() == "right"]
            )

    def _area(self, ax: Any, area: Item, style: dict[str, Any]) -> Any:
        data = self._data(area, "XDataReference", "YDataReferenceFrom", "YDataReferenceTo")
        colour = style.get("fill", style["color"])
        return ax.fill_between(*map(_unbroken, data), color=colour, alpha=0.3, linewidth=0)

    def _curve(self, ax: Any, curve: Item, style: dict[str, Any]) -> Any:
        x, y = self._data(curve, "XDataReference", "YDataReference")
        kind = curve.getTypeAsString() if curve.isSetType() else "points"
        fill = style.pop("fill", style["color"])
        if kind != "points":
            is_horizontal = kind.startswith("horizontal")
            places, lengths = (y.ravel(), x.ravel()) if is_horizontal else (x.ravel(), y.ravel())
            key = (kind, len(places)) if kind.endswith("Stacked") else curve.getLine()
            base = self._stacked.get(key, np.zeros(len(places)))
            self._stacked[key] = base + lengths
            gaps = np.diff(np.unique(places[np.isfinite(places)]))
            width = 0.8 * (gaps.min() if len(gaps) else 1.0)
            return (ax.barh if is_horizontal else ax.bar)(places, lengths, width, base, color=fill)
        for letter in "XY":
            ends = [f"{letter}Error{end}" for end in ("Lower", "Upper")]
            if any(getattr(curve, f"isSet{end}")() for end in ends):
                spans = {f"{letter.lower()}err": [self._error(curve, end, x.size) for end in ends]}
                ax.errorbar(x.ravel(), y.ravel(), fmt="none", ecolor=style["color"], **spans)
        if x.size == 1:
            style.setdefault("marker", "o")
        return ax.plot(_unbroken(x), _unbroken(y), **style)[0]

    def _error(self, curve: Item, attribute: str, size: int) -> Array:
        if not getattr(curve, f"isSet{attribute}")():
            return np.zeros(size)
        spans = self._data(curve, "XDataReference", "YDataReference", attribute)[2].ravel()
        if spans.size != size:
            raise self._document.error(curve, "it has more error bars than points")
        return np.abs(spans)

    def _surfaces(self, figure: Figure, place: Any) -> Any:
        plot, surfaces = self._plot, list(self._plot.getListOfSurfaces())
        kinds = [each.getTypeAsString() if each.isSetType() else "surfaceMesh" for each in surfaces]
        is_flat = all(kind in ("contour", "heatMap") for kind in kinds)
        ax: Any = figure.add_subplot(place, projection=None if is_flat else "3d")
        for surface, kind in zip(surfaces, kinds, strict=True):
            x, y, z = self._data(surface, "XDataReference", "YDataReference", "ZDataReference")
            name = surface.getName() or self._name(surface.getZDataReference())
            is_grid = min(z.shape) > 1 and np.isfinite(x + y).all()
            if is_flat and is_grid:
                fill = ax.pcolormesh if kind == "heatMap" else ax.contourf
                figure.colorbar(fill(x, y, z), ax=ax, label=name)
            elif is_flat:
                figure.colorbar(ax.scatter(x.ravel(), y.ravel(), c=z.ravel()), ax=ax, label=name)
            elif is_grid and kind in ("surfaceMesh", "surfaceContour"):
                ax.plot_surface(x, y, z, cmap="viridis" if len(surfaces) == 1 else None)
            else:
                self._handles += ax.plot(*map(_unbroken, (x, y, z)), label=name)
        for letter in "XY" if is_flat else "XYZ":
            self._axis(ax, letter, getattr(plot, f"get{letter}Axis")(), surfaces)
        return ax

    def _axis(self, ax: Any, letter: str, axis: Item, parts: list[Item]) -> None:
        def call(method: str, *arguments: Any) -> Any:
            return getattr(ax, method.format(letter.lower()))(*arguments)

        names = {self._name(self._document.required(p, f"{letter}DataReference")) for p in parts}
        call("set_{}label", (axis and axis.getName()) or (names.pop() if len(names) == 1 else ""))
        is_log = any(getattr(part, f"getLog{letter}")() for part in parts)
        if is_log or (axis is not None and axis.getTypeAsString() == "log10"):
            call("set_{}scale", "log")
        if axis is None:
            return
        ends = (axis.getMin(), axis.getMax())
        call("set_{}lim", [end if np.isfinite(end) else None for end in ends])
        if axis.getReverse():
            call("invert_{}axis")
        getattr(ax, f"{letter.lower()}axis").grid(axis.getGrid())

    def _style(self, curve: Item) -> dict[str, Any]:
        """Return Matplotlib's form of a curve's style, and of those that it is based on."""
        style: dict[str, Any] = {}
        name, seen = curve.getStyle(), set()
        while name and name not in seen:
            seen.add(name)
            item = self._document.find("Style", name, curve)
            style, name = _own_style(item) | style, item.getBaseStyle()
        return style


def _own_style(item: Item) -> dict[str, Any]:
    style: dict[str, Any] = {}
    if line := item.getLineStyle():
        style["linestyle"] = _LINES.get(line.getTypeAsString())
        style["color"] = _colour(line.getColor())
        style["linewidth"] = line.getThickness() if 0 <= line.getThickness() < 100 else None
    if marker := item.getMarkerStyle():
        style["marker"] = _MARKERS.get(marker.getTypeAsString())
        style["markersize"] = marker.getSize() if 0 <= marker.getSize() < 100 else None
        style["markerfacecolor"] = _colour(marker.getFill())
        style["markeredgecolor"] = _colour(marker.getLineColor())
    if fill := item.getFillStyle():
        style["fill"] = _colour(fill.getColor())
    return {key: value for key, value in style.items() if value is not None}


def _colour(text: str) -> str | None:
    match = re.fullmatch(r"#?([0-9A-Fa-f]{6}(?:[0-9A-Fa-f]{2})?)", text)
    return match and f"#{match[1]}"


def _unbroken(runs: Array) -> Array:
    """Return runs end to end with NaN between, so that one line draws them all."""
    runs = runs.reshape(-1, runs.shape[-1])
    return np.column_stack([runs, np.full(len(runs), np.nan)]).ravel()[:-1]
