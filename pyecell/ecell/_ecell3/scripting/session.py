"""The Session: what a script's plain functions belong to."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ecell
from ecell._ecell3 import python2
from ecell._ecell3.scripting import saving
from ecell._ecell3.scripting.eml import Eml
from ecell._ecell3.scripting.properties import PropertyAttributes
from ecell._ecell3.scripting.simulator import Simulator
from ecell._ecell3.scripting.stubs import EntityStub, LoggerStub, StepperStub
from ecell._ecell3.scripting.tables import ECDDataFile, FileName
from ecell._ecell3.source import read_text
from ecell._files import as_path, make_folder
from ecell._plugins import is_code_file


class Session:
    """A Simulator, with files, stubs and messages around it."""

    def __init__(self, aSimulator: Simulator | None = None) -> None:
        self.theSimulator = Simulator() if aSimulator is None else aSimulator
        self.theModelName = ""
        self.restoreMessageMethod()

    def loadModel(self, aModel: Any) -> None:
        """Load and initialise a file of this name, an open EML file or an `Eml`."""
        folders, classes = self.theSimulator._plugins()
        if isinstance(aModel, Eml) or hasattr(aModel, "read"):
            is_eml = isinstance(aModel, Eml)
            name = "<Eml>" if is_eml else str(getattr(aModel, "name", "<file>"))
            text = aModel.asString() if is_eml else aModel.read()
            trusted = aModel._is_trusted if is_eml else is_code_file(name)
            model = ecell.loads(text, trusted=trusted, plugin_path=folders, classes=classes)
        else:
            model = ecell.load(aModel, plugin_path=folders, classes=classes)
            name = os.fsdecode(aModel)
        self.theSimulator._load(model._simulator)
        self.theModelName = name

    def saveModel(self, aModel: Any) -> None:
        """Write EML with the present values, to a file of this name or an open one."""
        eml = saving.as_eml(self.theSimulator)
        if not hasattr(aModel, "write"):
            eml.save(aModel)
            return
        is_binary = isinstance(aModel, io.BufferedIOBase | io.RawIOBase)
        aModel.write(eml.asString().encode() if is_binary else eml.asString())
        getattr(aModel, "flush", bool)()

    def loadScript(self, ecs: FileName, parameters: Mapping[str, object] | None = None) -> None:
        """Run a script in Python 2 or 3, with this Session's methods as its plain functions."""
        source, name = read_text(ecs), os.fspath(ecs)
        code = python2.compile_source(source, name, truncate_division=False)
        exec(code, script_globals(self, {"__file__": name, **(parameters or {})}))

    def run(self, time: Any = "") -> None:
        self.theSimulator.run(None if isinstance(time, str) and not time else time)

    def step(self, num: int = 1) -> None:
        self.theSimulator.step(num)

    def stop(self) -> None:
        self.theSimulator.stop()

    def getCurrentTime(self) -> float:
        return self.theSimulator.getCurrentTime()

    def getNextEvent(self) -> tuple[float, str]:
        return self.theSimulator.getNextEvent()

    def setEventHandler(self, event: Callable[[], object] | None) -> None:
        self.theSimulator.setEventHandler(event)

    def setEventChecker(self, event: Callable[[], object] | None) -> None:
        self.theSimulator.setEventChecker(event)

    def message(self, message: object) -> None:
        self.theMessageMethod(message)

    def plainMessageMethod(self, aMessage: object) -> None:
        print(aMessage)

    def setMessageMethod(self, aMethod: Callable[[Any], object]) -> None:
        self.theMessageMethod = aMethod

    def restoreMessageMethod(self) -> None:
        self.setMessageMethod(self.plainMessageMethod)

    def getStepperList(self) -> tuple[str, ...]:
        return self.theSimulator.getStepperList()

    def getLoggerList(self) -> tuple[str, ...]:
        return self.theSimulator.getLoggerList()

    def getEntityList(self, entityType: str, systemPath: str) -> tuple[str, ...]:
        return self.theSimulator.getEntityList(entityType, systemPath)

    def getEntityProperty(self, fullPN: str) -> Any:
        return self.theSimulator.getEntityProperty(fullPN)

    def setEntityProperty(self, fullPN: str, aValue: object) -> None:
        self.theSimulator.setEntityProperty(fullPN, aValue)

    def getEntityPropertyAttributes(self, fullPN: str) -> PropertyAttributes:
        return self.theSimulator.getEntityPropertyAttributes(fullPN)

    def createEntityStub(self, fullid: str) -> EntityStub:
        return EntityStub(self.theSimulator, fullid)

    def createStepperStub(self, id: str) -> StepperStub:
        return StepperStub(self.theSimulator, id)

    def createLoggerStub(self, fullpn: str) -> LoggerStub:
        return LoggerStub(self.theSimulator, fullpn)

    def createLogger(self, fullpn: str) -> None:
        self.message("createLogger is deprecated: use createLoggerStub(fullpn).create()")
        self.createLoggerStub(fullpn).create()

    def saveLoggerData(
        self,
        fullpn: str | Iterable[str] | int = 0,
        aSaveDirectory: FileName = "./Data",
        aStartTime: float = -1,
        anEndTime: float = -1,
        anInterval: float = -1,
    ) -> None:
        """Write an ECD file for one logger, for a list of them or for all. -1 sets no limit."""
        if not fullpn or isinstance(fullpn, int):
            fullpn = self.getLoggerList()
        loggers = [
            *map(self.theSimulator.getLogger, [fullpn] if isinstance(fullpn, str) else fullpn)
        ]
        start, end = (None if time == -1 else time for time in (aStartTime, anEndTime))
        folder = as_path(aSaveDirectory)
        make_folder(folder)
        for logger in loggers:
            file = ECDDataFile(None if anInterval == -1 else logger.getData(start, end, anInterval))
            file.setDataName(logger._name)
            path = folder / (re.sub("[:/]", "_", logger._name.replace(":/", "/", 1)) + ".ecd")
            if anInterval == -1:
                rows = logger._span(start, end)
                file.setSize(2, len(rows))
                file._write(path, logger._blocks(rows))
            else:
                file.save(path)


def script_globals(session: Session, parameters: Mapping[str, object]) -> dict[str, Any]:
    members = {name: getattr(session, name) for name in dir(session) if not name.startswith("_")}
    own = {"__name__": "__main__", "self": session, "theSession": session}
    return {**python2.builtins(), **members, **own, **parameters}
