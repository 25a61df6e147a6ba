"""Imports a library of libSBML's family without harm to those that the program already uses."""

from __future__ import annotations

import importlib
import sys

_FAMILY = ("libsbml", "libsedml", "libcombine", "libnuml")
_REGISTER = "_swigregister"


def import_sparingly(name: str) -> None:
    """Each of them wraps classes such as ASTNode, and the last one imported would have them all
    return its own. So those that came before register theirs again."""
    earlier = _present()
    importlib.import_module(name)
    if _present() == earlier:
        return
    for peer in earlier:
        module = sys.modules[peer]
        wrapped = getattr(module, f"_{peer}", None)
        for key in dir(wrapped):
            if key.endswith(_REGISTER) and hasattr(module, key.removesuffix(_REGISTER)):
                getattr(wrapped, key)(getattr(module, key.removesuffix(_REGISTER)))


def _present() -> list[str]:
    return [name for name in list(sys.modules) if name in _FAMILY]
