"""``ecell.Session`` of E-Cell 3."""

from ecell._ecell3.scripting.session import Session

__all__ = ["Session"]
