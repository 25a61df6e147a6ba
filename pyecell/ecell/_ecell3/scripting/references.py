"""A Process's VariableReferenceList as E-Cell 3 shows it."""

from __future__ import annotations

import itertools
import re
from typing import Any, NamedTuple

from ecell._ecell3.scripting import ids
from ecell._ecell3.scripting.live_model import LiveModel

PROPERTY = "VariableReferenceList"
_BLIND_TO_PRODUCTS = ("MassActionFluxProcess", "GillespieProcess", "TauLeapProcess")


class Reference(NamedTuple):
    name: str
    target: str
    """Absolute and without a type, such as ``:/cell:ATP``."""
    coefficient: int
    is_accessor: int
    position: int
    """In the list as it was written."""

    @property
    def variable(self) -> str:
        return "Variable" + self.target


def of(model: LiveModel, process: str) -> list[Reference]:
    """Return them sorted by coefficient, and then by FullID as written."""
    class_name, anonymous = model.class_of(process), itertools.count()
    written, references = model.stated(process, PROPERTY), []
    for position, (name, target, coefficient, is_accessor) in enumerate(written):
        kind, path, variable = ids.fields(target)
        path = ids.absolute_path(path, ids.path_of(process))
        is_blind = class_name == "ConstantFluxProcess" or (
            class_name in _BLIND_TO_PRODUCTS and coefficient > 0
        )
        references.append(
            Reference(
                f"___{next(anonymous):03}" if name == "_" else name,
                f"{kind if kind == 'Process' else ''}:{path}:{variable}",
                coefficient,
                0 if is_blind else is_accessor,
                position,
            )
        )
    return sorted(references, key=lambda each: (each.coefficient, written[each.position][1]))


def to_save(reference: Reference) -> tuple[Any, ...]:
    """Drop the trailing fields that have their defaults."""
    length = 4 if not reference.is_accessor else 3 if reference.coefficient else 2
    return (
        "_" if re.fullmatch(r"___\d{3}", reference.name) else reference.name,
        *reference[1:length],
    )
