"""``ecell.ecs_constants`` of E-Cell 3."""

from ecell._ecell3.scripting.constants import (
    ENTITY,
    ENTITYTYPE_DICT,
    ENTITYTYPE_STRING_LIST,
    GETABLE,
    ID,
    LOADABLE,
    PROCESS,
    PROPERTY,
    SAVABLE,
    SETABLE,
    SYSTEM,
    SYSTEMPATH,
    TYPE,
    VARIABLE,
)

__all__ = [
    "ENTITY",
    "ENTITYTYPE_DICT",
    "ENTITYTYPE_STRING_LIST",
    "GETABLE",
    "ID",
    "LOADABLE",
    "PROCESS",
    "PROPERTY",
    "SAVABLE",
    "SETABLE",
    "SYSTEM",
    "SYSTEMPATH",
    "TYPE",
    "VARIABLE",
]
