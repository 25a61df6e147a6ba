"""ecell-session control"""

import argparse

from ecell._errors import model_error
from ecell_frontends._session.commands import shared
from ecell_frontends._session.values import names

_TABLES = "flux-control concentration-control elasticities parameter-elasticities responses"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser, select=False)
    shared.add_search(parser)
    add = parser.add_argument
    add("--table", choices=_TABLES.split(), default="flux-control")
    add("--unscaled", action="store_true", help="give plain derivatives, and not relative ones")
    add("--by", type=names, action="extend", metavar="k1,k2", help="for the last two tables")
    shared.add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    if (arguments.table in _TABLES.split()[-2:]) != bool(arguments.by):
        raise model_error("--by and --table parameter-elasticities or responses go together")
    analysis = shared.load(arguments).control_analysis(
        arguments.by or (), scaled=not arguments.unscaled, search=arguments.search
    )
    table = getattr(analysis, arguments.table.replace("-", "_"))
    shared.write(table, arguments, analysis if table is analysis.flux_control else table)
