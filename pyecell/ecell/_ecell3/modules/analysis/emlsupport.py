"""``ecell.analysis.emlsupport`` of E-Cell 3."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ecell
from ecell._ecell3.scripting import ids
from ecell._ecell3.scripting.eml import Eml
from ecell._ecell3.scripting.session import Session
from ecell._ecell3.scripting.tables import FileName
from ecell._errors import model_error
from ecell._plugins import is_code_file

from .PathwayProxy import PathwayProxy

__all__ = ["EmlSupport"]


class EmlSupport(Eml):
    """An EML document that remembers its file."""

    def __init__(self, fileName: FileName | None = None, fileObject: Any = None) -> None:
        if fileName is None and fileObject is None:
            raise model_error("EmlSupport needs a file's name or an open file")
        super().__init__(fileObject if fileName is None else Path(fileName))
        self._file_name = ""
        self._is_trusted = is_code_file(fileName)
        if fileName is not None:
            self.setEmlFileName(fileName)

    def _model(self) -> ecell.Model:
        return ecell.loads(self.asString(), trusted=self._is_trusted)

    def createSession(self) -> Session:
        session = Session()
        session.theSimulator._load(self._model()._simulator)
        session.theModelName = self._file_name
        return session

    def createPathwayProxy(self, indexList: Sequence[int] | None = None) -> PathwayProxy:
        whole = PathwayProxy(self, self.getProcessList())
        return whole if indexList is None or not len(indexList) else whole.take(indexList)

    def getEmlFileName(self) -> str:
        return self._file_name

    def setEmlFileName(self, fileName: FileName) -> None:
        self._file_name = os.fspath(Path(fileName).absolute())

    def save(self, anOutputFile: FileName | None = None) -> None:
        if not (anOutputFile or self._file_name):
            raise model_error("the document came from no named file", "give save a name")
        super().save(anOutputFile or self._file_name)

    def getAllEntityList(self, entityType: str, rootSystemPath: str) -> list[str]:
        """Return the sorted FullIDs of a type, in a System and all below it."""
        paths = [ids.absolute_path(rootSystemPath)]
        for path in paths:
            paths += [ids.joinSystemPath(path, name) for name in self.getEntityList("System", path)]
        return sorted(
            f"{entityType}:{path}:{name}"
            for path in paths
            for name in self.getEntityList(entityType, path)
        )

    def getSystemList(self) -> list[str]:
        return [*self.getAllEntityList("System", "/"), ids.ROOT]

    def getVariableList(self) -> list[str]:
        return self.getAllEntityList("Variable", "/")

    def getProcessList(self) -> list[str]:
        return self.getAllEntityList("Process", "/")

    def writeEntityProperty(self, fullIDString: str, value: float) -> None:
        self.setEntityProperty(*ids.full_pn(fullIDString), [float(value)])
