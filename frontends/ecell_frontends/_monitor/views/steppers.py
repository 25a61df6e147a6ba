"""Who runs what, how the Steppers depend on each other, and where their work goes."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np

from ecell_frontends._monitor.catalogue import id_of
from ecell_frontends._monitor.elements import (
    Element,
    bar,
    button,
    choice,
    el,
    entry,
    hint,
    labelled,
    number,
    problem,
    table,
)
from ecell_frontends._monitor.history import extremes
from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.state import COLOURS, State
from ecell_frontends._monitor.step_log import steps_of
from ecell_frontends._monitor.views.chart import BUCKETS, Axes, Chart, Line, Mark
from ecell_frontends._monitor.views.diagram import Edge, Node, diagram
from ecell_frontends._monitor.views.tree import PAGE
from ecell_frontends._monitor.views.view import Place, View

METHODS = {
    "ode": "ode: automatic",
    "dopri5": "dopri5: explicit",
    "radau": "radau: implicit",
    "bdf": "bdf: implicit",
    "ssa": "ssa: exact stochastic",
    "tau": "tau: leaping",
    "hybrid": "hybrid: ode or ssa",
}
_COUNTS = {"Rejected": "rejected_steps", "Switches": "method_switches", "Interrupts": "interrupts"}
_WITHOUT_RATES = ("DiscreteTimeStepper", "PassiveStepper", "EventStepper", "FluxBalanceStepper")
_WIDTH, _HEIGHT = 380, 130


class Steppers(View):
    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._about: object = None
        self._steppers: dict[str, Any] = {}
        self._chosen = ""
        self._pages = 1

    def _survey(self, state: State) -> None:
        """Ask for the Steppers, which is slow in a large model, only if they may have changed."""
        about = (state.revision, state.model.stats.get("repartitions"))
        if about != self._about:
            steppers = sorted(state.model.steppers, key=lambda stepper: stepper.id)
            self._steppers, self._about = {each.id: each for each in steppers}, about
        if self._chosen not in self._steppers:
            sizes = {own: len(each.processes) for own, each in self._steppers.items()}
            self._chosen = max(sizes, key=sizes.__getitem__, default="")

    def work(self, frame: Frame) -> list[Element]:
        state = frame.state
        options = self._options(state)
        self._survey(state)
        profile = state.model.profile()
        total = sum(work.seconds for work in profile.values()) or 1.0
        accounts = {
            own: name for name, x in profile.items() if x.method for own in name.split(" + ")
        }
        colours, rows = _colours(state), []
        for own, stepper in self._steppers.items():
            name = accounts.get(own, own)
            method, seconds, counts = profile.get(name, ("", 0.0, {}))
            numbers = [len(stepper.processes), steps_of(counts)]
            numbers += (counts.get(kind, 0) for kind in _COUNTS.values())
            key = el("span", "━ ", style=f"color: {colours.get(name, 'transparent')}")
            rows.append(
                el(
                    "tr.selected" if own == self._chosen else "tr",
                    el("td", key, el("button.link", own), title=name),
                    el("td.faint", stepper.class_name),
                    el("td", method or stepper.method, " (shared)" if name != own else ""),
                    *(el("td.number", f"{n:,}") for n in numbers),
                    el("td.number", f"{seconds / total:.0%}", title=f"{seconds:.3g} s"),
                    el("td", bar(seconds / total), style="width: 70px"),
                    action=("choose", own),
                )
            )
        titles = (el("th.number", text) for text in ("Processes", "Steps", *_COUNTS))
        head: list[Element | str] = [
            "Stepper",
            "Class",
            "Method",
            *titles,
            el("th.number", "Computing time", colspan=2),
        ]
        return [options, el("div.pad.work", table(head, rows))]

    def _options(self, state: State) -> Element:
        def option(name: str, default: object, size: int) -> Element:
            value = str(state.options.get(name) if state.options.get(name) is not None else "")
            control = entry(name, value, ("option", name), placeholder=str(default), size=size)
            return labelled(name, control)

        methods = {"": "as the model says"} | METHODS
        method = choice("Method", methods, state.options.get("method") or "", ("method",))
        return el(
            "div.row",
            labelled("Method of the whole model", method),
            option("rtol", "default", 6),
            option("atol", "default", 6),
            option("seed", state.model.stats["seed"], 17),
            problem(self.problems.get("options")),
        )

    def detail(self, frame: Frame) -> list[Element]:
        state = frame.state
        self._survey(state)
        if not self._steppers:
            return [el("div.pad", hint("Nothing changes in this model, so it needs no Stepper."))]
        processes, count = self._steppers[self._chosen].processes, PAGE * self._pages
        methods, assigned = {"": "as the model says"} | METHODS, state.options.get("assign", {})
        is_movable = self._steppers[self._chosen].class_name not in _WITHOUT_RATES

        def row(process: str) -> Element:
            own = id_of(process)
            move = choice(f"Method of {own}", methods, assigned.get(process, ""), ("move", process))
            return el(
                "tr",
                el("td", el("button.link", own, action=("select", process), title=process)),
                el("td.faint", move if is_movable else "none: it has no rate law"),
            )

        more = button(f"Show more of the other {len(processes) - count:,}", ("more",))
        return [
            el(
                "div.pad",
                el("h3", "Dependencies", el("span.faint", " · arrows point to who reads")),
                self._graph(),
                el("h3.cut", f"Processes of {self._chosen}"),
                problem(self.problems.get("move")),
                table(["Process", "Move to the method"], map(row, processes[:count])),
                more if len(processes) > count else None,
            )
        ]

    def _graph(self) -> Element:
        nodes, count = {}, len(self._steppers)
        height = 40 if count < 3 else _HEIGHT
        for index, own in enumerate(self._steppers):
            angle, radius = 2 * math.pi * index / count, float(count > 1)
            x = _WIDTH * (0.5 - 0.33 * radius * math.cos(angle))
            y = height * (0.5 - 0.39 * math.sin(angle))
            classes = "stepper.selected" if own == self._chosen else "stepper"
            nodes[own] = Node(x, y, own, classes, ("choose", own))
        edges = (Edge(own, x) for own, each in self._steppers.items() for x in each.dependants)
        return diagram("Dependencies", nodes, edges, _WIDTH, height)

    def chart(self, frame: Frame) -> Chart:
        log, colours, lines = frame.state.steps, _colours(frame.state), []
        time, *columns = log.sizes.table()
        for name, sizes in zip(log.sizes.names, columns, strict=True):
            x, y = time[~np.isnan(sizes)], sizes[~np.isnan(sizes)]
            rows = extremes(x, y, BUCKETS)
            # A size holds for the time before it was taken.
            lines.append(Line(name, colours[name], x[rows].repeat(2)[:-1], y[rows].repeat(2)[1:]))
        marks = [
            Mark(time, step, colours[stepper], f"{stepper}: from {before} to {after}")
            for time, stepper, before, after, step in log.switches
        ]
        label = (
            "mean step size; ◆ a switch of method" if lines else "step sizes, once the model runs"
        )
        return Chart(Axes(y=label, is_log_y=True, subject=frame.state.origin), lines, [], marks)

    def on_choose(self, stepper: str) -> None:
        self._chosen, self._pages = stepper, 1
        self.place.selected = f"Stepper::{stepper}"

    def on_more(self) -> None:
        self._pages += 1

    def on_method(self, method: str) -> None:
        self.change("options", lambda x: x.configure(method=method or None), "change the method")

    def on_option(self, name: str, text: str) -> None:
        def configure(state: State) -> None:
            is_whole = name == "seed" and text.strip().isdecimal()
            state.configure(**{name: (int if is_whole else number)(text) if text.strip() else None})

        self.change("options", configure, f"set {name}")

    def on_move(self, process: str, method: str) -> None:
        def move(state: State) -> None:
            state.assign(process, method)
            self.session.say("note", f"Moved {id_of(process)} to {method or 'its own Stepper'}.")

        self.change("move", move, f"move {id_of(process)}")


def _colours(state: State) -> dict[str, str]:
    return dict(zip(state.steps.sizes.names, cycle(COLOURS)))
