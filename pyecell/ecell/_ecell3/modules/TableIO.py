"""``ecell.TableIO`` of E-Cell 3."""

from ecell._ecell3.scripting.tables import readColumns, readTableAsArray, writeArray

__all__ = ["readColumns", "readTableAsArray", "writeArray"]
