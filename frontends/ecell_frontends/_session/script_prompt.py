"""The prompt of ecell3-session, which takes Python 2 as well."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import ecell
from ecell._ecell3 import python2
from ecell._ecell3.scripting.session import Session, script_globals
from ecell_frontends._session.prompt import Console, complete_on_tab


class _Prompt:
    def __init__(self, session: Session) -> None:
        self._session = session

    def __str__(self) -> str:
        name, time = self._session.theModelName, self._session.getCurrentTime()
        return f"<{name}, t={time:g}>>> " if name else "ecell3-session>>> "


class _OldConsole(Console):
    def runsource(self, source: str, filename: str = "<input>", symbol: str = "single") -> bool:
        try:
            self.compile(source, filename, symbol)
        except (SyntaxError, ValueError):
            lines = source.split("\n")
            # A block ends at an empty line.
            if lines[0].rstrip().endswith(":") and lines[-1].strip():
                return True
            try:
                code = python2.compile_source(
                    source + "\n", filename, truncate_division=False, mode=symbol
                )
            except SyntaxError:
                self.showsyntaxerror(filename)
            else:
                self.runcode(code)
            return False
        return super().runsource(source, filename, symbol)


def interact(session: Session, parameters: Mapping[str, object]) -> int:
    return interact_in(script_globals(session, parameters), _Prompt(session))


def interact_in(namespace: dict[str, Any], prompt: object) -> int:
    """Read and run Python until the input ends. Return 1 if piped input raised an error."""
    console, is_terminal = _OldConsole(namespace), sys.stdin.isatty()
    sys.ps1 = prompt
    if is_terminal:
        complete_on_tab(namespace)
    console.interact(f"E-Cell {ecell.__version__}. Ctrl-D leaves." if is_terminal else "", "")
    return int(console.has_failed and not is_terminal)
