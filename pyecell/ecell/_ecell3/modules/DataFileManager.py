"""``ecell.DataFileManager`` of E-Cell 3."""

from ecell._ecell3.scripting.tables import DataFileManager, ECDDataFile

__all__ = ["DataFileManager", "ECDDataFile"]
