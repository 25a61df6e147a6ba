"""FullIDs and FullPNs, as text and as tuples ``(typeCode, path, id[, property])``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ecell import _arguments
from ecell._ecell3.scripting.constants import ENTITYTYPE_DICT, ENTITYTYPE_STRING_LIST, SYSTEM
from ecell._errors import model_error

ROOT = "System::/"
ENTITY_TYPES = ("Variable", "Process", "System")
Id = tuple[Any, ...]


def absolute_path(path: str, base: str = "/") -> str:
    parts: list[str] = []
    for part in (path if path.startswith("/") else f"{base}/{path}").split("/"):
        if part == "..":
            if not parts:
                raise model_error(f"the path '{path}' climbs above the root")
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return "/" + "/".join(parts)


def fields(text: object, form: str = "Type:SystemPath:ID") -> list[str]:
    parts = "".join(_arguments.text("an ID", text).split()).split(":")
    if len(parts) != form.count(":") + 1:
        raise model_error(f"'{text}' is not of the form {form}")
    return parts


def entity_type(name: str) -> str:
    if name not in ENTITY_TYPES:
        raise model_error(f"'{name}' is not a type of Entity", "use Variable, Process or System")
    return name


def full_id(text: object) -> str:
    """Return the one spelling that the kernel gives of an Entity's FullID."""
    kind, path, name = fields(text)
    if kind == "System" and name == "/" and path in ("", "/"):
        return ROOT
    if not path:
        raise model_error(f"'{text}' has no path", f"write {kind}:/:{name} for one in the root")
    return f"{entity_type(kind)}:{absolute_path(path)}:{name}"


def full_pn(text: object) -> tuple[str, str]:
    *entity, name = fields(text, "Type:SystemPath:ID:Property")
    return full_id(":".join(entity)), name


def stepper(name: object) -> str:
    return "Stepper::" + _arguments.text("a Stepper's ID", name)


def type_of(entity: str) -> str:
    return entity.partition(":")[0]


def path_of(entity: str) -> str:
    return entity.split(":")[1]


def id_of(entity: str) -> str:
    return entity.rpartition(":")[2]


def system_at(path: str) -> str:
    """Return the FullID of the System with this path."""
    parent, _, name = absolute_path(path).rpartition("/")
    return f"System:{parent or '/'}:{name}" if name else ROOT


def own_path(system: str) -> str:
    """Return the path of the System with this FullID."""
    return absolute_path(f"{path_of(system)}/{id_of(system)}")


def ancestry(entity: str) -> list[str]:
    """Return the paths from an Entity's own System, which a System is itself, up to the root."""
    paths = [own_path(entity) if type_of(entity) == "System" else path_of(entity)]
    while paths[-1] != "/":
        paths.append(absolute_path("..", paths[-1]))
    return paths


def _coded(parts: list[str]) -> Id:
    if parts[0] not in ENTITYTYPE_DICT:
        entity_type(parts[0])
    return (ENTITYTYPE_DICT[parts[0]], *parts[1:])


def createFullID(fullidstring: str) -> Id:
    return _coded(fields(fullidstring))


def createFullPN(fullpnstring: str) -> Id:
    return _coded(fields(fullpnstring, "Type:SystemPath:ID:Property"))


def validateFullID(fullid: Sequence[Any]) -> None:
    if len(fullid) != 3:
        raise _arguments.wrong("a FullID", "(type, path, id)", fullid)


def validateFullPN(fullpn: Sequence[Any]) -> None:
    if len(fullpn) != 4:
        raise _arguments.wrong("a FullPN", "(type, path, id, property)", fullpn)


def createFullIDString(fullid: Sequence[Any]) -> str:
    validateFullID(fullid)
    return ":".join((ENTITYTYPE_STRING_LIST[int(fullid[0])], *fullid[1:]))


def createFullPNString(fullpn: Sequence[Any]) -> str:
    validateFullPN(fullpn)
    return f"{createFullIDString(fullpn[:3])}:{fullpn[3]}"


def convertFullIDToFullPN(fullid: Sequence[Any], property: str = "") -> Id:
    validateFullID(fullid)
    return (*fullid, property)


def convertFullPNToFullID(fullpn: Sequence[Any]) -> tuple[Id, str]:
    validateFullPN(fullpn)
    return tuple(fullpn[:3]), fullpn[3]


def createSystemPathFromFullID(aFullID: Sequence[Any]) -> str:
    return joinSystemPath(aFullID[1], aFullID[2])


def createFullIDFromSystemPath(aSystemPath: str) -> Id:
    return (SYSTEM, *fields(system_at(aSystemPath))[1:])


def joinSystemPath(aSystemPath1: str, aSystemPath2: str) -> str:
    if not aSystemPath1 or not aSystemPath2:
        return aSystemPath1 or aSystemPath2
    return f"{aSystemPath1.rstrip('/')}/{aSystemPath2.lstrip('/')}"
