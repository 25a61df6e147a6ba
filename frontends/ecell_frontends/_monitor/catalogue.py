"""The entities of a model, sorted and named for the page."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import ecell

ROOT = "System::/"
GROUPS = ("Variables", "Parameters", "Processes")


class Entry(NamedTuple):
    full_id: str
    group: str
    name: str
    """Its property Name."""
    quantity: str
    """Of a Variable: molecules, amount, concentration or number."""


def id_of(full_id: str) -> str:
    return full_id.rpartition(":")[2]


def path_of(system: str) -> str:
    """Return the path that the members of a System have."""
    _, path, own = system.split(":")
    return f"{path.rstrip('/')}/{own}" if path else "/"


class Catalogue:
    """What only a change of structure alters. It is immutable."""

    def __init__(self, model: ecell.Model) -> None:
        self.entries: dict[str, Entry] = {}
        self._members: dict[tuple[str, str], list[str]] = defaultdict(list)
        for full_id in model.systems:
            self._add(model, full_id, "Systems")
        outputs = set(model.outputs)
        for full_id in model.variables:
            quantity = model[f"{full_id}:Quantity"] or "molecules"
            own = id_of(full_id)
            is_number = own == "SIZE" or (quantity == "number" and own not in outputs)
            self._add(model, full_id, "Parameters" if is_number else "Variables", quantity)
        for full_id in model.processes:
            self._add(model, full_id, "Processes")
        self._uses = Counter(map(id_of, self.entries))

    def _add(self, model: ecell.Model, full_id: str, group: str, quantity: str = "") -> None:
        self.entries[full_id] = Entry(full_id, group, model[f"{full_id}:Name"], quantity)
        self._members[full_id.split(":")[1], group].append(full_id)

    def members(self, system: str, group: str) -> list[str]:
        return self._members.get((path_of(system), group), [])

    def of_group(self, group: str) -> Iterator[Entry]:
        return (entry for entry in self.entries.values() if entry.group == group)

    def has_id(self, name: str) -> bool:
        return name in self._uses

    def short_name(self, full_id: str) -> str:
        """Return the id where a model finds the entity by it, and else the FullID."""
        own = id_of(full_id)
        return own if self._uses[own] == 1 and own not in ("SIZE", "/") else full_id

    def name_of(self, full_id: str, slot: str | None = None) -> str:
        """Return the shortest name of a property; by default, of the one that the maths uses."""
        short, entry = self.short_name(full_id), self.entries.get(full_id)
        quantity = entry.quantity if entry else ""
        if slot is None:
            slot = {"": "Activity", "concentration": "NumberConc"}.get(quantity, "Value")
        if slot == ("Value" if quantity else "Activity"):
            return short
        if entry is None or short == full_id:
            return f"{full_id}:{slot}"
        concentration = "MolarConc" if quantity == "molecules" else "NumberConc"
        is_concentration = quantity != "number" and slot == concentration
        return f"[{short}]" if is_concentration else f"{short}.{slot}"

    def search(self, text: str) -> list[str]:
        """Return the entities whose path, id or Name has every word, the exact id first."""
        words = text.lower().split()
        found = [
            full_id
            for full_id, entry in self.entries.items()
            for haystack in [f"{full_id.partition(':')[2]} {entry.name}".lower()]
            if all(word in haystack for word in words)
        ]
        return sorted(found, key=lambda full_id: id_of(full_id).lower() not in words)


def is_assigned(model: ecell.Model, process: str, reference: str) -> bool:
    """Return whether a rule or an event assigns what its reference of this name stands for."""
    properties = model.properties(process)
    targets = [properties.get("Target", ""), *(x for x, _ in properties.get("AssignmentList", ()))]
    return any(str(target).partition(".")[0] == reference for target in targets)
