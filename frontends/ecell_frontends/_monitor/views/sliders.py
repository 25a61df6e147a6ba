"""Sliders that set values and redraw the whole time course."""

from __future__ import annotations

from concurrent.futures import Future

from ecell_frontends._monitor.elements import (
    Element,
    checkbox,
    el,
    entry,
    hint,
    icon,
    labelled,
    number,
    problem,
    shown,
)
from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.state import Range, State
from ecell_frontends._monitor.views.chart import Axes, Chart, lines_of
from ecell_frontends._monitor.views.view import Place, View, span_entry

NOTCHES = 200


class Sliders(View):
    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._is_log = False
        self._latest: dict[str, float] = {}

    def chart(self, frame: Frame) -> Chart:
        axes = Axes(is_log_y=self._is_log, subject=(frame.state.origin, frame.state.span))
        return Chart(axes, lines_of(frame.course.history, frame.state.traces, axes), [])

    def elements(self, frame: Frame) -> list[Element]:
        state, start = frame.state, frame.state.start()
        log = labelled("log y", checkbox("log y", self._is_log, ("log",)))
        legend = (
            el("span", el("span", "━ ", style=f"color: {style.colour}"), name)
            for name, style in state.traces.items()
            if style.is_shown
        )
        sliders = (self._slider(name, ends, start[name]) for name, ends in state.sliders.items())
        advice = "Sliders edit the model. To add one, select an entity and press ↔ by a property."
        return [
            el("div.row", span_entry(frame), log),
            el("div.row", *legend, style="row-gap: 0"),
            el("div.pad", *sliders),
            el("div.pad", hint(advice), problem(frame.course.problem)),
        ]

    def _slider(self, name: str, ends: Range, value: float) -> Element:
        def end(which: str, at: float) -> Element:
            return entry(f"{which} end of {name}", f"{at:.4g}", ("end", name, which), style=_END)

        slider = el(
            "input.grow",
            type="range",
            min=0,
            max=NOTCHES,
            value=str(round(NOTCHES * ends.fraction_of(value))),
            action=("slide", name),
            aria_label=f"Slider of {name}",
        )
        return el(
            "div",
            el(
                "div.row.tight",
                el("b.grow.cut", name, title=name),
                entry(f"Value of {name}", shown(value), ("type", name), size=9),
                icon("✕", ("remove", name), f"Remove the slider of {name}"),
            ),
            el("div.row.tight", end("low", ends.low), slider, end("high", ends.high)),
            problem(self.problems.get(name)),
            key=name,
            style="padding-bottom: 8px",
        )

    def on_slide(self, name: str, notch: str) -> Future[None]:
        # Of the moves that queue up behind a slow model, the first to be reached does for all.
        self._latest[name] = float(notch) / NOTCHES

        def move(state: State) -> None:
            if (fraction := self._latest.pop(name, None)) is not None:
                state.set(name, state.sliders[name].value_at(fraction), at_start=True)

        return self.session.change(move, f"slide {name}", merges=True)

    def on_type(self, name: str, text: str) -> None:
        self.change(name, lambda state: state.set(name, number(text), at_start=True), f"set {name}")

    def on_end(self, name: str, which: str, text: str) -> None:
        self.change(name, lambda state: state.set_slider_end(name, which, number(text)))

    def on_remove(self, name: str) -> None:
        self.session.change(lambda state: state.remove_slider(name))

    def on_log(self, is_log: bool) -> None:
        self._is_log = is_log


_END = "width: 58px; padding: 0 2px; font-size: 11px; border-color: transparent; color: #5d6875"
