"""Says what to install where an optional package is missing."""

from __future__ import annotations

import shlex
import sys
from importlib.util import find_spec

from ecell._errors import Error, worded


class MissingExtra(Error, ImportError):
    """An ImportError that the commands report as they do a user's mistake."""


def require(purpose: str, extra: str, *modules: str, python: tuple[int, int] = (3, 10)) -> None:
    """Raise MissingExtra unless `modules` are there, which `extra` installs from `python` on."""
    # The pip on the PATH need not be this environment's.
    fix = f"{shlex.quote(sys.executable or 'python')} -m pip install 'pyecell[{extra}]'"
    if sys.version_info < python:
        missing = [f"Python {python[0]}.{python[1]} or later"]
        fix = f"install 'pyecell[{extra}]' in such a Python"
    else:
        missing = [module for module in modules if find_spec(module) is None]
    if missing:
        problem = f"{purpose} needs {', '.join(missing)}"
        raise MissingExtra(worded(problem, fix), problem=problem, fix=fix)
