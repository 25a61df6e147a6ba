"""A model as EM and EML state it: classes and properties as text, which nothing has checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ecell._errors import ModelError, worded
from ecell._text import printable

Value: TypeAlias = "str | list[Value]"

ROOT = "System::/"
DEEPEST_LIST = 64


class Place(NamedTuple):
    """A point in a user's file. Lines and columns count from 1; 0 is unknown."""

    file: str = ""
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(printable(str(part)) for part in self if part)

    def error(self, problem: str, fix: str | None = None, entity: str | None = None) -> ModelError:
        return ModelError(
            worded(problem, fix, str(self) if self.file else "", entity),
            problem=problem,
            fix=fix,
            entity=entity,
            **{name: part or None for name, part in self._asdict().items()},
        )


NOWHERE = Place()


@dataclass
class Entity:
    """A Stepper (``Stepper::id``), System, Variable or Process."""

    class_name: str
    full_id: str
    properties: dict[str, list[Value]] = field(default_factory=dict)
    info: str = ""
    place: Place = NOWHERE
    property_places: dict[str, Place] = field(default_factory=dict)
    order: int | None = None
    """Where a file puts a Variable or Process among those of every System, if it says so."""

    @property
    def kind(self) -> str:
        return self.full_id.partition(":")[0]

    @property
    def id(self) -> str:
        return self.full_id.rpartition(":")[2]

    @property
    def path(self) -> str:
        """A System's own path, or that of a member's System."""
        parent = self.full_id.split(":")[1]
        if self.kind != "System":
            return parent
        return "/" if self.full_id == ROOT else f"{parent.rstrip('/')}/{self.id}"

    @property
    def is_member(self) -> bool:
        return self.kind in ("Variable", "Process")

    def state(self, name: str, values: list[Value], place: Place) -> None:
        """Take a property from a file. As in E-Cell 3, the first of a repeated one wins."""
        self.properties.setdefault(name, values)
        self.property_places.setdefault(name, place)


@dataclass
class Document:
    """The entities in the order in which they are created."""

    entities: list[Entity] = field(default_factory=list)

    def steppers(self) -> list[Entity]:
        return [entity for entity in self.entities if entity.kind == "Stepper"]

    def systems(self) -> Iterator[tuple[Entity, list[tuple[Entity, int | None]]]]:
        """Yield each System with its members.

        A member comes with its `Entity.order` where grouping by System would change the order,
        which decides the columns of a result and the course of a seeded run.
        """
        systems = [entity for entity in self.entities if entity.kind == "System"]
        if all(system.full_id != ROOT for system in systems):
            systems.insert(0, Entity("System", ROOT))
        rank = {system.path: index for index, system in enumerate(systems)}
        members: list[list[tuple[Entity, int | None]]] = [[] for _ in systems]
        for kind in ("Variable", "Process"):
            entities = [entity for entity in self.entities if entity.kind == kind]
            for entity in entities:
                if entity.path not in rank:
                    raise entity.place.error(f"there is no System {entity.path}", None, entity.id)
            ranks = [rank[entity.path] for entity in entities]
            is_grouped = ranks == sorted(ranks)
            for order, entity in enumerate(entities):
                members[ranks[order]].append((entity, None if is_grouped else order))
        return zip(systems, members, strict=True)


def system_full_id(path: str, place: Place) -> str:
    """Return the FullID of the System at an absolute path."""
    parts: list[str] = []
    for part in "".join(path.split()).split("/"):
        if ":" in part or (part == ".." and not parts):
            raise place.error(f"'{path}' is not the path of a System", "write it like /cell/er")
        if part == "..":
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return f"System:/{'/'.join(parts[:-1])}:{parts[-1]}" if parts else ROOT


def assemble(declarations: Iterable[Entity]) -> Document:
    """Make a Document of what a file declares. Only the root may be declared again."""
    entities: dict[str, Entity] = {}
    for entity in declarations:
        first = entities.setdefault(entity.full_id, entity)
        if first is not entity and entity.full_id != ROOT:
            problem = f"it is declared twice, first at {first.place}"
            raise entity.place.error(problem, "rename or remove one of the two", entity.full_id)
        first.properties.update(entity.properties)
        first.property_places.update(entity.property_places)
    return Document(
        sorted(entities.values(), key=lambda e: (e.is_member, e.order is None, e.order or 0))
    )
