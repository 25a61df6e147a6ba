"""The live traces, with their options and legend."""

from __future__ import annotations

import math

import numpy as np

import ecell
from ecell_frontends._monitor.elements import (
    Element,
    bar,
    checkbox,
    choice,
    el,
    hint,
    icon,
    labelled,
    problem,
    shown,
)
from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.state import State
from ecell_frontends._monitor.views.chart import Axes, Chart, lines_of
from ecell_frontends._monitor.views.view import Place, View, span_entry


class Traces(View):
    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._axes = Axes()
        self._is_strip = True
        self._zoom: tuple[float, float] | None = None

    def _present_axes(self, state: State) -> Axes:
        if self._axes.subject is not state.origin:
            self._axes = Axes(subject=state.origin)
        x = self._axes.x if self._axes.x in state.traces else "time"
        return self._axes._replace(x=x, subject=(state.origin, self._is_strip))

    def chart(self, frame: Frame) -> Chart:
        state, axes = frame.state, self._present_axes(frame.state)
        start, end = state.model.time - state.span if self._is_strip else -math.inf, math.inf
        if self._zoom and axes.x == "time":
            start, end = self._zoom
        lines = lines_of(state.history, state.traces, axes, start, end)
        is_early = state.model.time < state.span
        preview = lines_of(frame.course.history, state.traces, axes) if is_early else []
        return Chart(axes, lines, preview)

    def zoom(self, ends: tuple[float, float] | None) -> None:
        """Have the samples between two times drawn in full detail, or with None follow the run."""
        if ends != self._zoom:
            self._zoom = ends
            self.place.redraw()

    def options(self, frame: Frame) -> list[Element]:
        axes = self._present_axes(frame.state)
        extents = {"strip": "Latest span", "whole": "Whole history"}
        across = {"time": "time"} | {name: name for name in frame.state.traces}
        extent = "strip" if self._is_strip else "whole"
        row = el(
            "div.row",
            labelled("Show", choice("Show", extents, extent, ("extent",))),
            span_entry(frame),
            labelled("x axis", choice("x axis", across, axes.x, ("axis", "x"), style="width: 9em")),
            labelled("log x", checkbox("log x", axes.is_log_x, ("axis", "is_log_x"))),
            labelled("log y", checkbox("log y", axes.is_log_y, ("axis", "is_log_y"))),
        )
        return [row]

    def legend(self, frame: Frame) -> list[Element]:
        state = frame.state
        values = [_value(state, name) for name in state.traces]
        largest = float(np.nanmax(np.abs([*values, 0.0]))) or 1.0
        rows = [
            el(
                "tr",
                el("td", checkbox(f"Show {name}", is_shown, ("shown", name)), style="width: 18px"),
                el("td", _colour(name, colour), style="width: 18px"),
                el("td", name, title=name),
                el(
                    "td.number",
                    shown(value),
                    bar(abs(value) / largest, colour),
                    style="width: 92px",
                ),
                el("td", icon("✕", ("trace", name), f"Remove {name}"), style="width: 20px"),
            )
            for (name, (colour, is_shown)), value in zip(state.traces.items(), values, strict=True)
        ]
        is_early = state.model.time < state.span
        notes = [
            hint("Dashed lines preview the course from time 0. Run draws the real one." * is_early),
            hint("Tick a box in the tree to plot more. Drag on the plot to zoom."),
            hint("Zoomed in: the plot's Reset tool follows the run again." * bool(self._zoom)),
            problem(frame.course.problem if is_early else None),
        ]
        return [el("div.pad", el("table", el("tbody", *rows)), *notes)]

    def on_extent(self, extent: str) -> None:
        self._is_strip = extent == "strip"

    def on_axis(self, field: str, value: object) -> None:
        self._axes = self._axes._replace(**{field: value})  # type: ignore[arg-type]

    def on_shown(self, name: str, is_shown: bool) -> None:
        self.session.change(lambda state: state.restyle(name, is_shown=is_shown))

    def on_colour(self, name: str, colour: str) -> None:
        self.session.change(lambda state: state.restyle(name, colour=colour))


def _colour(name: str, colour: str) -> Element:
    label = f"Colour of {name}"
    return el("input", type="color", value=colour, action=("colour", name), aria_label=label)


def _value(state: State, name: str) -> float:
    try:
        return float(state.model[name])
    except ecell.Error:
        return math.nan
