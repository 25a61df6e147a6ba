"""The network around the selected entity, and the forms that change a model's structure."""

from __future__ import annotations

from collections import Counter

import ecell
from ecell_frontends._monitor.catalogue import id_of, path_of
from ecell_frontends._monitor.elements import (
    Action,
    Element,
    button,
    choice,
    el,
    entry,
    hint,
    labelled,
    number,
    problem,
)
from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.state import State
from ecell_frontends._monitor.views.network import neighbourhood
from ecell_frontends._monitor.views.view import Place, View

Fields = dict[str, str]

_NOTATION = "S is an amount and [S] a concentration. A rate is in amount per time."


class Editor(View):
    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._added: Counter[str] = Counter()
        self._about: object = None
        self._diagram = el("div")
        self._users: list[str] = []

    def elements(self, frame: Frame) -> list[Element]:
        state, full_id = frame.state, self.place.selected
        is_entity = full_id.startswith(("Variable:", "Process:"))
        if is_entity and self._about != (state.catalogue, full_id):
            self._about = (state.catalogue, full_id)
            self._diagram = neighbourhood(state, full_id)
            users = {
                link.process: 0 for link in state.model.links(full_id) if link.target == full_id
            }
            self._users = [user for user in users if user != full_id]
        key = "Solid arrows make, use or assign; dashed ones only read. Click a node to go there."
        return [
            el(
                "div.pad",
                self._diagram if is_entity else None,
                hint(key if is_entity else "Select a Variable or a Process to see its neighbours."),
            ),
            el(
                "div.columns",
                self._selection(state, full_id) if is_entity else el("div"),
                self._new_reaction(),
                self._new_variable(state),
            ),
        ]

    def _selection(self, state: State, full_id: str) -> Element:
        count = len(self._users)
        others = f" and {count:,} Process{'es' * (count > 1)}" if count else ""
        users = ", ".join(map(id_of, self._users[:20]))
        remove = button(
            f"Remove it{others}",
            ("remove", full_id),
            f"It is used by {users}" if count else None,
        )
        heading = el("h3.cut", id_of(full_id))
        try:
            equation, rate = state.model.reaction(full_id)
        except ecell.ModelError:
            advice = hint("Its properties are at the lower left. For a rate law, click a reaction.")
            return el("div", heading, advice, remove, problem(self.problems.get(full_id)))
        given = f"as {state.model.class_name(full_id)} gives it; type a law to replace that"
        return el(
            "form",
            heading,
            el(
                "div.fields",
                labelled("Equation", entry("Equation", equation, name="equation")),
                labelled("Rate", _law("Rate", rate or "", given)),
            ),
            el("div.row.tight", el("button.primary", "Apply", type="submit"), remove),
            problem(self.problems.get(full_id)),
            hint(_NOTATION),
            action=("rewrite", full_id),
            key=repr((full_id, equation, rate)),
            style="flex-grow: 2",
        )

    def _new_reaction(self) -> Element:
        equation = entry("New equation", "", name="equation", placeholder="A + B -> C")
        return self._form(
            ("add_reaction",),
            "Add reaction",
            labelled("Id", entry("New reaction's id", "", name="id")),
            labelled("Equation", equation),
            labelled("Rate", _law("New rate", "", "k * A * B")),
        )

    def _new_variable(self, state: State) -> Element:
        systems = [entry.full_id for entry in state.catalogue.of_group("Systems")]
        kinds = {system: f"Species in {path_of(system)}" for system in systems} | {"": "Parameter"}
        home = max(systems, key=lambda system: len(state.catalogue.members(system, "Variables")))
        unit = f"A species is given in {state.species_quantity}"
        return self._form(
            ("add_variable",),
            "Add species or parameter",
            labelled("Id", entry("New Variable's id", "", name="id")),
            labelled("Kind", choice("Kind", kinds, home, None, name="system", key=home)),
            labelled("Value", entry("New value", "0", name="value", title=unit)),
        )

    def _form(self, action: Action, title: str, *fields: Element) -> Element:
        return el(
            "form",
            el("h3", title),
            el("div.fields", *fields),
            el("button", "Add", type="submit", aria_label=title),
            problem(self.problems.get(action[0])),
            action=action,
            key=self._added[action[0]],
            style="flex-basis: 200px",
        )

    def on_rewrite(self, full_id: str, fields: Fields) -> None:
        def rewrite(state: State) -> None:
            old = state.model.reaction(full_id)
            equation, rate = fields["equation"].strip(), fields["rate"].strip()
            state.set_reaction(
                full_id,
                None if equation == old.equation else equation,
                None if rate == (old.rate or "") else rate,
            )
            self.session.say("note", f"Changed {id_of(full_id)}.")

        self.change(full_id, rewrite, f"change {id_of(full_id)}")

    def on_add_reaction(self, fields: Fields) -> None:
        def add(state: State) -> None:
            state.add_reaction(name, fields["equation"], fields["rate"])
            self._note_addition("add_reaction", name)

        name = fields["id"].strip()
        self.change("add_reaction", add, f"add {name}")

    def on_add_variable(self, fields: Fields) -> None:
        def add(state: State) -> None:
            state.add_variable(name, number(fields["value"]), fields["system"] or None)
            self._note_addition("add_variable", name)

        name = fields["id"].strip()
        self.change("add_variable", add, f"add {name}")

    def _note_addition(self, form: str, name: str) -> None:
        self._added[form] += 1  # Which empties the form
        self.session.say("note", f"Added {name}.")

    def on_remove(self, full_id: str) -> None:
        def remove(state: State) -> None:
            state.remove(
                *dict.fromkeys([*(x.process for x in state.model.links(full_id)), full_id])
            )
            self.session.say("note", f"Removed {id_of(full_id)}. Undo brings it back.")

        self.change(full_id, remove, f"remove {id_of(full_id)}")


def _law(label: str, text: str, placeholder: str) -> Element:
    return el(
        "textarea",
        name="rate",
        value=text,
        rows=3,
        aria_label=label,
        placeholder=placeholder,
        spellcheck="false",
    )
