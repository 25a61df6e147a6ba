"""``ecell.ECDDataFile`` of E-Cell 3."""

from ecell._ecell3.scripting.tables import ECDDataFile

__all__ = ["ECDDataFile"]
