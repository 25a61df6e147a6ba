"""Every property of the selected entity, to read, edit, plot and put on a slider."""

from __future__ import annotations

import json
from typing import Any

import ecell
from ecell_frontends._monitor.catalogue import ROOT, id_of
from ecell_frontends._monitor.elements import (
    Element,
    checkbox,
    el,
    entry,
    hint,
    icon,
    number,
    problem,
)
from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.state import State, refusal
from ecell_frontends._monitor.views.view import Place, View

_FIRST = ("Value", "Activity", "NumberConc", "MolarConc", "Velocity", "Expression")


def as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def from_text(text: str, old: object) -> object:
    """Read a value of the kind that `old` is."""
    if isinstance(old, str):
        return text
    if isinstance(old, tuple):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise refusal(
                'write a list such as [["S", ":.:ATP", -1], ["P", ":.:ADP", 1]]'
            ) from None
    value = number(text)
    return int(value) if isinstance(old, int) and value.is_integer() else value


class Properties(View):
    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._typed = ""

    def elements(self, frame: Frame) -> list[Element]:
        state, full_id = frame.state, self.place.selected
        try:
            properties = state.model.properties(full_id)
        except ecell.ModelError:
            if not full_id.startswith("Stepper:"):
                raise
            text = f"{full_id[9:]} comes from a choice of method, and has no properties of its own."
            return [el("div.pad", hint(text))]

        def rank(slot: str) -> tuple[int, bool]:
            first = _FIRST.index(slot) if slot in _FIRST else len(_FIRST)
            return first, not (isinstance(properties[slot], float) and properties.slots[slot][2])

        rows = [
            row
            for slot in sorted(properties, key=rank)
            for row in self._rows(state, slot, properties[slot], properties.slots[slot])
        ]
        widths = el(
            "colgroup", *(el("col", style=f"width: {x}") for x in ("18px", "32%", "", "70px"))
        )
        heading = el(
            "h2.cut", id_of(full_id), el("span.faint", f" · {properties.class_name}"), title=full_id
        )
        notes = hint(state.notes if full_id == ROOT else "")
        return [el("div.pad", heading, notes, el("table", widths, el("tbody", *rows)), key=full_id)]

    def _rows(
        self, state: State, slot: str, value: Any, about: tuple[str, str, bool]
    ) -> list[Element]:
        unit, doc, is_settable = about
        full_pn = f"{self.place.selected}:{slot}"
        name = state.catalogue.name_of(self.place.selected, slot)
        is_live = isinstance(value, float) and not full_pn.startswith("Stepper:")
        error = self.problems.get(full_pn)
        text = "" if value is None else as_text(value)
        control: Element | str = text
        if is_settable:
            invalid = "true" if error else None
            control = entry(
                slot, self._typed if error else text, ("set", full_pn), aria_invalid=invalid
            )
        box = checkbox(f"Plot {name}", name in state.traces, ("trace", name)) if is_live else None
        tools = [
            icon("½", ("scale", full_pn, 0.5), f"Halve {slot}"),
            icon("2×", ("scale", full_pn, 2.0), f"Double {slot}"),  # noqa: RUF001
            icon("↔", ("slider", name), f"Put {slot} on a slider"),
        ]
        meaning = doc + (f" In {unit}." if unit else "") + ("" if is_settable else " Read only.")
        row = el(
            "tr",
            el("td", box),
            el("td", slot, title=meaning),
            el("td", control, title=text),
            el("td", *(tools if is_live and is_settable else ())),
        )
        return [row, el("tr", el("td.wrap", problem(error), colspan=4), hidden=not error)]

    def on_set(self, full_pn: str, text: str) -> None:
        self._typed = text
        self.change(
            full_pn,
            lambda state: state.set(full_pn, from_text(text, state.model[full_pn])),
            f"set {_label(full_pn)}",
        )

    def on_scale(self, full_pn: str, factor: float) -> None:
        self.session.change(
            lambda state: state.set(full_pn, factor * state.model[full_pn]),
            f"set {_label(full_pn)}",
        )

    def on_slider(self, name: str) -> None:
        def add(state: State) -> None:
            state.add_slider(name)
            self.session.say("note", f"{name} is now among the Sliders.")

        self.session.change(add)


def _label(full_pn: str) -> str:
    return ".".join(full_pn.split(":")[2:])
