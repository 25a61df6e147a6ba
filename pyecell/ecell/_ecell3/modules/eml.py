"""``ecell.eml`` of E-Cell 3."""

from ecell._ecell3.scripting.eml import (
    Eml,
    convertSystemFullID2SystemID,
    convertSystemID2SystemFullID,
)

__all__ = ["Eml", "convertSystemFullID2SystemID", "convertSystemID2SystemFullID"]
