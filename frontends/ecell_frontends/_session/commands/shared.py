"""The options and the output that the commands share."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

import ecell
from ecell_frontends._session import output
from ecell_frontends._session.values import names, number, setting, whole

_OPTIONS = ("method", "rtol", "atol", "max_step", "max_steps", "threads", "seed")


def add_model(parser: argparse.ArgumentParser, *, select: bool = True, runs: bool = True) -> None:
    """Add MODEL and --set; with `runs`, also the options of an integration."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="an SBML, EML, EM or BioNetGen .net file")
    add("--set", type=setting, action="append", metavar="k=v", help="set a value; may be repeated")
    if select:
        add("--select", type=names, action="extend", metavar="a,[b]", help="the names to give")
    if runs:
        add("--method", metavar="M", help="such as ode, radau or dopri5")
        add("--rtol", type=number, metavar="R", help="relative tolerance")
        add("--atol", type=number, metavar="A", help="absolute tolerance (default: per Variable)")
        add("--max-step", type=number, metavar="H", help="a cap on any step")
        add("--max-steps", type=whole, metavar="N", help="fail a run that needs more steps")


def add_search(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--search",
        choices=("newton", "integration"),
        default="newton",
        help="integration gives only the steady state in which a run settles",
    )


def add_output(parser: argparse.ArgumentParser, *, plot: bool = True) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="write the CSV to a file")
    if plot:
        add("--plot", metavar="FILE", help="draw a plot, as .png, .svg or .pdf")
    parser.set_defaults(plot=None)


def load(arguments: argparse.Namespace) -> ecell.Model:
    """Return the model with its options and values, once the outputs are known to be writable."""
    output.check_destinations(arguments)
    given = {name: getattr(arguments, name, None) for name in _OPTIONS}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    model = ecell.load(arguments.model, **options)
    for name, value in arguments.set or ():
        model[name] = value
    return model


def tell(summary: object) -> None:
    print(summary, file=sys.stderr)


def write(table: Any, arguments: argparse.Namespace, drawable: Any = None) -> None:
    """Save or print what has ``to_csv``, and draw it, or `drawable` in its place."""
    if arguments.plot is not None:
        title = Path(arguments.model).name
        output.save_plot(table if drawable is None else drawable, arguments.plot, title)
    if arguments.output not in (None, "-"):
        table.save(arguments.output)
    elif arguments.output == "-" or arguments.plot is None:
        sys.stdout.write(table.to_csv())
