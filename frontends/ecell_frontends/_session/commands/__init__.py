"""The analyses of ecell-session, each a command of the form ``ecell-session NAME FILE [options]``.

A command's module has ``add_arguments(parser)`` and ``run(arguments)``, which returns the exit
status, or None for success. It is imported only when its command is given.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Callable, Sequence

COMMANDS = {
    "structure": ("structure", "stoichiometry, conservation laws, Jacobian and flux modes"),
    "steady-state": ("steady_state", "a steady state and its stability"),
    "control": ("control", "elasticities and control coefficients"),
    "sensitivities": ("sensitivities", "the derivatives of a run by parameters"),
    "continuation": ("continuation", "steady states against a parameter, with bifurcations"),
    "scan": ("scan", "steady states or runs over one or two parameters"),
    "fit": ("fit", "the parameters that fit measurements or a PEtab problem best"),
}


def parse(argv: Sequence[str] | None) -> Callable[[], int] | None:
    """Return the command to run, or None if the command line names none."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] not in COMMANDS:
        return None
    name, summary = COMMANDS[words[0]]
    module = importlib.import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(
        f"ecell-session {words[0]}", description=f"Give {summary}.", allow_abbrev=False
    )
    module.add_arguments(parser)
    arguments = parser.parse_args(words[1:])
    return lambda: module.run(arguments) or 0


def usage() -> str:
    """Return the lines of the main help that list the commands."""
    return "\n\nanalyses, each with its own --help:" + "".join(
        f"\n       %(prog)s {name + ' FILE':<20} {summary}"
        for name, (_, summary) in COMMANDS.items()
    )
