"""ecell-session sensitivities"""

import argparse
import sys

from ecell._analysis.sensitivities import SensitiveResult
from ecell_frontends._session import output
from ecell_frontends._session.commands import shared
from ecell_frontends._session.values import names, number, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    add = parser.add_argument
    add("--by", type=names, action="extend", required=True, metavar="k1,k2")
    add("--duration", type=number, required=True, metavar="T", help="how long to run")
    add("--points", type=whole, metavar="N", help="outputs (default: 101)")
    shared.add_output(parser)
    parser.set_defaults(stats=None)


def run(arguments: argparse.Namespace) -> None:
    result = shared.load(arguments).simulate(
        arguments.duration,
        arguments.points,
        select=arguments.select,
        sensitivities=arguments.by,
        progress=sys.stderr.isatty(),
    )
    assert isinstance(result, SensitiveResult)
    table = result.sensitivity()
    output.write(table, table, arguments)
