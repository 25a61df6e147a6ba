"""``ecell.ecssupport`` of E-Cell 3."""

from ecell._ecell3.scripting.ids import (
    convertFullIDToFullPN,
    convertFullPNToFullID,
    createFullID,
    createFullIDFromSystemPath,
    createFullIDString,
    createFullPN,
    createFullPNString,
    createSystemPathFromFullID,
    joinSystemPath,
    validateFullID,
    validateFullPN,
)
from ecell._ecell3.scripting.stubs import EntityStub, LoggerStub, ObjectStub, StepperStub

from . import ecs_constants
from .ecs_constants import *  # noqa: F403

__all__ = [
    "EntityStub",
    "LoggerStub",
    "ObjectStub",
    "StepperStub",
    "convertFullIDToFullPN",
    "convertFullPNToFullID",
    "createFullID",
    "createFullIDFromSystemPath",
    "createFullIDString",
    "createFullPN",
    "createFullPNString",
    "createSystemPathFromFullID",
    "joinSystemPath",
    "validateFullID",
    "validateFullPN",
]
__all__ += ecs_constants.__all__
