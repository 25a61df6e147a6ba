"""Handles that name something in a Simulator, whether or not it exists."""

from __future__ import annotations

from typing import Any

from ecell._ecell3.scripting import ids
from ecell._ecell3.scripting.loggers import Array, LoggerPolicy, checked_policy
from ecell._ecell3.scripting.properties import PropertyAttributes
from ecell._ecell3.scripting.simulator import Simulator


class ObjectStub:
    def __init__(self, aSimulator: Simulator, aName: str) -> None:
        self.theSimulator, self._name = aSimulator, aName

    def getName(self) -> str:
        return self._name

    def getSimulator(self) -> Simulator:
        return self.theSimulator

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._name}>"


class EntityStub(ObjectStub):
    def create(self, aClassName: str) -> None:
        self.theSimulator.createEntity(aClassName, self._name)

    def delete(self) -> None:
        self.theSimulator.deleteEntity(self._name)

    def exists(self) -> bool:
        return self.theSimulator.entityExists(self._name)

    def getClassname(self) -> str:
        return self.theSimulator.getEntityClassName(self._name)

    def getPropertyList(self) -> tuple[str, ...]:
        return self.theSimulator.getEntityPropertyList(self._name)

    def getProperty(self, aPropertyName: str) -> Any:
        return self.theSimulator.getEntityProperty(f"{self._name}:{aPropertyName}")

    def setProperty(self, aPropertyName: str, aValue: object) -> None:
        self.theSimulator.setEntityProperty(f"{self._name}:{aPropertyName}", aValue)

    def getPropertyAttributes(self, aPropertyName: str) -> PropertyAttributes:
        return self.theSimulator.getEntityPropertyAttributes(f"{self._name}:{aPropertyName}")

    __getitem__, __setitem__ = getProperty, setProperty
    getClassName, getPropertyAttribute = getClassname, getPropertyAttributes


class StepperStub(ObjectStub):
    def create(self, aClassName: str) -> None:
        self.theSimulator.createStepper(aClassName, self._name)

    def delete(self) -> None:
        self.theSimulator.deleteStepper(self._name)

    def exists(self) -> bool:
        return self._name in self.theSimulator.getStepperList()

    def getClassname(self) -> str:
        return self.theSimulator.getStepperClassName(self._name)

    def getPropertyList(self) -> tuple[str, ...]:
        return self.theSimulator.getStepperPropertyList(self._name)

    def getProperty(self, aPropertyName: str) -> Any:
        return self.theSimulator.getStepperProperty(self._name, aPropertyName)

    def setProperty(self, aPropertyName: str, aValue: object) -> None:
        self.theSimulator.setStepperProperty(self._name, aPropertyName, aValue)

    def getPropertyAttributes(self, aPropertyName: str) -> PropertyAttributes:
        return self.theSimulator.getStepperPropertyAttributes(self._name, aPropertyName)

    __getitem__, __setitem__ = getProperty, setProperty
    getClassName, getPropertyAttribute = getClassname, getPropertyAttributes


class LoggerStub(ObjectStub):
    _policy = LoggerPolicy()

    def create(self) -> None:
        if not self.exists():
            self.theSimulator.createLogger(self._name, self._policy)

    def delete(self) -> None:
        self.theSimulator.removeLogger(self._name)

    remove = delete

    def exists(self) -> bool:
        return ":".join(ids.full_pn(self._name)) in self.theSimulator._loggers

    def getData(
        self,
        aStartTime: float | None = None,
        anEndTime: float | None = None,
        anInterval: float | None = None,
    ) -> Array:
        return self.theSimulator.getLoggerData(self._name, aStartTime, anEndTime, anInterval)

    getDataWithStartEnd = getDataWithStartEndInterval = getData

    def getStartTime(self) -> float:
        return self.theSimulator.getLoggerStartTime(self._name)

    def getEndTime(self) -> float:
        return self.theSimulator.getLoggerEndTime(self._name)

    def getSize(self) -> int:
        return self.theSimulator.getLoggerSize(self._name)

    def getLoggerPolicy(self) -> LoggerPolicy:
        if self.exists():
            return self.theSimulator.getLoggerPolicy(self._name)
        return checked_policy(self._policy)

    def setLoggerPolicy(self, aLoggingPolicy: Any) -> None:
        self._policy = checked_policy(aLoggingPolicy)
        if self.exists():
            self.theSimulator.setLoggerPolicy(self._name, self._policy)

    def getMinimumInterval(self) -> float:
        return self.getLoggerPolicy().minimumTimeInterval

    def setMinimumInterval(self, anInterval: float) -> None:
        policy = self.getLoggerPolicy()
        policy.minimumTimeInterval = anInterval
        self.setLoggerPolicy(policy)
