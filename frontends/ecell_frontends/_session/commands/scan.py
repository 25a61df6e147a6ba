"""ecell-session scan"""

import argparse
import sys
from typing import Any

import numpy as np

from ecell._errors import SimulationError, model_error
from ecell_frontends._session.commands import shared
from ecell_frontends._session.values import number, span, whole

_MOST_VALUES = 10**7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_search(parser)
    add = parser.add_argument
    add("--over", type=_axis, action="append", required=True, metavar="k=LOW:HIGH:N[:log]")
    add("--duration", type=number, metavar="T", help="scan runs, and not steady states")
    add("--points", type=whole, metavar="N", help="the outputs of each run")
    add("--measure", choices=("final", "min", "max", "mean"), default="final", help="of each run")
    add("--seed", type=whole, metavar="S", help="the same seed gives the same result")
    add("--threads", type=whole, metavar="N", help="default: every core")
    add("--cluster", metavar="C", help="a Dask scheduler's address, or local")
    shared.add_output(parser)


def _axis(text: str) -> tuple[str, Any]:
    name, fields = span(text)
    if len(fields) < 3 or fields[3:] not in ([], ["log"]):
        raise argparse.ArgumentTypeError(f"{text!r} is not like k=0:10:21 or k=0.1:100:31:log")
    low, high, count = number(fields[0]), number(fields[1]), whole(fields[2])
    if not (0 < count <= _MOST_VALUES and np.isfinite(high - low)):
        raise argparse.ArgumentTypeError(f"{text!r} needs finite ends, and N from 1 to 1e7")
    if fields[3:] and min(low, high) <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is logarithmic, and so has to be above 0")
    return name, (np.geomspace if fields[3:] else np.linspace)(low, high, count)


def run(arguments: argparse.Namespace) -> None:
    if len(dict(arguments.over)) < len(arguments.over):
        raise model_error("a parameter is scanned twice", "name each once")
    extra = {"search": arguments.search} if arguments.search != "newton" else {}
    if arguments.cluster is not None:
        extra["cluster"] = arguments.cluster
    result = shared.load(arguments).scan(
        dict(arguments.over),
        arguments.duration,
        arguments.points,
        measure=arguments.measure,
        select=arguments.select,
        progress=sys.stderr.isatty(),
        **extra,
    )
    if len(result.errors) < np.prod(result.values.shape[:-1]):
        shared.write(result, arguments)
    if result.errors:
        first = min(result.errors)
        axes = zip(result.axes.items(), first, strict=True)
        place = ", ".join(f"{name} = {values[k]:g}" for (name, values), k in axes)
        raise SimulationError(f"at {place}: {result.errors[first]}")
