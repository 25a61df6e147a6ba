"""Draws a Chart with Bokeh."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import RangesUpdate, Reset
from bokeh.models import ColumnDataSource, HoverTool, PlainText
from bokeh.plotting import figure

from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.views.chart import Axes, Chart, Line

Zoom = Callable[[tuple[float, float] | None], None]


class Plot:
    """Its data sources are named `name`, `name`-dashed and `name`-marks."""

    def __init__(
        self, name: str, source: Callable[[Frame], Chart], zoom: Zoom | None = None
    ) -> None:
        self._source, self._zoom = source, zoom
        self._sources = [ColumnDataSource(name=name + end) for end in ("", "-dashed", "-marks")]
        self._chart: Chart | None = None
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=(5, 5, 0, 5))

    def draw(self, frame: Frame) -> None:
        old, new = self._chart, self._source(frame)
        is_rebuilt = old is None or new.axes != old.axes
        solid, dashed, marks = self._sources
        if old is None or is_rebuilt or not _same(old.lines, new.lines):
            solid.data = _columns(new.lines, new.axes)
        if old is None or is_rebuilt or not _same(old.dashed, new.dashed):
            dashed.data = _columns(new.dashed, new.axes)
        if old is None or is_rebuilt or old.marks != new.marks:
            names = ("x", "y", "colour", "name")
            marks.data = {key: [mark[i] for mark in new.marks] for i, key in enumerate(names)}
        if is_rebuilt:
            self.pane.object = self._figure(new.axes)
        self._chart = new

    def _figure(self, axes: Axes) -> Any:
        plot = figure(
            sizing_mode="stretch_both",
            x_axis_type="log" if axes.is_log_x else "linear",
            y_axis_type="log" if axes.is_log_y else "linear",
            tools="box_zoom,pan,wheel_zoom,reset,save",
            active_drag="box_zoom",
            toolbar_location="above",
            min_border_left=60,
            min_border_right=20,
        )
        plot.toolbar.logo = None
        plot.x_range.range_padding = 0 if axes.x == "time" else 0.05
        plot.xaxis.axis_label, plot.yaxis.axis_label = PlainText(axes.x), PlainText(axes.y)
        plot.axis.axis_label_text_font_style = "normal"
        solid, dashed, marks = self._sources
        common = {"xs": "xs", "ys": "ys", "line_color": "colour"}
        lines = [
            plot.multi_line(source=dashed, line_dash="dashed", line_alpha=0.8, **common),
            plot.multi_line(source=solid, line_width=1.6, **common),
        ]
        points = plot.scatter(source=marks, marker="diamond", size=11, color="colour")
        tips = [("", "@name"), ("x", "$snap_x{%.6g}"), ("y", "$snap_y{%.6g}")]
        formats = {"$snap_x": "printf", "$snap_y": "printf"}
        plot.add_tools(
            HoverTool(renderers=[*lines, points], tooltips=tips, formatters=formats, limit=3)
        )
        if (zoom := self._zoom) is not None:
            zoom(None)
            plot.on_event(RangesUpdate, lambda event: zoom((event.x0, event.x1)))
            plot.on_event(Reset, lambda: zoom(None))
        return plot


def _same(old: list[Line], new: list[Line]) -> bool:
    return len(old) == len(new) and all(
        a[:2] == b[:2] and np.array_equal(a.x, b.x, True) and np.array_equal(a.y, b.y, True)
        for a, b in zip(old, new, strict=True)
    )


def _columns(lines: list[Line], axes: Axes) -> dict[str, list[Any]]:
    def drawable(values: Any, is_log: bool) -> Any:
        return np.where(np.isfinite(values) & ((values > 0) | (not is_log)), values, np.nan)

    return {
        "name": [line.name for line in lines],
        "colour": [line.colour for line in lines],
        "xs": [drawable(line.x, axes.is_log_x) for line in lines],
        "ys": [drawable(line.y, axes.is_log_y) for line in lines],
    }
