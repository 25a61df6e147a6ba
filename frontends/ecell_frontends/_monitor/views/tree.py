"""The searchable tree of Systems, Variables and Processes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import ecell
from ecell_frontends._monitor.catalogue import GROUPS, ROOT, Catalogue, id_of, path_of
from ecell_frontends._monitor.elements import Element, button, checkbox, el, entry, hint, shown
from ecell_frontends._monitor.session import Frame
from ecell_frontends._monitor.state import State
from ecell_frontends._monitor.views.view import Place, View

PAGE = 30
"""How many of a list show at first, and how many more at each click."""
_MOST_ROWS = 1000
_FEW_SYSTEMS = 6


class Tree(View):
    def __init__(self, place: Place) -> None:
        super().__init__(place)
        self._query = ""
        self._found: tuple[str, Catalogue | None, list[str]] = ("", None, [])
        self._toggled: set[str] = set()
        self._pages: dict[str, int] = {}

    def elements(self, frame: Frame) -> list[Element]:
        search = entry(
            "Search", self._query, ("search",), type="search", placeholder="Search by id or name"
        )
        rows = self._matches(frame.state) if self._query.strip() else self._systems(frame.state)
        return [el("div.search", search), el("div", *islice(rows, _MOST_ROWS))]

    def _matches(self, state: State) -> Iterator[Element]:
        if self._found[:2] != (self._query, state.catalogue):
            self._found = (self._query, state.catalogue, state.catalogue.search(self._query))
        if not self._found[2]:
            yield el("div.pad", hint("Nothing has that in its path, id or name."))
        yield from self._entities(state, "search", self._found[2], 0)

    def _systems(self, state: State) -> Iterator[Element]:
        catalogue, pending = state.catalogue, [(ROOT, 0)]
        are_few = len(list(islice(catalogue.of_group("Systems"), _FEW_SYSTEMS + 1))) <= _FEW_SYSTEMS
        # A System's own members follow its subsystems, whose species matter more than constants.
        while pending:
            system, depth = pending.pop()
            if depth < 0:
                yield from self._groups(state, system, -depth)
                continue
            is_open = (are_few or system == ROOT) != (system in self._toggled)
            label = el("b", path_of(system) if system == ROOT else id_of(system))
            name = el("span.faint.cut", catalogue.entries[system].name)
            yield self._row(
                system, depth, self._fold(system, is_open), self._link(system, label), name
            )
            if is_open:
                pending.append((system, -depth - 1))
                pending += [(x, depth + 1) for x in reversed(catalogue.members(system, "Systems"))]

    def _groups(self, state: State, system: str, depth: int) -> Iterator[Element]:
        for group in GROUPS:
            if members := state.catalogue.members(system, group):
                key = f"{system} {group}"
                is_open = key not in self._toggled
                label = el("span.faint", f"{group} ({len(members):,})", action=("toggle", key))
                yield self._row(key, depth, self._fold(key, is_open), label)
                if is_open:
                    yield from self._entities(state, key, members, depth + 1)

    def _entities(
        self, state: State, key: str, full_ids: list[str], depth: int
    ) -> Iterator[Element]:
        count = PAGE * self._pages.get(key, 1)
        for full_id in full_ids[:count]:
            yield self._entity(state, full_id, depth)
        if len(full_ids) > count:
            more = button(f"Show more of the other {len(full_ids) - count:,}", ("more", key))
            yield self._row(key, depth, more)

    def _entity(self, state: State, full_id: str, depth: int) -> Element:
        catalogue, own = state.catalogue, id_of(full_id)
        described = catalogue.entries[full_id]
        link = self._link(full_id, own)
        is_ambiguous = self._query and catalogue.short_name(full_id) != own
        note = full_id.split(":")[1] if is_ambiguous else described.name
        name = el("span.faint.cut.grow", "" if note == own else note, title=described.name)
        if described.group == "Systems":
            return self._row(full_id, depth, link, name)
        trace = catalogue.name_of(full_id)
        try:
            value = shown(state.model[trace])
        except ecell.Error:
            value = ""
        box = checkbox(f"Plot {trace}", trace in state.traces, ("trace", trace))
        return self._row(full_id, depth, box, link, name, el("span.number", value, title=trace))

    def _row(self, key: str, depth: int, *children: Element) -> Element:
        tag = "div.node.selected" if key == self.place.selected else "div.node"
        return el(tag, *children, style=f"padding-left: {10 + 14 * min(depth, 10)}px")

    @staticmethod
    def _link(full_id: str, label: Element | str) -> Element:
        return el("button.link", label, action=("select", full_id), title=full_id)

    @staticmethod
    def _fold(key: str, is_open: bool) -> Element:
        return el(
            "button.link",
            "▾" if is_open else "▸",
            action=("toggle", key),
            aria_label=f"{'Fold' if is_open else 'Unfold'} {key}",
        )

    def on_search(self, text: str) -> None:
        self._query = text
        self._pages.pop("search", None)

    def on_toggle(self, key: str) -> None:
        self._toggled ^= {key}

    def on_more(self, key: str) -> None:
        self._pages[key] = self._pages.get(key, 1) + 1
