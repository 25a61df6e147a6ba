"""Makes the entities of an existing model known to the builder."""

from __future__ import annotations

from collections import Counter
from typing import Any

from ecell import _core
from ecell._draft import Draft, Quantity


def adopt(simulator: _core.Simulator) -> Draft:
    """Return a draft that extends a copy of `simulator`. It knows each id that is unique."""
    draft = Draft(base=simulator.copy())
    quantities = [_quantity(simulator, full_id) for full_id in simulator.entities("Variable")]
    processes = [(each.rpartition(":")[2], each) for each in simulator.entities("Process")]
    uses = Counter([*(each.name for each in quantities), *(name for name, _ in processes)])
    draft.quantities = {each.name: each for each in quantities if uses[each.name] == 1}
    draft.processes = {name: full_id for name, full_id in processes if uses[name] == 1}
    for quantity in draft.quantities.values():
        around = draft.quantities.get(quantity.compartment or "")
        if around is None or around.kind != "compartment":
            quantity.compartment = None
    return draft


def _quantity(simulator: _core.Simulator, full_id: str) -> Quantity:
    _, path, name = full_id.split(":")
    system = path.rpartition("/")[2]
    if name == "SIZE" and system:
        return Quantity(system, "compartment", adopted=full_id)
    kind: Any = simulator.get(f"{full_id}:Quantity")
    # The builder's concentrations are amount over size, which those of molecules are not.
    kind = kind if kind in ("amount", "concentration") else "number"
    return Quantity(name, kind, compartment=system, adopted=full_id)
