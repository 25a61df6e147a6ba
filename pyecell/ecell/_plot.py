"""Draws results with Matplotlib."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from ecell import _arguments

if TYPE_CHECKING:
    from ecell._result import Result

FIGURE: dict[str, Any] = {"figsize": (8.0, 4.5), "layout": "constrained"}
_MOST_NAMED = 20
_DASHES = ("-", "--")


def axes(ax: Axes | None) -> Axes:
    """Return the given Axes, or else those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(**FIGURE).add_subplot()


def draw(
    result: Result,
    spread: Result | None,
    select: str | Iterable[str] | None,
    ax: Axes | None,
    style: dict[str, Any],
) -> Axes:
    """Draw a line for each selected column, in a band of plus and minus `spread` if given."""
    names = result.columns if select is None else _arguments.names("select", select)
    positions = [result._position(name) for name in names]
    values = result.values[:, positions]
    ax = axes(ax)

    named = most_moving(values)
    colours = len(matplotlib.rcParams["axes.prop_cycle"])
    handles: list[Any] = []
    for rank, column in enumerate(named):
        name, middle = result._label(positions[column]), values[:, column]
        own: dict[str, Any] = {"label": name, "linestyle": _DASHES[rank // colours % len(_DASHES)]}
        own |= matplotlib.cbook.normalize_kwargs(style, matplotlib.lines.Line2D)
        (line,) = ax.plot(result.time, middle, **own)
        handles.append(line)
        if spread is not None:
            low, high = middle - spread[name], middle + spread[name]
            ax.fill_between(result.time, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    if len(named) < len(names):
        handles.append(_draw_in_grey(ax, result.time, np.delete(values, named, axis=1)))

    ax.set_xlabel("time")
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)
    if handles:
        draw_legend(ax, handles, None if spread is None else "mean ± SD")
    return ax


def most_moving(values: NDArray[np.float64]) -> list[int]:
    """Return the columns to name: all of a few, or the ten of many that have the widest range."""
    if values.shape[1] <= _MOST_NAMED:
        return list(range(values.shape[1]))
    finite = np.isfinite(values)
    high = values.max(axis=0, where=finite, initial=-np.inf)
    low = values.min(axis=0, where=finite, initial=np.inf)
    return sorted(np.argsort(low - high, kind="stable")[: _MOST_NAMED // 2].tolist())


def _draw_in_grey(
    ax: Axes, time: NDArray[np.float64], values: NDArray[np.float64]
) -> LineCollection:
    curves = [np.column_stack([time, column]) for column in values.T]
    lines = LineCollection(curves, colors="0.75", linewidths=0.6, zorder=1)
    lines.set_label(f"{len(curves):,} more")
    ax.add_collection(lines)
    ax.autoscale_view()
    return lines


def draw_legend(ax: Axes, handles: list[Any], title: str | None) -> None:
    earlier = [line for line in ax.get_legend_handles_labels()[0] if line not in handles]
    handles = earlier + handles
    legend = ax.legend(
        handles,
        [""] * len(handles),
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
    )
    # Given as labels, a name with a leading underscore would vanish and one with dollars be TeX.
    for entry, handle in zip(legend.get_texts(), handles, strict=True):
        entry.set(text=handle.get_label(), parse_math=False)
