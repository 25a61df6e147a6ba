"""Draws the results of analyses with Matplotlib."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ecell import _plot
from ecell._analysis.tables import Array, Matrix, positions
from ecell._errors import model_error
from ecell._result import make_result

if TYPE_CHECKING:
    from ecell._analysis.continuation import Continuation
    from ecell._analysis.scan import Scan

Select = str | Iterable[str] | None

_MOST_TICKS = 40
_MOST_NUMBERED = 12
_MARKERS = {"fold": ("o", "fold"), "hopf": ("s", "Hopf point"), "branch": ("D", "branch point")}


def _is_logarithmic(axis: Array) -> bool:
    """Whether values are evenly spaced in their logarithm."""
    if len(axis) < 3 or axis.min() <= 0 or axis.max() < 2 * axis.min():
        return False
    steps = np.diff(np.log(axis))
    return bool(np.allclose(steps, steps[0], rtol=1e-3))


def draw_matrix(matrix: Matrix, ax: Axes | None) -> Axes:
    if not matrix.values.size:
        raise model_error("the matrix is empty, so there is nothing to draw")
    ax = _plot.axes(ax)
    values = np.ma.masked_invalid(matrix.values)
    reach = float(np.abs(values.compressed()).max(initial=0)) or 1
    image = ax.imshow(values, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    ax.set_facecolor("0.8")
    ax.figure.colorbar(image, ax=ax)
    if len(matrix.columns) <= _MOST_TICKS:
        slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(len(matrix.columns)), matrix.columns, parse_math=False, **slant)
    if len(matrix.rows) <= _MOST_TICKS:
        ax.set_yticks(range(len(matrix.rows)), matrix.rows, parse_math=False)
    if max(values.shape) <= _MOST_NUMBERED:
        for (i, j), value in np.ndenumerate(matrix.values):
            text = "0" if abs(value) < 1e-12 * reach else f"{value:.2g}"
            colour = "white" if abs(value) > 0.6 * reach else "black"
            ax.text(j, i, text, ha="center", va="center", color=colour, fontsize="x-small")
    return ax


def draw_continuation(result: Continuation, select: Select, ax: Axes | None) -> Axes:
    ax = _plot.axes(ax)
    chosen = positions(result.columns, select)
    if select is None:
        chosen = [chosen[k] for k in _plot.most_moving(result.values)]
    x, handles = result.parameter_values, []
    for rank, column in enumerate(chosen):
        colour, y = f"C{rank}", result.values[:, column]
        for is_stable, style in ((True, "-"), (False, "--")):
            curves = [np.column_stack([x[run], y[run]]) for run in _stretches(result, is_stable)]
            ax.add_collection(LineCollection(curves, colors=colour, linestyles=style))
        handles.append(Line2D([], [], color=colour, label=result.columns[column]))
    if not result.stable.all():
        handles.append(Line2D([], [], color="0.3", linestyle="--", label="unstable"))
    for kind, (marker, title) in _MARKERS.items():
        found = [each for each in result.bifurcations if each.kind == kind]
        places = [(each.value, each.state[result.columns[k]]) for each in found for k in chosen]
        if places:
            look: dict[str, Any] = {"color": "black", "fillstyle": "none", "linestyle": ""}
            (line,) = ax.plot(*zip(*places, strict=True), marker=marker, **look)
            handles.append(Line2D([], [], marker=line.get_marker(), label=title, **look))
    ax.set_xscale("log" if result._log else "linear")
    ax.set_xlabel(result.parameter, parse_math=False)
    ax.set_ylabel("steady state")
    ax.margins(x=0)
    ax.autoscale_view()
    ax.spines[["top", "right"]].set_visible(False)
    _plot.draw_legend(ax, handles, None)
    return ax


def _stretches(result: Continuation, is_stable: bool) -> list[slice]:
    """Return the stretches of points that are joined by steps of one stability."""
    is_joined = result.branch[:-1] == result.branch[1:]
    steps = is_joined & ((result.stable[:-1] | result.stable[1:]) == is_stable)
    edges = np.flatnonzero(np.diff(np.concatenate([[False], steps, [False]])))
    return [slice(first, last + 1) for first, last in edges.reshape(-1, 2)]


def draw_scan(scan: Scan, select: Select, ax: Axes | None) -> Axes:
    (name, x), *others = scan.axes.items()
    if others:
        chosen = positions(scan.columns, select)
        if not chosen or (select is not None and len(chosen) > 1):
            raise model_error("a heat map shows one name", "select one")
        ax = _plot.axes(ax)
        ((other, y),) = others
        values = np.ma.masked_invalid(scan.values[np.argsort(x)][:, np.argsort(y), chosen[0]].T)
        mesh = ax.pcolormesh(_edges(x), _edges(y), values, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax).set_label(scan.columns[chosen[0]], parse_math=False)
        ax.set_facecolor("0.8")
        ax.set_yscale("log" if _is_logarithmic(y) else "linear")
        ax.set_ylabel(other, parse_math=False)
    else:
        order = np.argsort(x)
        ax = make_result(x[order], scan.columns, scan.values[order], {}).plot(select, ax=ax)
    ax.set_xscale("log" if _is_logarithmic(x) else "linear")
    ax.set_xlabel(name, parse_math=False)
    return ax


def _edges(axis: Array) -> Array:
    """Return the borders of cells around values, in ascending order."""
    is_logarithmic = _is_logarithmic(axis)
    centres = np.sort(np.log(axis) if is_logarithmic else axis)
    halves = np.diff(centres) / 2 if len(axis) > 1 else np.array([0.5])
    edges = np.concatenate(
        [centres[:1] - halves[0], centres + np.append(halves, halves[-1])[: len(axis)]]
    )
    return np.exp(edges) if is_logarithmic else edges
