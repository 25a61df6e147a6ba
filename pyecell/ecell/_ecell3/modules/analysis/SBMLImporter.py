"""``ecell.analysis.SBMLImporter`` of E-Cell 3."""

from typing import Any

import ecell
from ecell._ecell3 import loading
from ecell._ecell3.scripting.eml import Eml
from ecell._ecell3.scripting.session import Session
from ecell._ecell3.scripting.tables import FileName
from ecell._errors import model_error

__all__ = ["SBMLImporter"]


class SBMLImporter:
    def __init__(self, aSBMLDocument: Any = None) -> None:
        self._model: ecell.Model | None = None
        if aSBMLDocument is not None:
            self.loadSBML(aSBMLDocument)

    def loadSBML(self, aSBMLDocument: Any) -> None:
        """Take a file's name, an open file, or a document of libSBML."""
        if hasattr(aSBMLDocument, "toSBML"):
            self._model = ecell.loads(aSBMLDocument.toSBML())
        elif hasattr(aSBMLDocument, "read"):
            self._model = ecell.loads(aSBMLDocument.read())
        else:
            self._model = ecell.load(aSBMLDocument)

    def convertSBMLToEML(self) -> Eml:
        if self._model is None:
            raise model_error("there is no SBML document", "call loadSBML first")
        return Eml(loading.saved(self._model.save, ".eml").decode())

    def saveAsEML(self, filename: FileName) -> None:
        self.convertSBMLToEML().save(filename)

    def createSession(self, aSession: Session | None = None) -> Session:
        session = aSession or Session()
        session.loadModel(self.convertSBMLToEML())
        return session
