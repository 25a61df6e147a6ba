"""What a plot is to show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecell_frontends._monitor.history import Array, History, extremes
from ecell_frontends._monitor.state import Style

BUCKETS = 500
_PHASE_POINTS = 3000


class Axes(NamedTuple):
    x: str = "time"
    y: str = ""
    is_log_x: bool = False
    is_log_y: bool = False
    subject: object = None
    """A plot is zoomed out again when this changes."""


class Line(NamedTuple):
    name: str
    colour: str
    x: Array
    y: Array


class Mark(NamedTuple):
    x: float
    y: float
    colour: str
    name: str


class Chart(NamedTuple):
    axes: Axes
    lines: list[Line]
    dashed: list[Line]
    marks: Sequence[Mark] = ()


def lines_of(
    history: History,
    styles: Mapping[str, Style],
    axes: Axes,
    start: float = -np.inf,
    end: float = np.inf,
) -> list[Line]:
    """Return the shown columns between two times, with no more points than a screen resolves."""
    table = history.table(start, end)
    if axes.is_log_x and axes.x == "time":
        table = table[:, np.searchsorted(table[0], 0.0, "right") :]
    time, columns = table[0], dict(zip(history.names, table[1:], strict=True))
    x = time if axes.x == "time" else columns.get(axes.x)
    along = np.log(time) if axes.is_log_x and axes.x == "time" else time
    lines = []
    for name, style in styles.items():
        if x is not None and name in columns and style.is_shown and name != axes.x:
            y = columns[name]
            if x is time:
                rows = extremes(along, y, BUCKETS)
            else:
                rows = np.union1d(*(extremes(time, z, _PHASE_POINTS // 3) for z in (x, y)))
            lines.append(Line(name, style.colour, x[rows], y[rows]))
    return lines
