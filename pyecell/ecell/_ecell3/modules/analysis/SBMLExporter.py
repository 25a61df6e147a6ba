"""``ecell.analysis.SBMLExporter`` of E-Cell 3."""

from typing import Any

import ecell
from ecell._ecell3 import loading
from ecell._ecell3.scripting.eml import Eml
from ecell._ecell3.scripting.tables import FileName
from ecell._errors import model_error
from ecell._files import as_path, write_whole

__all__ = ["SBMLExporter"]


class SBMLExporter:
    """Writes SBML Level 3."""

    def __init__(self, anEml: Any = None) -> None:
        self._eml: Eml | None = None
        if anEml is not None:
            self.loadEML(anEml)

    def loadEML(self, anEml: Any) -> None:
        """Take an `Eml`, a file's name or an open file."""
        self._eml = anEml if isinstance(anEml, Eml) else Eml(anEml)

    def _content(self) -> bytes:
        if self._eml is None:
            raise model_error("there is no EML document", "call loadEML first")
        return loading.saved(ecell.loads(self._eml.asString()).save, ".xml")

    def convertEMLToSBML(self) -> str:
        """Return the document's text."""
        return self._content().decode()

    def saveAsSBML(self, filename: FileName) -> None:
        content = self._content()
        with write_whole(as_path(filename)) as stream:
            stream.write(content)
