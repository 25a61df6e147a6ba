"""``ecell.emc`` of E-Cell 3."""

from ecell._ecell3.scripting.loggers import Logger, LoggerPolicy
from ecell._ecell3.scripting.objects import (
    Entity,
    Process,
    Stepper,
    System,
    Variable,
    VariableReference,
)
from ecell._ecell3.scripting.properties import PropertyAttributes
from ecell._ecell3.scripting.simulator import Simulator, getLibECSVersion, getLibECSVersionInfo

__all__ = [
    "Entity",
    "Logger",
    "LoggerPolicy",
    "Process",
    "PropertyAttributes",
    "Simulator",
    "Stepper",
    "System",
    "Variable",
    "VariableReference",
    "getLibECSVersion",
    "getLibECSVersionInfo",
]
